"""What the paper's unpublished choices decide. Studies 02 and 04 read their verdicts from it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from catalog._tables import TABLE_1, read_table
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, summarise, us
from rstgam.studies.evidence import CLOSE
from rstgam.studies.horseshoe import table1
from rstgam.studies.us.phases import PAPER_FLAGGED


def finding(folder: Path) -> str:
    """The range of the flagged counts over the sparsity floors."""
    rows = read_table(folder, "covid").query("choice == 'sparsity floor'")
    counts = rows.pivot(index="floor", columns="phase", values="flagged")[list(PAPER_FLAGGED)]
    ratios = counts / list(PAPER_FLAGGED.values())
    matches = ((ratios >= 1 / CLOSE) & (ratios <= CLOSE)).all(axis=1).sum()
    spans = [f"{counts[phase].min()} to {counts[phase].max()}" for phase in counts]
    return (
        f"The sparsity grid's floor alone gives {spans[0]}, {spans[1]} and {spans[2]} COVID-19 "
        f"flags; {matches or 'none'} of {len(counts)} floors match all three phases."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The highest floor's phases afresh, a replicate of one scenario, and Table 1's summary."""
    notebook = definitions(STUDY.notebook, parameters)
    plan = notebook.plan()
    covid, measures = notebook.run(plan[plan["floor"] == plan["floor"].max()], us.load())
    yield Recomputed("covid.csv", covid, ["choice", "value", "phase"])
    yield Recomputed("measures.csv", measures, ["choice", "value"])
    layout = table1.layout(parameters["shifts"], parameters["quantities"])
    fresh = notebook.table_scores(layout.tail(1), 1)
    yield Recomputed("table1_replicates.csv", fresh, ["scenario", "replicate", "floor"])
    stored = read_table(folder, "table1_replicates")
    yield Recomputed("table1.csv", summarise(stored, ["scenario", "floor"]))


STUDY = Study(
    "12_sensitivity",
    "sensitivity",
    "Unpublished choices",
    full={
        "phases": list(us.PHASES),
        "floors": [0.1, 1, 2, 5, 10, 20],
        "roughness_floors": [0.001, 10],
        "repeats": 4,
        "delays": [7, 14, 20],  # the mobility data end a week before 27 April 2021
        "without_mobility": True,
        "table_floors": [0.1, 1, 5, 13, 20],
        **TABLE_1,
        "replicates": 20,
    },
    data=us.FILES,
    exhibits=[
        Exhibit(
            "",
            "The flagged counts under each choice, with the penalties chosen.",
            ["flagged.png", "covid.csv"],
        ),
        Exhibit(
            "",
            "Each COVID-19 claim under each choice, by sign and size, and the numbers behind it.",
            ["claims.png", "measures.csv"],
        ),
        Exhibit(
            "",
            "Table 1 at each floor of the sparsity grid.",
            ["table1.png", "table1.csv", "table1_replicates.csv"],
        ),
        Exhibit("", "How often each penalty is an end of its grid.", ["penalties.csv"]),
    ],
    recheck=recheck,
    finding=finding,
)
