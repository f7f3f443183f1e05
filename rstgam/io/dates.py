"""Read times: dates, weeks and months as dates, and other periods as numbers or ordered labels."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from rstgam.cleaning import dates, periods
from rstgam.cleaning.dates import to_date
from rstgam.errors import InputError
from rstgam.io.cells import Cells, as_text, joined
from rstgam.io.files import note, option, record
from rstgam.io.identifiers import spelling

PERIODS = ("iso", "mmwr", "months", "seasons")
DATE_SHAPE = re.compile(r"[xX]?(\d{1,4})([-/._])\d\d?\2\d{1,4}([ T].*)?")
NUMBER = re.compile(r"-?\d+(\.\d+)?")
SERIAL_ZERO, SERIALS = datetime(1899, 12, 30), (25_569, 60_000)  # the years 1970 to 2064


def is_date(text: str) -> bool:
    """Whether ``text`` is a date or a week or, like 30/02/2020, is meant as one."""
    paired = dates.to_pair(text) and not NUMBER.fullmatch(text)
    return bool(paired or DATE_SHAPE.fullmatch(text) or to_date(text, "dmy"))


def parse_times(cells: Cells, order: str | None, kind: str | None) -> pd.Series:
    """A time column as dates, numbers or labels, whichever most of its cells are.

    Weeks and months become their first days, and ``attrs["periods"]`` says which they were.
    """
    written = [as_text(value) for value in cells.values]
    texts = dates.unmarked(written)
    if marked := [old for old, new in zip(written, texts, strict=True) if old != new]:
        record(f"{cells.source}: times were read without their footnotes, as in {marked[0]!r}.")
    filled = np.array([text != "" for text in texts])
    numeric = np.array([bool(NUMBER.fullmatch(text)) for text in texts])
    if cells.mostly(filled, numeric) and not all(re.fullmatch(r"\d{8}|", text) for text in texts):
        cells.refuse(filled & ~numeric, "is not a number, as the other times are.")
        if (paired := _as_pairs(texts, kind)) is None:
            return _ordered(_numbers(cells, pd.to_numeric(pd.Series(texts).where(filled))))
        texts = paired
    pairs = [dates.to_pair(text) for text in texts]
    if cells.mostly(filled, [pair is not None for pair in pairs]):
        return _periods(cells, texts, pairs, kind)
    if cells.mostly(filled, [is_date(text) and not periods.UNTIL.search(text) for text in texts]):
        return cells.spread(_dates(cells, texts, order))
    return _ordered(cells.spread([text or None for text in texts]))


def with_year(parts: list[Cells]) -> Cells:
    """A year and its week, month (and day) or quarter, from columns of their own, as one column."""

    def is_year(cells: Cells) -> bool:
        return any(re.search(r"\d{4}", as_text(value)) for value in cells.values)

    def join(*texts: str) -> str:
        year, *rest = dates.unmarked([spelling(texts[place]) for place in order])
        if not year or not all(rest):
            return ""
        return f"{year}-" + "-".join(letter + text if text.isdigit() else text for text in rest)

    names = [str(part.column.name) for part in parts]
    if sum(map(is_year, parts)) != 1:
        raise InputError(f"{parts[0].source}: one of the time columns {names} must be the year.")
    order = sorted(
        range(len(parts)), key=lambda p: (not is_year(parts[p]), "da" in names[p].lower())
    )
    units = {"W": periods.WEEK_NAME, "Q": re.compile("quart|qtr|trim|^q$", re.IGNORECASE)}
    letter = next((key for key, unit in units.items() if unit.search(names[order[1]])), "")
    return joined(parts, join)


def _ordered(times: pd.Series) -> pd.Series:
    times = periods.in_order(times)
    if doubt := periods.doubt(times):
        note(doubt)
    return times.cat.rename_categories(as_text) if times.dtype == "category" else times


def _as_pairs(texts: list[str], kind: str | None) -> list[str] | None:
    """Numbers such as 2020.9 and 2020.10, which are a year and a period; None for plain numbers."""
    found = [re.fullmatch(r"((?:19|20)\d\d)(\.?)(\d\d?)", text) for text in texts if text]
    parts = [match[3] for match in found if match]
    if len(parts) < len(found) or not all(0 < int(part) <= 53 for part in parts):
        return None
    if not any("." in text for text in texts):  # 202009 sorts as a number, but 20209 does not
        return texts if kind or len(set(map(len, parts))) > 1 else None
    if any(part.startswith("0") for part in parts):  # then 2020.1 has lost the zero of 2020.10
        return [text and text.ljust(7, "0") for text in texts]
    quarters = set(parts) <= {"25", "5", "50"}
    return texts if kind or (max(map(len, parts)) > 1 and not quarters) else None


def _periods(
    cells: Cells, texts: list[str], pairs: list[dates.Pair | None], kind: str | None
) -> pd.Series:
    """Times that are a year and a number: weeks, months, or spans of years."""
    name, known = str(cells.column.name), sorted({pair for pair in pairs if pair})
    spelled = any(dates.to_pair(text, dates.WEEKS) for text in texts)
    weeks, months = spelled or periods.WEEK_NAME.search(name), periods.MONTH_NAME.search(name)
    settled, low = bool(kind or weeks or months), max(number for _, number in known) <= 12
    if not settled and periods.are_year_ranges(known):
        kind, settled = "seasons", not low
    elif not spelled and not kind and (months or (low and not weeks)):
        kind, settled = "months", settled or known[0][0] < known[-1][0]
    elif not kind or (spelled and kind not in dates.SYSTEMS):
        kind = "mmwr" if re.search("mmwr|cdc", name, re.IGNORECASE) else dates.week_system(known)
    unit = f"{kind.upper()} weeks" if kind in dates.SYSTEMS else kind
    said = f"{cells.source}: times like {max(texts)!r} were read as {unit}"
    said += "." if kind == "seasons" else ", and are shown by their first days."
    remedy = f"set {option('periods')} to {', '.join(PERIODS[:-1])} or {PERIODS[-1]}."
    if kind == "seasons":
        times = _ordered(cells.spread([text or None for text in texts]))
    else:
        days = pd.DatetimeIndex([dates.first_day(pair, kind) for pair in pairs])
        unread = days.isna() & [text != "" for text in texts]
        cells.refuse(
            unread, f"is not one of the {unit}, as the others are. Correct it, or {remedy}"
        )
        times = cells.spread(days)
    record(said) if settled else note(f"{said} If that is wrong, {remedy}")
    times.attrs["periods"] = kind
    return times


def _numbers(cells: Cells, numbers: pd.Series) -> pd.Series:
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
