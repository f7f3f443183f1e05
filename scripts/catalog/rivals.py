"""RST-GAM against robust rivals, on nine kinds of data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from catalog._tables import read_table
from catalog._words import listed, span
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, compare


def finding(folder: Path) -> str:
    """Where the default fit wins, ties and loses, with its error over the best rival's."""
    rows = read_table(folder, "standings").query("method == 'default'")
    own, hindsight = (rows[rows["tuning"] == name] for name in ["own", "hindsight"])
    parts = [
        f"It {verdict} on {listed(found['scenario'])} ({span(found['ratio'], '.2f')})."
        for verdict, found in own.sort_values("ratio").groupby("verdict", sort=False)
    ]
    losses = listed(hindsight.loc[hindsight["verdict"] == "loses", "scenario"])
    groups = read_table(folder, "oracle").query("scenario.str.contains('groups')")
    costs = listed(f"{row.ratio:.1f} times on {row.scenario}" for row in groups.itertuples())
    return (
        "The default fit meets four rivals on synthetic outliers; in brackets is its error over "
        f"the best one's. {' '.join(parts)} If the truth picks their roughness, it loses on "
        f"{losses}. Beside a fit told where the outliers are, its mean error is {costs}."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """What follows from the stored replicates; afresh, one replicate of the last kind."""
    notebook, stored = definitions(STUDY.notebook, parameters), read_table(folder, "replicates")
    keys, verdicts = ["scenario", "method"], notebook.judge(stored)
    yield Recomputed("summary.csv", notebook.summary_of(stored), keys)
    yield Recomputed("verdicts.csv", verdicts, [*keys, "rival", "tuning"])
    yield Recomputed("standings.csv", notebook.standings(verdicts), [*keys, "tuning"])
    yield Recomputed("oracle.csv", notebook.against_oracle(stored).reset_index(), ["scenario"])
    last = dict([notebook.scenarios.popitem()])
    fresh = compare(last, notebook.methods, 1, score=notebook.score)
    yield Recomputed("replicates.csv", fresh, [*keys, "replicate"])


STUDY = Study(
    "17_rivals",
    "rivals",
    "Robust rivals",
    full={
        "replicates": 20,
        "kinds": [
            "no outliers",
            "50 scattered",
            "200 scattered",
            "5 groups of 10",
            "3 groups of 15",
            "2 groups of 30",
            "50 for one day",
            "50 too low",
            "50 with overdispersion",
        ],
    },
    exhibits=[
        Exhibit(
            "",
            "RST-GAM against NST-GAM, a negative binomial GAM, Huber's score and a random effect.",
            ["errors.png", "summary.csv", "standings.csv", "verdicts.csv", "oracle.csv"],
        )
    ],
    recheck=recheck,
    finding=finding,
)
