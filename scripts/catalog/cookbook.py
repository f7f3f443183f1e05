"""A cookbook of five extensions, each against its control."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from catalog._tables import read_table
from catalog._words import listed
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed


def finding(folder: Path) -> str:
    """The scores that each recipe clearly lowers or raises, on each kind of data."""
    clear = read_table(folder, "verdicts").query("verdict in ['lower', 'higher']")
    sentences = ["Against its control, on synthetic counts, each recipe changes these scores."]
    for recipe, rows in clear.groupby("recipe", sort=False):
        changes = [
            f"{row.measure} {row.control:.2g} to {row.changed:.2g} ({row.scenario})"
            for row in rows.itertuples()
        ]
        sentences.append(f"{str(recipe).capitalize()}: {listed(changes)}.")
    return " ".join(sentences)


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
