"""Dates, weeks and months as people write them."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta

from epiweeks import Week

# Formats for a date whose separators have become single spaces.
CLEAR = ["%Y %m %d", "%Y %m", "%Ym%m", "%Y m%m", "%G w%V %u", "%Gw%V %u", "%d%b%Y"] + [
    layout.replace("M", month)
    for layout in ("%d M %Y", "M %d %Y", "%Y M %d", "%d M %y", "M %Y", "%Y M")
    for month in ("%b", "%B")
]
ORDERS = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"], "ymd": ["%y %m %d"]}
CLOCK = re.compile(
    r"[t ](1?\d|0\d|2[0-3]):([0-5]\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[+-][\d:]+)?$"
)
DECORATION = re.compile(r"^(x(?=\d)|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)|(?<=\d)(st|nd|rd|th)\b")
FOOTNOTE = re.compile(
    r"(?<=\d) ?(\((?![a-z]\d).*\)|\[.*\]|[*†‡¹²³]+|[per]|prov\S*|prelim\S*)$", re.IGNORECASE
)

YEAR = r"(?P<year>(?:19|20)\d\d)"
WEEK_WORD = r"(?:(?:epi|mmwr|iso) ?)?(?:week|wk|[kec]?w|woche|sem[a-z]*ne|semana|se|s(?=\d\d))"
WEEK = rf"{WEEK_WORD}[-._ ]*(?P<number>\d\d?)"
WEEKS = (rf"x?{YEAR}[-/._, ]*{WEEK}", rf"{WEEK}(?:[-/._, ]+| of ){YEAR}")
PAIRS = (rf"x?{YEAR}[-/._ \u2013]?(?P<number>\d\d?)", rf"(?P<number>\d\d?)[-/._ ]{YEAR}")
SYSTEMS = {"iso": "iso", "mmwr": "cdc"}  # ISO weeks begin on Monday, and the CDC's on Sunday

Pair = tuple[int, int]  # a year, and the number of a week or month in it


def to_date(text: str, order: str) -> datetime | None:
    """``text`` as a date, in local time; ``order`` settles those like 01/02/2020."""
    text, time = text.lower(), timedelta()
    if clock := CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
        text = text[: clock.start()]
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", text)
    text = re.sub(r"[-/.,_ ]+", " ", DECORATION.sub("", text)).strip().replace("sept ", "sep ")
    for layout in CLEAR + ORDERS[order]:
        with suppress(ValueError):
            return datetime.strptime(text, layout) + time
    return None


def unmarked(texts: Collection[str]) -> list[str]:
    """Times without their footnotes, as in "2022 (provisional)", unless those tell them apart."""
    bare = [FOOTNOTE.sub("", text) for text in texts]
    marks = Counter(new for old, new in set(zip(texts, bare, strict=True)) if old != new)
    return bare if max(marks.values(), default=0) < 2 else list(texts)


def to_pair(text: str, patterns: Collection[str] = WEEKS + PAIRS) -> Pair | None:
    """The year and the number in 2020-W08 (``WEEKS``) or in a bare 2020-08 (``PAIRS``)."""
    found = next(filter(None, (re.fullmatch(form, text.lower()) for form in patterns)), None)
    return None if found is None else (int(found["year"]), int(found["number"]))


def first_day(pair: Pair | None, periods: str) -> datetime | None:
    """When a period of "months", or of "iso" or "mmwr" weeks, begins; None if it does not exist."""
    with suppress(ValueError):
        if pair is not None and periods == "months":
            return datetime(*pair, 1)
        if pair is not None:
            return datetime.fromordinal(Week(*pair, SYSTEMS[periods]).startdate().toordinal())
    return None


def week_system(pairs: Collection[Pair]) -> str:
    """ISO, unless more of the weeks exist as MMWR weeks, or follow each other more closely."""

    def misfit(system: str) -> tuple[int, int]:
        days = sorted(filter(None, (first_day(pair, system) for pair in pairs)))
        return -len(days), (days[-1] - days[0]).days if days else 0

    return min(SYSTEMS, key=misfit)
