"""Covariates from a place's own past: the paper's lagged value, and AccInfected."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import cells, periods
from rstgam.errors import InputError
from rstgam.io.steps import step_numbers
from rstgam.io.windows import Names, read_times


def lagged(
    table: Any, column: str, steps: int, *, location: str, time: str, as_is: Names = ()
) -> pd.Series:
    """By row, ``column`` at the same location ``steps`` earlier; NaN where that has no row.

    Parameters
    ----------
    table, column, location, time
        A table with one row for each location and time, in any order, and names of its columns.
    steps
        How many of the panel's steps: days in a daily table, weeks in a weekly one. The step is
        the usual gap between times, so a time that is absent everywhere still counts.
    as_is
        As in ``window``.
    """
    if not isinstance(steps, Integral) or steps < 0:
        raise InputError(f"A lag is a whole number of steps, 0 or more, not {steps!r}.")
    values, place, times = _panel(table, column, location, time, as_is)
    step = step_numbers(times)[times.codes]
    earlier = values.set_axis(pd.MultiIndex.from_arrays([place, step + steps]))
    return earlier.reindex(pd.MultiIndex.from_arrays([place, step])).set_axis(values.index)


def total_before(
    table: Any, column: str, *, location: str, time: str, as_is: Names = ()
) -> pd.Series:
    """By row, the sum of ``column`` at the same location over all earlier times: 0 at its first.

    A missing value or row adds nothing. The arguments are those of ``lagged``.
    """
    values, place, times = _panel(table, column, location, time, as_is)
    order = np.argsort(times.sortable().rank().to_numpy(), kind="stable")
    counts = pd.Series(cells.numbers(values)).fillna(0).iloc[order]
    before = counts.groupby(place[order]).shift(fill_value=0).groupby(place[order]).cumsum()
    return before.sort_index().set_axis(values.index).rename(column)


def _panel(
    table: Any, column: str, location: str, time: str, as_is: Names
) -> tuple[pd.Series, np.ndarray, periods.Times]:
    """The ``column``, each row's location as a number, and the times, which must not repeat."""
    table, times = read_times(table, time, as_is)
    cells.require_columns(table, [column, location])
    table = cells.plain(table, [column, location, time])
    for name in (location, time):
        cells.refuse(table[name], table[name].isna().to_numpy(), "is missing")
    place = pd.factorize(table[location])[0]
    repeated = pd.MultiIndex.from_arrays([place, times.codes]).duplicated()
    cells.refuse(table[location], repeated, f"has a second row for the same {time!r}")
    return table[column], place, times
