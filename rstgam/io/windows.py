"""Choose a window of times, or move one along a table."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from rstgam.errors import InputError
from rstgam.io import dates
from rstgam.io.cells import as_text
from rstgam.io.files import note
from rstgam.model.cells import require_columns

Time = str | float | date | None


def window(table: pd.DataFrame, time: str, start: Time = None, end: Time = None) -> pd.DataFrame:
    """The rows whose ``time`` is from ``start`` to ``end``, both included."""
    times = ordered_times(table, time)
    inside = times.notna().to_numpy(copy=True)
    if start is not None:
        inside &= (times >= _bound(start, times)).to_numpy()
    if end is not None:
        last = _bound(end, times)
        whole_day = isinstance(last, pd.Timestamp) and last == last.normalize()
        inside &= ((times.dt.normalize() if whole_day else times) <= last).to_numpy()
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


def ordered_times(table: pd.DataFrame, time: str) -> pd.Series:
    """The time column, which must hold dates or numbers: labels have no order."""
    require_columns(table, [time])
    if table[time].dtype.kind not in "Mifu":
        raise InputError(
            f"Column {time!r} must hold dates or numbers to be put in order, not labels "
            f"such as {table[time].head(1).tolist()}."
        )
    return table[time]


def _bound(value: Time, times: pd.Series) -> pd.Timestamp | float:
    text = as_text(value)
    if times.dtype.kind != "M":
        if not dates.NUMBER.fullmatch(text):
            raise InputError(f"{times.name!r} holds numbers, so {text!r} cannot bound a window.")
        return float(text)
    read = {dates.to_date(text, order) for order in ("dmy", "mdy")} - {None}
    if len(read) != 1:
        raise InputError(f"Write the window's date {text!r} as year-month-day, like 2020-03-31.")
    return pd.Timestamp(read.pop(), tz=times.dt.tz)
