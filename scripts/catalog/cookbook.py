"""A cookbook of five extensions, each against its control."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from catalog._tables import read_table
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed


def finding(folder: Path) -> str:
    """In how many of its scores each recipe is clearly below its control, and above."""
    verdicts = read_table(folder, "verdicts").groupby("recipe", sort=False)["verdict"]
    tallies = "; ".join(
        f"{recipe}, {(rows == 'lower').sum()} and {(rows == 'higher').sum()} of {len(rows)}"
        for recipe, rows in verdicts
    )
    return f"On synthetic counts, the scores that each recipe lowers and raises: {tallies}."


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The verdicts of the stored replicates; afresh, one of each but the slow bootstrap."""
    notebook, keys = definitions(STUDY.notebook, parameters), ["recipe", "scenario"]
    verdicts = notebook.judge(read_table(folder, "replicates")).reset_index()
    yield Recomputed("verdicts.csv", verdicts, [*keys, "measure"])
    del notebook.RECIPES["bootstrap"]
    yield Recomputed("replicates.csv", notebook.run(1), [*keys, "method", "replicate"])


STUDY = Study(
    "18_cookbook",
    "cookbook",
    "A cookbook",
    full={"replicates": 12, "locations": 600, "draws": 20},
    exhibits=[
        Exhibit(
            "",
            "A slack by row, a fused penalty, penalized curves, a moving surface and a bootstrap.",
            ["scores.png", "verdicts.csv"],
        )
    ],
    recheck=recheck,
    finding=finding,
)
