"""Choose a window of times, or move one along a table."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import cells, dates, periods
from rstgam.errors import InputError
from rstgam.io.cells import as_text
from rstgam.io.files import note, option, record
from rstgam.tables.doubts.meaning import doubt, meant

Time = str | float | date | None
Names = str | Sequence[str]


def window(
    table: Any, time: str, start: Time = None, end: Time = None, as_is: Names = ()
) -> pd.DataFrame:
    """The rows whose ``time`` is from ``start`` to ``end``, both included.

    Parameters
    ----------
    table, time
        A pandas or polars DataFrame or an Arrow table, and its column of times.
    start, end
        Each is one of the times, or a day, week, month, quarter or year. A period is in the window
        if its first day is; a ``DataWarning`` names one that a bound cuts through.
    as_is
        Name ``time`` here to accept the order that is assumed where its own is not settled.
    """
    table, times = read_times(table, time, as_is)
    too_early = _beyond(times, start, table)
    too_late = _beyond(times, end, table, after=True)
    inside = (times.codes >= 0) & ~too_early & ~too_late
    if not inside.any():
        raise InputError(
            f"No row is in the window from {start or 'the start'} to {end or 'the end'}: "
            f"{time!r} runs from {as_text(times.sortable().min())} to "
            f"{as_text(times.sortable().max())}."
        )
    return table[inside]


def moving_windows(
    table: Any, time: str, length: int, step: int | None = None, as_is: Names = ()
) -> Iterator[pd.DataFrame]:
    """Windows of ``length`` distinct times, ``step`` apart (by default end to end), in order.

    The last window ends at the last time.
    """
    table, found = read_times(table, time, as_is)
    for uneven in found.uneven():
        note(uneven)
    times = found.sortable()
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


def history(table: Any, time: str, start: Time, length: int, as_is: Names = ()) -> pd.DataFrame:
    """The rows of the ``length`` times before ``start``, for ``rstgam.fit(..., history=rows)``."""
    table, found = read_times(table, time, as_is)
    times = found.sortable()
    earlier = times[_beyond(found, start, table)].dropna().drop_duplicates().sort_values()
    if length < 1 or earlier.empty:
        raise InputError(
            f"A history needs at least one time before {as_text(start)}: {length} were asked for, "
            f"and {time!r} begins at {as_text(times.min())}."
        )
    return table[times.isin(earlier.tail(length))]


def read_times(table: Any, time: str, as_is: Names) -> tuple[pd.DataFrame, periods.Times]:
    """Any table as a DataFrame, and its times, whose order must be settled."""
    table = cells.frame(table)
    cells.require_columns(table, [time])
    times = periods.read(cells.plain(table[[time]])[time], periods=table.attrs.get("periods"))
    if not times.known:
        raise InputError(
            f"Column {time!r} must hold dates, numbers or periods to be put in order, not labels "
            f"such as {times.texts[0]!r}. Or make it an ordered category."
        )
    if unsettled := times.open_order():
        with meant(as_is, table):
            record(doubt(time, *unsettled))
    return table, times


def _beyond(
    times: periods.Times, bound: Time, table: pd.DataFrame, after: bool = False
) -> np.ndarray:
    """The rows whose time begins before the whole of ``bound``, or ``after`` it."""
    column, text, name = times.sortable(), as_text(bound), times.column.name
    if bound is None:
        return np.zeros(len(column), dtype=bool)
    edge: Any = None
    if column.dtype == "category" and times.unit != "days":
        spelled = {dates.words(str(label)): label for label in column.cat.categories}
        edge = text if text in column.cat.categories else spelled.get(dates.words(text))
    elif column.dtype.kind in "ifu" and dates.NUMBER.fullmatch(text):
        edge = float(text)
    if edge is not None:
        return (column > edge if after else column < edge).to_numpy()
    if times.end is None:
        raise InputError(
            f"{text!r} is not one of the times in {name!r}, which run from {column.min()} to "
            f"{column.max()}. Only dates, not labels or numbers, can be cut by a date."
        )
    kind = table.attrs.get("periods", times.unit if times.unit in dates.SYSTEMS else "months")
    spans = [dates.span(text, order, kind) for order in ("dmy", "mdy")]
    edges = {end if after else start for start, end, _ in spans} - {None}
    if len(edges) != 1:
        raise InputError(f"Write the window's date {text!r} as year-month-day, like 2020-03-31.")
    edge = edges.pop()
    if times.fault or (times.guessed and times.unit == "months"):
        fault = f"{times.unread[0]!r} {times.fault}" if times.fault else "they may be weeks."
        raise InputError(f"The times in {name!r} cannot be cut at {text}, since {fault}")
    shown = not isinstance(bound, str) and (column == bound).any()  # it names one of the weeks
    dated = not shown and dates.span(text, periods=kind)[2] not in dates.SYSTEMS
    weeks = times.guessed or table.attrs.get("may_be_mmwr")
    if dated and weeks and (moved := (times.as_mmwr().start < edge) != (times.start < edge)).any():
        raise InputError(
            f"The week {times.texts[moved.argmax()]} in {name!r} is on one side of {text} as an "
            f"ISO week, and on the other as an MMWR week. Set {option('periods')} to iso or mmwr, "
            "or give the bound as a week, like 2020-W14."
        )
    for cut in np.flatnonzero((times.start < edge) & (edge < times.end))[:1]:
        outcome = "kept whole" if after else "left out of the window"
        note(f"{text} cuts the period from {times.start[cut]:%Y-%m-%d}, which was {outcome}.")
    return (times.start >= edge if after else times.start < edge)[times.codes]
