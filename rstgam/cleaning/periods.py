"""A column of times, from a file or a DataFrame: where each begins and ends, and what is in doubt.

Times are read as dates or periods of the calendar, or else as numbers, or else as numbered labels.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import dates
from rstgam.cleaning.identifiers import positions
from rstgam.errors import name_some

PERIODS = ("iso", "mmwr", "months", "seasons")
UNEVEN = 1.45  # the ratio of two gaps beyond which they differ by more than months do
MOST_WEEKS = 53  # in a year
FIRST_WEEK_OF_SEASON, FIRST_MONTH_OF_SEASON = 27, 7  # a year like 2019/20 begins in July
LONGEST_RANGE = 15  # years: 1974-78 may be a span of years, but 2001-40 is rather a week
ISOLATED_WEEKS = 13  # a quarter: a week this far from all the others may bear the wrong year
WEEK_NAME = re.compile(r"week|woche|semaine|semana|(\b|_)(wk|kw|ew)(\b|_)", re.IGNORECASE)
MONTH_NAME = re.compile(r"month|monat|(\b|_)(mois|mes)(\b|_)", re.IGNORECASE)
CALENDAR = re.compile(r"(?<![a-z])(iso(?=[^a-z]|w|y|$)|mmwr|cdc)", re.IGNORECASE)


@dataclass(frozen=True)
class Times:
    """The T distinct times of a column, in the order in which they first appear."""

    column: pd.Series
    codes: np.ndarray  # each row's time; -1 if it has none
    texts: list[str]  # (T,)
    start: Any = None  # (T,) an Index of dates, or of numbers where there is no calendar
    end: Any = None  # (T,) of dates only
    unit: str = ""  # as in ``dates.span``, or "numbers" or "labels"; "" if the order is unknown
    doubt: str = ""  # why the order is not settled, and how to settle it
    taken: str = ""  # a reading that is clear, but not the literal one
    guessed: bool = False  # whether months may be weeks, or ISO weeks the MMWR's
    unread: Sequence[str] = ()  # the texts that have the fault
    fault: str = ""
    keeps_order: bool = False  # whether the fault leaves the order as it is

    @property
    def order(self) -> np.ndarray:
        """The times from first to last. Of two spellings of one time, the earlier row's is last."""
        return len(self.texts) - 1 - np.argsort(self.start[::-1].to_numpy(), kind="stable")

    @property
    def known(self) -> bool:
        """Whether the times have an order other than that of the rows."""
        return bool(self.unit or getattr(self.column.dtype, "ordered", False))

    def sortable(self) -> pd.Series:
        """The column, as ordered categories if its own values would not sort in order of time."""
        column = self.column
        rising = column.dtype.kind in "iuf" and all(
            np.diff(np.array(self.texts, float)[self.order]) > 0
        )
        if rising or column.dtype.kind in "mMb" or getattr(column.dtype, "ordered", False):
            return column
        ranks = np.append(np.argsort(self.order), -1)[self.codes]
        labels = pd.Categorical.from_codes(ranks, np.array(self.texts)[self.order], True)
        return pd.Series(labels, column.index, name=column.name)

    def open_order(self) -> tuple[str, str] | None:
        """If the order is not settled: the one that would be assumed, and what to do."""
        remedy = self.doubt
        if self.fault and not self.keeps_order:
            remedy = f"{self.unread[0]!r} {self.fault}"
        if not remedy or len(self.texts) < 2 or getattr(self.column.dtype, "ordered", False):
            return None
        order = name_some(np.array(self.texts)[self.order], 8)
        rows = name_some(self.column.index[~self.column.duplicated()], 3)
        return f"{self.column.name!r} may not have the order {order} (rows {rows}).", remedy

    def uneven(self) -> Iterator[str]:
        """Where the times are unevenly spaced, if their order is sure."""
        if self.doubt or self.fault or len(steps := np.diff(self.start[self.order])) < 2:
            return
        texts = np.array(self.texts)[self.order]
        odd = np.argmax(np.abs(steps - np.sort(steps)[(len(steps) - 1) // 2]))
        if steps.max() > UNEVEN * steps.min():
            yield (
                f"The times in {self.column.name!r} are unevenly spaced: {texts[odd]} is followed "
                f"by {texts[odd + 1]}. Windows, onsets and histories treat all gaps as equal. "
                "Check for a time that is absent, has the wrong year, or differs only by the hour."
            )

    def as_mmwr(self) -> "Times":
        """These ISO weeks, if they were the MMWR weeks of the same numbers."""
        weeks = ("{} w{}".format(*day.isocalendar()) for day in self.start)
        start = pd.DatetimeIndex([dates.span(week, periods="mmwr")[0] for week in weeks])
        return replace(self, start=start, end=start + pd.Timedelta(weeks=1))


def read(column: pd.Series, order: str | None = None, periods: str | None = None) -> Times:
    """Read ``column``. Nothing raises: the result has what is in doubt and what is at fault.

    ``order`` and ``periods`` are as in ``dates.span``; by default they are detected.
    """
    codes, distinct = pd.factorize(column)
    written = [re.sub(r"(?<=\d)( 00:00:00|\.0)$", "", str(value)) for value in distinct]
    same, once = pd.factorize(np.array(written, dtype=object))
    times = Times(column, np.append(same, -1)[codes], once.tolist())
    texts = dates.unmarked([text.strip() for text in once])
    numeric = [bool(dates.NUMBER.fullmatch(text)) for text in texts]
    if column.dtype.kind in "mb" or not texts:
        return replace(times, start=pd.Index(distinct).astype("int64"), unit="numbers")
    paired = _as_pairs(texts, periods) if all(numeric) and column.dtype.kind != "f" else None
    dated = _on_calendar(times, paired or texts, order, periods)
    if dated and (paired or not all(numeric)):
        return dated
    if dated and not dated.fault and "." not in "".join(texts):  # years, or 202052
        return replace(dated, unit="numbers")
    times = _numbered(times, texts)
    if not times.unit and 2 * sum(numeric) >= len(texts):
        unread = np.array(times.texts)[~np.array(numeric)].tolist()
        return replace(times, unread=unread, fault="is not a number, as the other times are.")
    return times


def holders(ours: Times, theirs: Times) -> tuple[np.ndarray, bool]:
    """Which of ``theirs`` holds each of ``ours`` (or -1), and whether several belong to one.

    A time belongs to the period in which it begins or, failing that, to the first that it meets.
    Times that are on no calendar must be equal.
    """
    if ours.end is None or theirs.end is None:
        return positions(pd.Series(ours.texts), pd.Index(theirs.texts)), False
    start, end = theirs.start[theirs.order], theirs.end[theirs.order]
    first, after = end.searchsorted(ours.start, "right"), start.searchsorted(ours.end)
    within = end.searchsorted(ours.end, "right") - start.searchsorted(ours.start)
    several = np.maximum(within, start.searchsorted(ours.start, "right") - first) > 1
    return np.where(first < after, np.append(theirs.order, -1)[first], -1), several.any()


def between(ours: Times, theirs: Times) -> bool:
    """Whether ``ours`` are dates a week or more apart, with some of ``theirs`` between."""
    if ours.unit != "days" or theirs.end is None or len(ours.start) < 2 or any(ours.uneven()):
        return False
    start = ours.start.sort_values()
    within = int(np.sum((start[0] <= theirs.start) & (theirs.start < start[-1])))
    return start[1] - start[0] >= pd.Timedelta(weeks=1) and within >= 2 * (len(start) - 1)


def in_order(times: pd.Series) -> pd.Series:
    """``times`` in a form that sorts in the order of time; as text if that order is unknown."""
    found = read(times)
    return found.sortable() if found.known else times.astype(object).map(str)


def parts(label: str) -> tuple[int, str, list[int]]:
    """A label's first year (or 0), its other words, and its other numbers, a month's first."""
    text = dates.words(label)
    found = re.search(rf"\b{dates.YEAR}\b", text)
    year = int(found[0]) if found else 0
    both = rf"\b{year} (to )?({year + 1}|{(year + 1) % 100:02})\b"
    text, split = re.subn(both, "", text) if year else (text, 0)
    text = re.sub(r"(.*?)\b(m \d+)", r"\2 \1", re.sub(rf"\b{dates.YEAR}\b", "", text), count=1)
    shape = " ".join(dict.fromkeys(re.findall(r"[^\W\d]+", text)))
    sign = -1 if re.fullmatch(r"\D+ [-\u2212]\d+", label) else 1
    numbers = [sign * int(number) for number in re.findall(r"[0-9]+", text)]
    if split and numbers and shape in ("w", "season"):  # a year from one summer to the next
        first = FIRST_WEEK_OF_SEASON if shape == "w" else FIRST_MONTH_OF_SEASON
        numbers[0] = (numbers[0] - first) % MOST_WEEKS
    if split and shape == "m":  # no month is sure to come first in such a year, so none is ordered
        shape = label
    return year, shape, numbers


def _on_calendar(
    times: Times, texts: list[str], order: str | None, periods: str | None
) -> Times | None:
    """Try each order of day, month and year, and keep the one in which most times exist."""
    found = [dates.fields(text) for text in texts]
    short = [
        f["number"] for f in found if f.keys() == {"unit", "number", "year"} and not f["year"][2:]
    ]
    if any(f.get("unit") == "m" for f in found) and len(set(short)) < min(len(short), 12):
        return None  # Mar-20 and Mar-21 are days, not months
    kind, guessed = _kind(found, f"{times.column.name} {texts[0]}", periods)
    year_may_lead = any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts)
    orders = [order] if order else ["dmy", "mdy"]
    if year_may_lead and not order:
        orders.append("ymd")
    readings = [list(zip(*(dates.span(t, o, kind) for t in texts), strict=True)) for o in orders]
    unit, most = Counter(readings[0][2]).most_common(1)[0]
    if not unit or 2 * most < len(texts):
        return None
    starts = [pd.DatetimeIndex(start).where(np.equal(units, unit)) for start, _, units in readings]
    best = min(range(len(orders)), key=lambda o: (starts[o].isna().sum(), _longest_gap(starts[o])))
    start, end = starts[best], pd.DatetimeIndex(readings[best][1])
    if unit not in ("days", *PERIODS) and (start.hasnans or start.has_duplicates):
        return None
    unit = "labels" if short and unit == "months" else unit
    times = replace(times, start=start, end=end, unit=unit, guessed=guessed)
    if unit in dates.SYSTEMS:
        times = _across_new_year(times, found)
    elif unit == "days" and periods in dates.SYSTEMS:
        times = replace(times, end=start + pd.Timedelta(weeks=1))
    elif unit == "days" and start.is_month_start.all() and start.is_normalized:
        months = 1 if periods == "months" else np.gcd.reduce([12, *(start.month - 1)])
        longer = start + pd.DateOffset(months=int(months))
        times = replace(times, end=longer if periods == "months" or len(start) > 1 else end)
    written = np.array(times.texts)
    if times.start.hasnans:
        fault = (
            "is not a date like the others. Write dates as 2020-03-31."
            if unit == "days"
            else f"is not one of the {unit_name(unit)}, as the others are. Correct it."
        )
        return replace(times, unread=written[times.start.isna()].tolist(), fault=fault)
    others = [other for other in starts if not other.hasnans and not other.equals(start)]
    if others:
        remedy = f"Set --date-order (date_order= in io) to {' or '.join(orders)}"
        return replace(
            times,
            unread=written[others[0] != start].tolist(),
            fault=f"could have the day or the month first. {remedy}, or write 2020-03-31.",
            keeps_order=all((other.argsort() == start.argsort()).all() for other in others),
        )
    in_digits = [text for text in texts if re.match(r"\d+\D\d+\D\d", text)]
    year_first = [bool(re.match(r"\d{4}", text)) for text in in_digits]
    if any(year_first) and not all(year_first) and (len(start) < 3 or any(times.uneven())):
        doubt = (
            "Some have the year first and others have it last: check that no spreadsheet swapped "
            "their day and month."
        )
        return replace(times, doubt=doubt)
    return times


def unit_name(unit: str) -> str:
    """A unit of time in a message."""
    return f"{unit.upper()} weeks" if unit in dates.SYSTEMS else unit


def _longest_gap(starts: pd.DatetimeIndex) -> float:
    return np.diff(starts.dropna().sort_values()).max(initial=0) / np.timedelta64(1, "D")


def _kind(found: list[dict[str, str]], said: str, given: str | None) -> tuple[str, bool]:
    """What a year and a number, as in 2011-12, stand for, and whether that is a guess.

    ``said`` is the column's name and its first time, which may name the unit or the calendar.
    """
    paired = [f for f in found if "number" in f and "day" not in f]
    pairs = sorted({(dates.full_year(f["year"]), int(f["number"])) for f in paired})
    spelled = any(f.get("unit") in ("w", "s") for f in paired)
    if given or not pairs:
        return given or "months", False
    weeks = spelled or WEEK_NAME.search(said)
    months = MONTH_NAME.search(said) or any(f.get("unit") in ("m", "q", "h") for f in paired)
    could_be_months = max(number for _, number in pairs) <= 12
    if (calendar := CALENDAR.search(said)) and (weeks or not could_be_months):
        return "iso" if calendar[0].lower() == "iso" else "mmwr", False
    if not weeks and not months and _are_year_ranges(pairs):
        return "seasons", False
    if not spelled and (months or (could_be_months and not weeks)):
        return "months", not months and pairs[0][0] == pairs[-1][0]

    def misfit(system: str) -> tuple[int, float]:
        days = pd.DatetimeIndex([dates.span(f"{y} w{n}", periods=system)[0] for y, n in pairs])
        return days.isna().sum(), (days.max() - days.min()) / pd.Timedelta(days=1)

    return min(dates.SYSTEMS, key=misfit), misfit("iso") == misfit("mmwr")


def _are_year_ranges(pairs: Sequence[tuple[int, int]]) -> bool:
    """Whether labels like 2011-12 and 1974-78 are spans of years, and not months or weeks."""
    spans = {year: (number - year) % 100 for year, number in pairs}
    apart = all(year + spans[year] <= later for year, later in pairwise(spans))
    regular = len(spans) == len(pairs) and (apart or len(set(spans.values())) == 1)
    telling = len(pairs) > 1 or any(number > MOST_WEEKS for _, number in pairs)
    return regular and telling and all(0 < span <= LONGEST_RANGE for span in spans.values())


def _across_new_year(times: Times, found: list[dict[str, str]]) -> Times:
    """A week at New Year may bear the calendar's year for its own, and so lie a year off."""
    start, week = times.start.to_series(), pd.Timedelta(weeks=1)
    for place, fields in enumerate(found):
        number, others = int(fields.get("number", 0)), times.start.delete(place)
        if number not in (1, 52, MOST_WEEKS):
            continue
        if not (abs(others - start.iloc[place]) <= ISOLATED_WEEKS * week).any():
            year = dates.full_year(fields["year"]) + (1 if number == 1 else -1)
            moved = dates.span(f"{year} w{number}", periods=times.unit)[0]
            if moved and len(others) > 1 and (abs(others - moved) <= week).any():
                start.iloc[place] = moved
                taken = f"{times.texts[place]} was taken for week {number} of {year}."
                times = replace(times, taken=taken)
    return replace(times, start=pd.DatetimeIndex(start), end=pd.DatetimeIndex(start + week))


def _as_pairs(texts: list[str], kind: str | None) -> list[str] | None:
    """Numbers that are dates, or a year and a period as 2020.10 is; None for plain numbers."""
    if all(re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d", text) for text in texts):
        return [f"{text[:-6]}/{text[-6:-4]}/{text[-4:]}" for text in texts]
    if all(re.fullmatch(rf"{dates.YEAR}\d{{4}}", text) for text in texts):
        return texts
    found = [re.fullmatch(r"((?:19|20)\d\d)(\.?)(\d\d?)", text) for text in texts]
    pairs = [(match[1], match[3]) for match in found if match and 0 < int(match[3]) <= MOST_WEEKS]
    numbers = {number for _, number in pairs}
    if len(pairs) < len(texts):
        return None
    if "." not in "".join(texts):  # 202009 sorts as a number, but 20209 does not
        paired = len(set(map(len, numbers))) > 1
    elif any(number.startswith("0") for number in numbers):  # 2020.1 has lost the zero of 2020.10
        return [text.ljust(len("2020.10"), "0") for text in texts]
    else:
        may_be_fractions = numbers <= {"25", "5", "50"}  # as 2020.25 is a quarter into the year
        paired = max(map(len, numbers)) > 1 and not may_be_fractions
    return list(map("-".join, pairs)) if kind or paired else None


def _numbered(times: Times, texts: list[str]) -> Times:
    """Numbers, and labels that differ only in their numbers, as "wave 2" and "wave 10" do."""
    years, shapes, numbers = zip(*map(parts, texts), strict=True)
    if plain := all(map(dates.NUMBER.fullmatch, texts)):
        years, shapes, numbers = (0,), ("",), tuple([float(text)] for text in texts)
    elif not _one_series(years, shapes, numbers):
        doubt = (
            "Their true order is unknown: write them as dates or numbers, or order the categories."
        )
        return replace(times, start=pd.RangeIndex(len(texts)), doubt=doubt)
    doubt = taken = ""
    if shapes[0] == "season" and any(n == [1] for n in numbers) and any(n != [1] for n in numbers):
        doubt = "If a winter ends its year, write it as Winter 2019/20."
    if any(years):
        keys = list(zip(years, numbers, strict=True))
    else:
        firsts = [number[0] for number in numbers]
        cycle = _periods_in_year(times.column.name, shapes[0])
        later, sure = _after_new_year(firsts, cycle, times.codes)
        keys = [
            (number[0] + max(firsts) if next_year else number[0], number)
            for number, next_year in zip(numbers, later, strict=True)
        ]
        days = not shapes[0] and "/" in texts[0] and {1, 12} <= set(np.concatenate(numbers))
        if days or not (sure or shapes[0] == "m"):  # as 12/28 and 1/4, or weeks 1-20 and 35-52
            doubt = "If that is wrong at New Year, give the year too, as in --time year week."
        elif any(later):
            taken = f"{times.column.name!r} has no year, and was taken to run over New Year."
    start: Any
    if not any(years) and max(map(len, numbers)) == 1:  # the one number also tells the gaps
        start = [number for number, _ in keys]
    else:  # only the ranks are known
        start = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    unit = "numbers" if plain else "labels"
    return replace(times, start=pd.Index(start), unit=unit, doubt=doubt, taken=taken)


def _periods_in_year(column_name: object, shape: str) -> int:
    """After how many periods the labels' numbers start again; 0 for days, which go on."""
    if shape == "q":
        return 4
    name = f"{column_name} {shape}"
    if shape == "m" or MONTH_NAME.search(name):
        return 12
    return 0 if "day" in name.lower() else 52


def _one_series(years: Sequence[int], shapes: Sequence[str], numbers: Sequence[list[int]]) -> bool:
    """Whether labels differ only in numbers that tell their order, unlike 30/03 and 06/04."""
    if len(set(shapes)) > 1 or any(years) != all(years) or not (all(years) or all(numbers)):
        return False
    keys = sorted(zip(years, numbers, strict=True))
    agree = all((a, x[-1:]) <= (b, y[-1:]) for (a, x), (b, y) in pairwise(keys))
    return (agree or shapes[0][:2].strip() == "m") and all(a != b for a, b in pairwise(keys))


def _after_new_year(numbers: list[Any], cycle: int, codes: np.ndarray) -> tuple[list[bool], bool]:
    """Which weeks or months with no year come after New Year, and whether that is sure.

    New Year shows as a long gap or, if the rows (``codes``) are in order of time, as their fall.
    """
    first, sure = -np.inf, True
    if cycle and min(numbers) == 1 and max(numbers) - cycle in (0, 1):
        gap, later = max((later - number, later) for number, later in pairwise(sorted(numbers)))
        listed = (np.diff(pd.unique(codes[codes >= 0][::-1])) < 0).all()
        falls = sum(later < number for number, later in pairwise(numbers))
        if listed and falls == 1 and numbers[0] > numbers[-1] and len(numbers) > 2:
            first = numbers[0]
        elif gap > max(cycle / 4, 2):  # over a quarter of a year hints at it; over half settles it
            first, sure = later, gap > cycle / 2
    return [number < first for number in numbers], sure
