"""Count a panel's times in steps, so that an absent time shifts no lag and no window."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import dates, periods
from rstgam.errors import InputError, counted
from rstgam.io.cells import as_text
from rstgam.io.files import note
from rstgam.io.windows import Time, read_times

DIGITS = 6  # of a step, to which times such as 0.1, 0.2 and 0.3 are evenly spaced


def step_numbers(times: periods.Times) -> np.ndarray:
    """For each distinct time, how many of the panel's steps it lies after the first.

    The step is the commonest gap between times or, if no gap repeats, their common divisor.
    """
    clock = _clock(times)
    gaps = np.diff(np.unique(clock))
    if not len(gaps):
        return np.zeros(len(clock), dtype=int)
    lengths, seen = np.unique(np.round(gaps * 10**DIGITS).astype(np.int64), return_counts=True)
    step = lengths[seen.argmax()] if seen.max() > 1 else np.gcd.reduce(lengths)
    steps = (clock - clock.min()) / step * 10**DIGITS
    between = np.abs(steps - steps.round()) > 10**-DIGITS * np.maximum(steps, 1)
    if between.any():
        odd = np.flatnonzero(between)[clock[between].argmin()]
        raise InputError(
            f"The times in {times.column.name!r} have no regular step: {times.texts[odd]} is "
            f"{steps[odd]:.3g} of the usual steps after {times.texts[clock.argmin()]}. Correct "
            "it, or number the times."
        )
    return steps.round().astype(int)


def windows_from(
    table: Any, time: str, starts: Iterable[Time], length: int
) -> Iterator[pd.DataFrame]:
    """For each of ``starts``, the rows of the ``length`` steps from then on."""
    if not isinstance(length, Integral) or length < 1:
        raise InputError(f"A window lasts a whole number of steps, at least 1, not {length!r}.")
    table, times = read_times(table, time, ())
    steps = step_numbers(times)
    for start in starts:
        first = np.ceil(round(_position(start, times, steps), DIGITS))
        inside = (first <= steps) & (steps < first + length)
        if not inside.any() or first + length - 1 > steps.max():
            raise InputError(
                f"The table does not cover the window of {counted(length, 'step', 'steps')} "
                f"from {as_text(start)}: "
                f"{time!r} runs from {times.texts[steps.argmin()]} to "
                f"{times.texts[steps.argmax()]}."
            )
        if (found := len(set(steps[inside]))) < length:
            note(f"The window from {as_text(start)} has rows at {found} of its {length} times.")
        yield table[np.isin(times.codes, np.flatnonzero(inside))]


def _position(start: Time, times: periods.Times, steps: np.ndarray) -> float:
    """How many steps ``start`` lies after the first time; NaN beyond the times."""
    text = as_text(start)
    if text in times.texts:
        return steps[times.texts.index(text)]
    if isinstance(times.start, pd.DatetimeIndex):
        kind = times.unit if times.unit in dates.SYSTEMS else "months"
        day, month_first = (dates.span(text, order, kind)[0] for order in ("dmy", "mdy"))
        if day is None or day != month_first:
            raise InputError(f"Write the window's start {text!r} as a date like 2020-03-31.")
        offsets = ((times.start - day) / pd.Timedelta(days=1)).to_numpy()
    elif times.unit == "numbers" and dates.NUMBER.fullmatch(text):
        offsets = times.start.to_numpy(float) - float(text)
    else:
        raise InputError(f"The start {text!r} is not one of the times in {times.column.name!r}.")
    return float(np.interp(0, np.sort(offsets), np.sort(steps), left=np.nan, right=np.nan))


def _clock(times: periods.Times) -> np.ndarray:
    """The distinct times as numbers. Every month counts as one, however many days it has."""
    start = times.start
    if not times.unit:  # ordered categories
        return times.column.cat.categories.astype(str).get_indexer(times.texts).astype(float)
    if not isinstance(start, pd.DatetimeIndex):
        return start.to_numpy(float)
    months = pd.Index(12 * start.year + start.month)
    if months.is_unique and (start.day.nunique() == 1 or start.is_month_end.all()):
        return months.to_numpy(float)
    return ((start - start.min()) / pd.Timedelta(days=1)).to_numpy()
