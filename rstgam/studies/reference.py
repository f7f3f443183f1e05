"""One value of each covariate, at which the surfaces and curves of several fits are compared."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.cleaning import cells
from rstgam.errors import DataWarning, InputError, name_some, warn

CANDIDATES = np.linspace(0, 1, 201)  # the quantiles among which a reference is chosen


def choose_reference(fits: Collection[Fit], given: Mapping[str, Any]) -> dict[str, Any]:
    """The ``given`` values and, for each other covariate, the one that is most central in all."""
    columns: dict[str, list[pd.Series]] = {}
    for fit in fits:
        for name in fit.columns.covariates:
            columns.setdefault(name, []).append(fit.data[name])
    if unknown := [name for name in given if name not in columns]:
        raise InputError(
            f"The reference names {name_some(map(repr, unknown))}, but the covariates are: "
            f"{name_some(columns, 20) or 'none'}."
        )
    return {name: given[name] if name in given else _central(columns[name]) for name in columns}


def within_reach(fit: Fit, reference: Mapping[str, Any]) -> dict[str, Any]:
    """The ``reference`` for the covariates of ``fit``, as nearly as it can give their effects.

    A curve stops at its ends, and a category that the fit never saw has no effect.
    """
    reached = {}
    for name in (name for name in fit.model.parts if name in reference):
        value, column = reference[name], fit.data[name]
        if name in fit.smooth:
            reached[name] = float(np.clip(value, *_range(column)))
        elif not cells.is_factor(column) or _covers(column, value):
            reached[name] = value
    return reached


def check_reach(fit: Fit, reference: Mapping[str, Any]) -> None:
    """Warn of each covariate that ``fit`` did not see at its reference."""
    for name in fit.columns.covariates:
        if not _covers(fit.data[name], reference[name]):
            warn(
                DataWarning(
                    f"The values of {name!r} do not reach its reference, {reference[name]}, so the "
                    "level of this surface cannot be compared with the others'. A curve is held "
                    "at its nearest end, and a slope is extrapolated."
                )
            )


def _central(columns: list[pd.Series]) -> Any:
    """The value that is deepest inside every column; if the columns are the same, their median.

    Among categories, it is the commonest of those that the most columns have.
    """
    pooled = pd.concat(columns, ignore_index=True)
    if cells.is_factor(pooled):
        rows = pooled.astype(object).value_counts(sort=False)
        return max(rows.index, key=lambda v: (sum(_covers(c, v) for c in columns), rows[v]))
    samples = [np.sort(cells.numbers(column)) for column in columns]
    quantiles = np.quantile(np.concatenate(samples), CANDIDATES, method="lower")
    values = np.unique(np.concatenate([quantiles, *(sample[[0, -1]] for sample in samples)]))
    depth = np.min([_depth(sample, values) for sample in samples], axis=0)
    deepest = values[depth == depth.max()]
    return float(deepest[np.abs(deepest - np.median(quantiles)).argmin()])


def _depth(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The share of ``ordered`` on the emptier side of each value, the value itself included."""
    below = ordered.searchsorted(values, "right")
    above = len(ordered) - ordered.searchsorted(values)
    return np.minimum(below, above) / len(ordered)


def _covers(column: pd.Series, value: Any) -> bool:
    if cells.is_factor(column):
        return bool(column.isin([value]).any())
    low, high = _range(column)
    return low <= value <= high


def _range(column: pd.Series) -> tuple[float, float]:
    values = cells.numbers(column)
    return values.min(), values.max()
