"""Several variants."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from catalog._words import span
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, england

NOTEBOOK = "14_variants"
WAVE, DESIGN = ["variant", "window"], ["share", "trials", "noise"]


def finding(folder: Path) -> str:
    """What the test makes of the recorded origins, and its power in simulation."""
    record = pd.read_csv(folder / "record.csv")
    flagged = (
        (record["q_value"] <= definitions(NOTEBOOK, {}).fdr)
        .groupby([record["variant"], record["name"]])
        .any()
    )
    alpha, delta = (f"{flagged[name].sum()} of {len(flagged[name])}" for name in ["Alpha", "Delta"])
    power = pd.read_csv(folder / "simulation.csv")["power"]
    return (
        f"The test flags {alpha} English authorities on record for Alpha, {delta} for Delta, and "
        f"{span(power, '.0%')} of simulated seedings."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summaries of the stored replicates; afresh, one of each kind and both English sweeps."""
    notebook = definitions(NOTEBOOK, parameters)
    for summary, replicates, keys in [
        ("simulation.csv", "replicates.csv", ["scenario"]),
        ("calibration.csv", "calibration_replicates.csv", DESIGN),
    ]:
        means = notebook.summarise(pd.read_csv(folder / replicates), keys)
        yield Recomputed(summary, means.reset_index(), keys)
    scores = notebook.score(notebook.scenarios[-1], 0)
    yield Recomputed("replicates.csv", scores, ["scenario", "replicate", "variant"])
    check = notebook.calibrate(notebook.shares[-1], notebook.trials[-1], notebook.noises[-1], 0)
    yield Recomputed("calibration_replicates.csv", pd.DataFrame([check]), [*DESIGN, "replicate"])

    data = england.load()
    for variant in notebook.RIVALS:
        _, growth, tests = notebook.english_wave(data, variant, "sweep")
        wave = {"variant": variant, "window": "sweep"}
        yield Recomputed("growth.csv", pd.DataFrame([wave | growth]), WAVE)
        yield Recomputed("ahead.csv", tests.head().reset_index().assign(**wave), [*WAVE, "rank"])


STUDY = Study(
    NOTEBOOK,
    "variants",
    "Several variants",
    full={
        "windows": ["sweep", "rise"],
        "mapped_weeks": 4,
        "scenarios": ["multinomial", "uneven places", "linked cases", "few genomes"],
        "replicates": 8,
        "shares": [0.01, 0.4, 0.95],
        "trials": [5, 200],
        "noises": ["binomial", "overdispersed"],
        "calibration_replicates": 4,
        "locations": 300,
    },
    data=england.FILES,
    exhibits=[
        Exhibit(
            "",
            "The shares of Alpha, Delta and the rest in England, and each wave's growth advantage.",
            ["national.png", "shares_alpha.png", "shares_delta.png", "shares.csv", "growth.csv"],
        ),
        Exhibit(
            "",
            "Where each ran ahead, and the ranks of Kent, Bolton, Bedford and Blackburn.",
            ["ahead.png", "ahead.csv", "clusters.csv", "record.csv"],
        ),
        Exhibit(
            "",
            "Three simulated variants, and the test's error rates at small and large shares.",
            ["simulation.csv", "calibration.csv"],
        ),
    ],
    recheck=recheck,
    finding=finding,
    in_readme=True,
)
