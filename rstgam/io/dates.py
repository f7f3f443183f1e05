"""Read times: dates, weeks and months as dates, and other periods as numbers or ordered labels."""

import re

import numpy as np
import pandas as pd

from rstgam.cleaning import dates, periods
from rstgam.errors import InputError
from rstgam.io.cells import Cells, Sheet, as_text, joined
from rstgam.io.files import option, record
from rstgam.io.identifiers import spelling
from rstgam.tables.doubts.meaning import doubt

DATE_SHAPE = re.compile(r"[xX]?(\d{1,4})([-/._])\d\d?\2\d{1,4}([ T].*)?")
UNITS = {"W": periods.WEEK_NAME, "Q": re.compile("quart|qtr|trim|^q$", re.IGNORECASE)}
SERIALS = (25_569, 60_000)  # a spreadsheet's numbers for the years 1970 to 2064
VALUES_TO_TELL_TIMES = 50  # the first distinct values show whether a column holds times


def parse_times(sheet: Sheet, cells: Cells, order: str | None, kind: str | None) -> pd.Series:
    """A time column of ``sheet`` as dates, numbers or ordered labels.

    Weeks and months become their first days, and ``attrs["periods"]`` says which they were.
    ``attrs["may_be_mmwr"]`` says that weeks were taken as ISO's for want of any sign.
    """
    texts = dates.unmarked(cells.texts)
    if marked := [old for old, new in zip(cells.texts, texts, strict=True) if old != new]:
        record(f"{cells.source}: times were read without their footnotes, as in {marked[0]!r}.")
    column = cells.spread(np.array([text or None for text in texts], dtype=object))
    times = periods.read(column, order, kind)
    remedy = f"{option('periods')} to {', '.join(periods.PERIODS)}."
    paired = [text for text in times.texts if dates.fields(text).keys() == {"year", "number"}]
    advice = f" If they are not, set {remedy}" if times.unit in periods.PERIODS else ""
    cells.refuse(np.isin(texts, times.unread), times.fault + advice)
    if times.guessed and times.unit == "months":
        either = "could be a month or a week. Name its column 'month' or 'week', or set"
        cells.refuse(np.isin(texts, paired), f"{either} {remedy}")
    if order_doubt := times.open_order():
        cause, how_to_settle = order_doubt
        record(doubt(column.name, f"{cells.source}: {cause}", how_to_settle))
    if times.taken:
        record(f"{cells.source}: {times.taken}")
    if times.unit == "numbers" and not (times.doubt or times.taken):
        return _numbers(sheet, cells, pd.to_numeric(pd.Series([text or None for text in texts])))
    result = times.sortable()
    if times.unit in ("days", *periods.PERIODS):
        result = pd.Series(times.start.array.take(times.codes, allow_fill=True), column.index)
    if times.unit in periods.PERIODS or (times.unit == "ranges" and paired):
        kind = result.attrs["periods"] = times.unit.replace("ranges", "seasons")
        said = f"{cells.source}: times like {max(texts)!r} were read as {periods.unit_name(kind)}"
        record(f"{said}." if kind == "seasons" else f"{said}, and are shown by their first days.")
        result.attrs["may_be_mmwr"] = times.guessed
    return result.rename(column.name)


def holds_times(cells: Cells) -> bool:
    """Whether a column that nobody named as the time holds years, dates or the like."""
    texts = dates.unmarked([as_text(value) for value in cells.values[:VALUES_TO_TELL_TIMES]])
    return all(unit for _, _, unit in map(dates.span, texts))


def by_day(times: pd.Series, places: pd.Series, always: bool) -> pd.Series:
    """``times`` without their hours: ``always``, or if they differ but tell no two rows apart."""
    days = times.dt.normalize() if times.dtype.kind == "M" else times
    if always or days is times:
        return days
    if (times - days).nunique() > 1 and (times.groupby([places, days]).nunique() == 1).all():
        record(f"The hours in {times.name!r} were dropped: no place has two times on one day.")
        return days
    return times


def time_cells(sheet: Sheet, names: list[str]) -> Cells:
    """A column of times, or one made of a year and its week, month (and day) or quarter."""

    def join(*texts: str) -> str:
        year, *rest = dates.unmarked([spelling(texts[place]) for place in order])
        rest = [letter + text if text.isdigit() else text for text in rest]
        return "-".join([year, *rest]) if year and all(rest) else ""

    parts = [sheet.cells(name) for name in names]
    years = [any(re.search(r"\d{4}", text) for text in part.texts) for part in parts]
    if len(parts) > 1 and sum(years) != 1:
        raise InputError(f"{sheet.source}: one of the time columns {names} must be the year.")
    # The year comes first and the day last. The name of the column after the year gives its unit.
    order = sorted(range(len(parts)), key=lambda p: (not years[p], "da" in names[p].lower()))
    period_name = names[order[1]] if len(order) > 1 else ""
    letter = next((key for key, unit in UNITS.items() if unit.search(period_name)), "")
    return joined(parts, join)


def _numbers(sheet: Sheet, cells: Cells, numbers: pd.Series) -> pd.Series:
    if not numbers.dropna().between(*SERIALS).all():
        return cells.spread(numbers)
    days = (sheet.epoch + pd.to_timedelta(numbers, unit="D")).dt.round("s")
    first = numbers.index == numbers.idxmin()
    record(f"{cells.describe(first)} was read as a spreadsheet's number for {as_text(days.min())}.")
    return cells.spread(days)
