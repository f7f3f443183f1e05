"""The check on the ablation, whose methods and scenarios are defined in its notebook."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from rstgam.studies.evidence import Recomputed
from rstgam.studies.horseshoe.data import simulate
from rstgam.studies.horseshoe.methods import fit, oracle
from rstgam.studies.scoring import Method, compare, summarise


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun three methods on the first replicate of each shift, and rebuild the summary."""
    size = partial(simulate, locations=parameters["locations"], outliers=parameters["outliers"])
    scenarios = {f"shift {shift:g}": partial(size, shift=shift) for shift in parameters["shifts"]}
    methods: dict[str, Method] = {
        "plain lasso": partial(fit, folds=0),
        "default tuning, 2 folds": partial(fit, tuning="auto"),
        "oracle": oracle,
    }
    fresh = compare(scenarios, methods, 1)
    yield Recomputed("replicates.csv", fresh, ["scenario", "replicate", "method"])
    yield Recomputed("summary.csv", summarise(pd.read_csv(folder / "replicates.csv")))
