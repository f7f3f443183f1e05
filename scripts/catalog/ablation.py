"""What each part of the method adds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from catalog._tables import read_table
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, compare, summarise


def finding(folder: Path) -> str:
    """Unsplit counts against the paper's two folds, and what five folds cost."""
    rows = read_table(folder, "summary").set_index(["method", "scenario"])
    errors = rows["mise_beta_identified"]
    ratio = errors["1 fold"] / errors["2 folds"]
    missed = rows.loc["5 folds", "fnr"]
    return (
        f"Unsplit counts give {ratio.min():.2f} to {ratio.max():.2f} times thinning's surface "
        f"error; five folds miss up to {missed.max():.0%} of outliers."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun four methods on the first replicate of each scenario, and rebuild the summary."""
    notebook = definitions(STUDY.notebook, parameters)
    names = ["plain lasso", "1 fold", "default tuning, 2 folds", "oracle"]
    fresh = compare(notebook.scenarios, {name: notebook.methods[name] for name in names}, 1)
    yield Recomputed("replicates.csv", fresh, ["scenario", "replicate", "method"])
    yield Recomputed("summary.csv", summarise(read_table(folder, "replicates")))


STUDY = Study(
    "07_ablation",
    "ablation",
    "What each part of the method adds",
    full={"shifts": [5, 30], "outliers": 50, "locations": 2000, "replicates": 20},
    quick={"replicates": 1},
    exhibits=[
        Exhibit(
            "",
            "Plain lasso, thinning folds, the two tunings and the oracle, on the horseshoe.",
            ["ablation.png", "summary.csv", "replicates.csv"],
        ),
        Exhibit("", "Two folds against the unsplit counts, paired.", ["thinning.csv"]),
    ],
    recheck=recheck,
    finding=finding,
)
