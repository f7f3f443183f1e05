"""Calibration of hotspots, clusters and bands."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from compendium.study import Exhibit, Study
from rstgam.studies import calibration
from rstgam.studies.calibration.scores import KEYS, OURS, PUBLISHED
from rstgam.studies.evidence import Recomputed

NOISES = list(calibration.NOISES)
COMMON, STEPPED = NOISES[:4], ["Poisson", "lasting effects"]


def design(
    locations: int, scale: float, hotspots: int, noises: list[str], replicates: int, **extras: Any
) -> dict[str, Any]:
    """One entry of the notebook's ``designs``."""
    sizes = {"locations": locations, "scale": scale, "hotspots": hotspots}
    return {**sizes, "noises": noises, "replicates": replicates, **extras}


DESIGNS = {
    "2,000 locations": design(2000, 10, 50, NOISES[:7], 50),
    "low counts": design(2000, 0.2, 50, COMMON, 50),
    "100 locations": design(100, 10, 5, COMMON, 50, boundary=True),
    "100 locations, no boundary": design(100, 10, 5, COMMON, 25, step=None),
    "a border": design(1000, 10, 25, STEPPED, 10, step="border"),
    "a narrow bay": design(1000, 10, 25, STEPPED, 10, step="bay"),
    "four weeks of history": design(1000, 10, 25, NOISES[:9], 10, weeks=4),
    "6 groups of 8": design(1000, 10, 6, NOISES[:7], 10, grouped=True),
    "counts of 1 to 4 masked": design(500, 1, 12, NOISES[:3], 20, masked=True),
    "gamma differences": design(1000, 10, 25, ["gamma effects"], 10, step=None),
    "a remote island": design(300, 10, 1, ["Poisson"], 20, blind_spot="island"),
    "the top of a covariate": design(300, 10, 1, ["Poisson"], 20, blind_spot="skewed covariate"),
    "the only place with cases": design(300, 10, 1, ["Poisson"], 20, blind_spot="only place"),
    "a covariate that changed": design(
        300, 10, 5, ["lasting effects"], 20, weeks=2, blind_spot="changed covariate"
    ),
}


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun the last data set of each design, and rebuild the summary from the stored rows."""
    last = {task["design"]: task for task in calibration.tasks(parameters["designs"])}
    for task in last.values():
        yield Recomputed("replicates.csv", pd.DataFrame([calibration.replicate(**task)]), KEYS)
    summary = calibration.summarise(pd.read_csv(folder / "replicates.csv"))
    yield Recomputed("calibration.csv", summary, ())


def finding(folder: Path) -> str:
    """The whole range of both rules."""
    rules = pd.read_csv(folder / "calibration.csv").groupby("rule")
    ours, paper = rules.get_group(OURS), rules.get_group(PUBLISHED)

    def span(values: pd.Series) -> str:
        return f"{values.min():.0%} to {values.max():.0%}"

    worst = ours.loc[ours["false_share"].idxmax()]
    return (
        f"In simulations, {span(paper['false_share'])} of the paper's flags are false, and "
        f"{span(ours['false_share'])} of those of `hotspots()` (worst: {worst['noise']}, "
        f"{worst['design']}), which finds {span(ours['power'])} of the planted places. It finds, "
        f"or names as beyond its reach, {span(ours['found_or_named'])}."
    )


STUDY = Study(
    "08_calibration",
    "calibration",
    "Calibration of hotspots, clusters and bands",
    full={"designs": DESIGNS, "interval_replicates": 5},
    exhibits=[
        Exhibit(
            "",
            "False flags, power and coverage under several kinds of noise, with steps and history.",
            ["calibration.png", "calibration.csv", "replicates.csv"],
        ),
        Exhibit("", "The share of new counts that a 90% interval holds.", ["intervals.csv"]),
    ],
    recheck=recheck,
    finding=finding,
    in_readme=True,
)
