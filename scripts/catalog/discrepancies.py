"""Why some of our numbers differ from the paper's. Studies 02 and 04 quote its tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from catalog._tables import TABLE_1, read_table
from catalog._words import ALPHA_4, span
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, summarise, us
from rstgam.studies.horseshoe import table1

SETTING = ["search", "points"]


def finding(folder: Path) -> str:
    """The weak outliers that each search misses."""
    missed = read_table(folder, "shift5").groupby("search")["fnr"]
    first, whole = (span(missed.get_group(name), ".0%") for name in ["first rise", "whole grid"])
    return (
        f"The authors' stopping rule for BIC misses {first} of weak outliers; a full search, "
        f"{whole}."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summaries of the stored replicates; afresh, one of each kind and one COVID-19 fit."""
    notebook = definitions(STUDY.notebook, parameters)
    for name, keys in {
        "shift5": SETTING,
        "other_rows": ["scenario", *SETTING],
        "alpha4": ["scenario", "method"],
    }.items():
        means = summarise(read_table(folder, f"{name}_replicates"), keys)
        yield Recomputed(f"{name}.csv", means, keys)
    fresh = notebook.searches(notebook.SHIFT_5, notebook.SETTINGS, 1)
    yield Recomputed("shift5_replicates.csv", fresh, ["replicate", *SETTING])
    last = table1.layout(parameters["shifts"], parameters["quantities"]).tail(1)
    errors = notebook.alpha4_errors(last, 1)
    yield Recomputed("alpha4_replicates.csv", errors, ["scenario", "replicate", "method"])
    data, phase = us.load(), parameters["phases"][-1]
    row = notebook.flags(data.window(phase), data.mesh, phase, "first rise", "vignette", 0)
    yield Recomputed("covid.csv", pd.DataFrame([row]), ["phase", "search", "candidates", "seed"])


STUDY = Study(
    "16_discrepancies",
    "discrepancies",
    "Why some numbers differ",
    full={
        "points": [14, 25, 50, 100],
        "replicates": 40,
        **TABLE_1,
        "check_replicates": 6,
        "phases": list(us.PHASES),
        "covid_points": [5, 14, 50],
        "seeds": 3,
    },
    data=us.FILES,
    exhibits=[
        Exhibit("", "BIC along the path of sparsities, and its bump.", ["bic.png", "bic.csv"]),
        Exhibit(
            "",
            "Table 1's row of shift 5 under both searches, and the other rows as a check.",
            ["shift5.png", "shift5.csv", "other_rows.csv"],
        ),
        Exhibit("", f"Three definitions of the MISE of {ALPHA_4}.", ["alpha4.png", "alpha4.csv"]),
        Exhibit("", "The COVID-19 flags by grid and search.", ["covid.png", "covid.csv"]),
    ],
    recheck=recheck,
    finding=finding,
    in_readme=True,
)
