"""Outbreaks planted in real US and English weeks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import us
from rstgam.studies.evidence import Recomputed

NOTEBOOK = "13_outbreaks"


def first_days(start: str, number: int, step: int) -> list[str]:
    """Dates ``step`` days apart."""
    return [f"{day:%Y-%m-%d}" for day in pd.date_range(start, periods=number, freq=f"{step}D")]


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Plant and score the last week's first scenario again."""
    notebook = definitions(NOTEBOOK, parameters)
    week, scenario = notebook.weeks[-1], notebook.scenarios[0]
    rows = notebook.score(notebook.five_weeks(us.load(), week), week, scenario)
    yield Recomputed("runs.csv", rows, ["week", "scenario", "rule", "setup"])


def finding(folder: Path) -> str:
    """The range over the scenarios, for our test and for each one's best rival."""
    ranked = pd.read_csv(folder / "summary.csv").pivot(index="scenario", columns="rule")["ranked"]
    ours = ranked["rstgam, with history"]
    rival = ranked.loc[:, ~ranked.columns.str.startswith("rstgam")].max(axis=1)
    return (
        f"With history, the tests shortlist {ours.min():.0%} to {ours.max():.0%} of outbreaks "
        f"planted in real data; each scenario's best rival, {rival.min():.0%} to {rival.max():.0%}."
    )


STUDY = Study(
    NOTEBOOK,
    "outbreaks",
    "Outbreaks planted in real weeks",
    full={
        "weeks": first_days("2021-02-24", 8, 8),  # 8 days apart, so they end on every weekday
        "scenarios": ["tripled", "late", "late, as reported", "groups"],
        "three_weeks": {
            "US": first_days("2021-03-10", 5, 7),
            "England": first_days("2020-11-07", 12, 21),
        },
        "spring": first_days("2020-04-05", 6, 7),  # the first with four weeks of every column
    },
    data=us.FILES,
    exhibits=[
        Exhibit(
            "",
            "The share of planted outbreaks that our test and five rivals find, by window.",
            [
                "outbreaks.png",
                "summary.csv",
                "leads.csv",
                "one_setup.csv",
                "runs.csv",
                "spring.csv",
            ],
        )
    ],
    recheck=recheck,
    finding=finding,
    in_readme=True,
)
