"""Table 1 of the paper: two designs that vary the outliers' strength and their quantity."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.studies.horseshoe.data import CURVES, simulate
from rstgam.studies.horseshoe.methods import fit
from rstgam.studies.scoring import Method, Scenario, summarise

USUAL_SHIFT, USUAL_QUANTITY = 30, 50
ROW = ["design", "shift", "outliers", "method"]


def scenario_name(shift: float, outliers: int) -> str:
    """The name from which a scenario's seeds are made."""
    return f"{outliers} outliers, shift {shift:g}"


def layout(shifts: Sequence[float], quantities: Sequence[int]) -> pd.DataFrame:
    """The table's rows, each with its scenario's name. The designs may share a scenario."""
    rows = [("strength", shift, USUAL_QUANTITY) for shift in dict.fromkeys(shifts)]
    rows += [("quantity", USUAL_SHIFT, quantity) for quantity in dict.fromkeys(quantities)]
    named = [(*row, scenario_name(*row[1:])) for row in rows]
    return pd.DataFrame(named, columns=["design", "shift", "outliers", "scenario"])


def scenarios(rows: pd.DataFrame, locations: int, times: int) -> dict[str, Scenario]:
    """The simulator of each scenario in a ``layout``."""
    return {
        row.scenario: partial(
            simulate, locations=locations, times=times, outliers=row.outliers, shift=row.shift
        )
        for row in rows.itertuples()
    }


def methods(folds: int) -> dict[str, Method]:
    """The paper's two methods."""
    return {"RST-GAM": partial(fit, folds=folds), "NST-GAM": partial(fit, slack="none")}


def grid_mise(fitted: Fit, table: pd.DataFrame, start: float = 1) -> float:
    """The MISE of alpha_4 on an even grid from ``start`` to the largest x4, centred over it."""
    grid = table.iloc[[0] * 200].assign(x4=np.linspace(start, table["x4"].max(), 200))
    return float(np.var(fitted.effects(grid)["x4"] - CURVES["x4"](grid["x4"].to_numpy())))


def paper() -> pd.DataFrame:
    """The values printed in the paper."""
    return pd.read_csv(Path(__file__).with_name("paper_table1.csv"))


def tabulate(rows: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Mean scores and their standard errors in a ``layout``, then the paper's (``paper_``)."""
    means = summarise(scores.drop(columns=["roughness", "sparsity"], errors="ignore"))
    ours = rows.astype({"shift": float}).merge(means, on="scenario")
    printed = paper().astype({"shift": float}).set_index(ROW).add_prefix("paper_")
    return ours.drop(columns="scenario").join(printed, on=ROW)
