"""Choose a window of times, or move one along a table."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from rstgam.cleaning import dates, periods
from rstgam.cleaning.cells import require_columns
from rstgam.errors import InputError
from rstgam.io.cells import as_text, header_key
from rstgam.io.dates import NUMBER
from rstgam.io.files import note

Time = str | float | date | None


def window(table: pd.DataFrame, time: str, start: Time = None, end: Time = None) -> pd.DataFrame:
    """The rows whose ``time`` is from ``start`` to ``end``, both included."""
    times = ordered_times(table, time)
    inside = times.notna().to_numpy(copy=True)
    if start is not None:
        inside &= (times >= _span(start, times, table)[0]).to_numpy()
    if end is not None:
        inside &= (times <= _span(end, times, table)[1]).to_numpy()
    if not inside.any():
        raise InputError(
            f"No row is in the window from {start or 'the start'} to {end or 'the end'}: "
            f"{time!r} runs from {as_text(times.min())} to {as_text(times.max())}."
        )
    return table[inside]


def moving_windows(
    table: pd.DataFrame, time: str, length: int, step: int | None = None
) -> Iterator[pd.DataFrame]:
    """Windows of ``length`` distinct times, ``step`` apart (by default end to end), in order.

    The last window ends at the last time.
    """
    times = ordered_times(table, time)
    distinct = times.dropna().drop_duplicates().sort_values().tolist()
    step = length if step is None else step
    if not 1 <= length <= len(distinct) or step < 1:
        raise InputError(
            f"A moving window needs a length from 1 to the {len(distinct):,} times in {time!r} "
            f"and a step of at least 1, not {length} and {step}."
        )
    starts = range((len(distinct) - length) % step, len(distinct) - length + 1, step)
    if starts[0]:
        note(f"Times before {as_text(distinct[starts[0]])} fill no window and were left out.")
    return (table[times.between(distinct[s], distinct[s + length - 1])] for s in starts)


def history(table: pd.DataFrame, time: str, start: Time, length: int) -> pd.DataFrame:
    """The rows of the ``length`` times before ``start``, for ``rstgam.fit(..., history=rows)``."""
    times = ordered_times(table, time)
    earlier = times[times < _span(start, times, table)[0]].drop_duplicates().sort_values()
    if length < 1 or earlier.empty:
        raise InputError(
            f"A history needs at least one time before {as_text(start)}: {length} were asked for, "
            f"and {time!r} begins at {as_text(times.min())}."
        )
    return table[times.isin(earlier.tail(length))]


def ordered_times(table: pd.DataFrame, time: str) -> pd.Series:
    """The time column as dates, numbers or ordered labels."""
    require_columns(table, [time])
    times = periods.in_order(table[time])
    if times.dtype.kind not in "Mifu" and not getattr(times.dtype, "ordered", False):
        raise InputError(
            f"Column {time!r} must hold dates, numbers or periods to be put in order, not labels "
            f"such as {table[time].head(1).tolist()}."
        )
    if table[time].dtype != "category" and (doubt := periods.doubt(times)):
        note(doubt)
    return times


def _span(value: Time, times: pd.Series, table: pd.DataFrame) -> tuple[Any, Any]:
    """The first and the last time in a bound, which may be a whole day, week, month or year."""
    text = as_text(value)
    if times.dtype == "category":
        labels = times.cat.categories
        spelled = {header_key(label).replace("-", ""): label for label in labels}
        if (label := spelled.get(header_key(text).replace("-", ""))) is not None:
            return label, label
        raise InputError(
            f"{text!r} is not one of the times in {times.name!r}, which run from {labels[0]} to "
            f"{labels[-1]}. Only dates and numbers, not labels, can be cut between two times."
        )
    if times.dtype.kind != "M":
        if not NUMBER.fullmatch(text):
            raise InputError(f"{times.name!r} holds numbers, so {text!r} cannot bound a window.")
        return float(text), float(text)
    kind, pair = table.attrs.get("periods"), dates.to_pair(text)
    if re.fullmatch(r"\d{4}", text):
        read, length = {dates.first_day((int(text), 1), "months")}, pd.DateOffset(years=1)
    elif pair and (kind in dates.SYSTEMS or dates.to_pair(text, dates.WEEKS)):
        system = "mmwr" if kind == "mmwr" else "iso"
        read, length = {dates.first_day(pair, system)}, pd.DateOffset(weeks=1)
    elif pair or re.fullmatch(r"[A-Za-z]+\W+\d{4}|\d{4}\W*M\d+", text):
        first = dates.first_day(pair, "months") or dates.to_date(text, "dmy")
        read, length = {first}, pd.DateOffset(months=1)
    else:
        read, length = {dates.to_date(text, o) for o in ("dmy", "mdy")}, pd.DateOffset(days=1)
    if len(read := read - {None}) != 1:
        raise InputError(f"Write the window's date {text!r} as year-month-day, like 2020-03-31.")
    start = pd.Timestamp(read.pop(), tz=times.dt.tz)
    return start, start + length - pd.Timedelta(1, "us") if start == start.normalize() else start
