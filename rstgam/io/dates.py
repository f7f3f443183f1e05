"""Read times: dates in their usual spellings, period numbers, or labels."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from rstgam.io.cells import Cells, as_text
from rstgam.io.files import note, option

# Formats for a date whose separators have become single spaces.
CLEAR = ["%Y %m %d", "%Y %m", "%G w%V %u", "%Gw%V %u", "%d%b%Y"] + [
    layout.replace("M", month)
    for layout in ("%d M %Y", "M %d %Y", "%Y M %d", "%d M %y", "M %Y")
    for month in ("%b", "%B")
]
ORDERS = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"], "ymd": ["%y %m %d"]}
CLOCK = re.compile(
    r"[t ](1?\d|0\d|2[0-3]):([0-5]\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[+-][\d:]+)?$"
)
DECORATION = re.compile(r"^(x(?=\d)|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)|(?<=\d)(st|nd|rd|th)\b")
DATE_SHAPE = re.compile(r"[xX]?(\d{1,4})([-/._])\d\d?\2\d{1,4}([ T].*)?")
NUMBER = re.compile(r"-?\d+(\.\d+)?")
SERIAL_ZERO, SERIALS = datetime(1899, 12, 30), (25_569, 60_000)  # the years 1970 to 2064


def to_date(text: str, order: str) -> datetime | None:
    """``text`` as a date, in local time; ``order`` settles those like 01/02/2020."""
    text, time = text.lower(), timedelta()
    if clock := CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
        text = text[: clock.start()]
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", text)
    text = re.sub(r"[-/.,_ ]+", " ", DECORATION.sub("", text)).strip().replace("sept ", "sep ")
    text = re.sub(r"(w\d\d?)$", r"\1 1", text)  # a week stands for its Monday
    for layout in CLEAR + ORDERS[order]:
        with suppress(ValueError):
            return datetime.strptime(text, layout) + time
    return None


def is_date(text: str) -> bool:
    """Whether ``text`` is a date or, like 30/02/2020, is meant as one."""
    return bool(DATE_SHAPE.fullmatch(text) or to_date(text, "dmy"))


def parse_times(cells: Cells, order: str | None) -> pd.Series:
    """A time column as dates, numbers or labels, whichever most of its cells are."""
    texts = [as_text(value) for value in cells.values]
    filled = np.array([text != "" for text in texts])
    numeric = np.array([bool(NUMBER.fullmatch(text)) for text in texts])
    if cells.mostly(filled, numeric) and not all(re.fullmatch(r"\d{8}|", text) for text in texts):
        cells.refuse(filled & ~numeric, "is not a number, as the other times are.")
        return _periods(cells, pd.to_numeric(pd.Series(texts).where(filled)))
    if cells.mostly(filled, [is_date(text) for text in texts]):
        return cells.spread(_dates(cells, texts, order))
    return cells.spread([text or None for text in texts])


def _periods(cells: Cells, numbers: pd.Series) -> pd.Series:
    if not numbers.dropna().between(*SERIALS).all():
        return cells.spread(numbers)
    dates = (SERIAL_ZERO + pd.to_timedelta(numbers, unit="D")).dt.round("s")
    first = numbers.index == numbers.idxmin()
    note(f"{cells.describe(first)} was read as a spreadsheet's number for {as_text(dates.min())}.")
    return cells.spread(dates)


def _dates(cells: Cells, texts: list[str], order: str | None) -> pd.DatetimeIndex:
    """Try each order of day, month and year, and keep the one in which every date exists."""
    year_may_lead = any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts)
    orders = [order] if order else ["dmy", "mdy", *["ymd"] * year_may_lead]
    read = {name: pd.DatetimeIndex([to_date(text, name) for text in texts]) for name in orders}
    best = max(read.values(), key=lambda dates: dates.notna().sum())
    cells.refuse(
        best.isna() & [text != "" for text in texts],
        "is not a date like the others. Write dates as 2020-03-31.",
    )
    if len({len(shape[1]) > 2 for text in texts if (shape := DATE_SHAPE.fullmatch(text))}) > 1:
        note(
            f"{cells.source}: some dates have the year first and others last. Check that a "
            "spreadsheet has not swapped their day and month."
        )
    possible = [dates for dates in read.values() if dates.notna().sum() == best.notna().sum()]
    differs = np.any([best.notna() & (dates != best) for dates in possible], axis=0)
    remedy = f"{option('date_order')} to {' or '.join(orders)}."
    daily = [dates for dates in possible if _is_daily(dates)]
    if differs.any() and len(daily) == 1:
        note(
            f"{cells.source}: the dates could be read in more than one way, and were taken as the "
            f"days {as_text(daily[0].min())} to {as_text(daily[0].max())}. If not, set {remedy}"
        )
        return daily[0]
    cells.refuse(differs, f"could have the day or the month first. Set {remedy}")
    return best


def _is_daily(dates: pd.DatetimeIndex) -> bool:
    days = dates.dropna().normalize().unique()
    return len(days) > 2 and (days.max() - days.min()).days == len(days) - 1
