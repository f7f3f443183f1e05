"""One time as people write it, read as a start and an end."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

from epiweeks import Week

# The first moment, the one after the last, and the unit. An impossible time has only the unit.
Span = tuple[datetime | None, datetime | None, str]

MONTHS = [  # in English, German, French, Spanish, Portuguese, Italian, Dutch and Nordic languages
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
]
MEANINGS = {
    "": "x st nd rd th er e o de del of the iso mmwr cdc epi year yr 年 月 日 mon monday tue tues "
    "tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun sunday",
    "w": "week wk kw ew cw woche semaine semana se epiweek isoweek mmwrweek",
    "q": "quarter qtr quartal t trim trimestre",
    "h": "half semester semestre",
    "m": "month monat mois mes",
    **{"season 1": "winter", "season 3": "spring", "season 6": "summer", "season 9": "autumn fall"},
    **{"1": "i", "2": "ii", "3": "iii", "4": "iv"},
}
# A month may be cut to three letters, but for the French juin and juillet, which need four.
WORDS = {word: meaning for meaning, words in MEANINGS.items() for word in words.split()} | {
    name[:letters]: f"m {month}"
    for month, names in enumerate(MONTHS, start=1)
    for name in names.split()
    for letters in range(4 if name.startswith("jui") else 3, len(name) + 1)
}
YEAR = r"(?:1[7-9]|2[01])\d\d"
FIRST_SHORT_YEAR = 1950  # a year of two digits lies in the century from this one
CACHED_TEXTS = 100_000  # more than the distinct times of any likely table
FIELDS = str.maketrans(
    {
        "Y": rf"(?P<year>{YEAR})",
        "y": rf"(?P<year>{YEAR}|\d\d)",
        "N": r"(?P<number>\d\d?)",
        "D": r"(?P<day>\d\d?)",
        "U": r"(?P<unit>[wmqhs])",
        "W": r"(?P<unit>[wm])",
        "M": r"(?P<unit>m)",
        "Q": r"(?P<unit>q)",
        "X": r"(?P<day>\d{8})",  # meant as a date, but not with the year first
        "L": rf"(?P<last>{YEAR})",
    }
)
# Layouts of the ``words`` of a time. Those in ORDERS need to be told apart by the other times.
LAYOUTS = ["Y N D", "Y W N D", "D M N y", "M N D y", r"(?=\d{8}$)YND", "X", "Y U N", "U N Y"]
LAYOUTS += ["M N y", "Q N y", "N Q y", "N U Y", "Y N U", "Y N", "N Y", r"Y(?=\d\d$)N", "Y", "Y L"]
ORDERS = {"dmy": "D N y", "mdy": "N D y", "ymd": "y N D"}
SYSTEMS = {"iso": "iso", "mmwr": "cdc"}  # ISO weeks begin on Monday, and the CDC's on Sunday
UNITS = {"m": "months", "q": "quarters", "h": "halves", "s": "halves"}
MONTHS_IN = {"months": 1, "quarters": 3, "halves": 6}

CLOCK = re.compile(
    r"(?:[t ]|(?<=[a-z]{3}\d{4}):|(?<=[a-z]{3}\d\d):)"  # SAS writes 01MAR2021:00:00:00
    r"(1?\d|0\d|2[0-3]):([0-5]\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[+-][\d:]+)?$",
    re.IGNORECASE,
)
FOOTNOTE = re.compile(
    r"(?<=\d) ?(\((?![a-z]\d).*\)|\[.*\]|[*†‡¹²³]+|[per]|prov\S*|prelim\S*)$", re.IGNORECASE
)
UNTIL = re.compile(r" (?:to|until|bis|-) |\s?[\u2013\u2014]\s?|--|(?<=-\d\d)[/_](?=\d{4}-)")
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d+)?")


def span(text: str, order: str = "dmy", periods: str = "months") -> Span:
    """When ``text`` begins and ends, in local time. Its unit is "" if it is no time at all.

    ``order`` settles dates like 01/02/2020. ``periods`` says what 2011-12 is: "months",
    "seasons", or "iso" or "mmwr" weeks; that is also the calendar of 2011-W12.
    """
    clock = CLOCK.search(text)
    found = fields(text[: clock.start()] if clock else text, order)
    if not found:
        ends = [span(end, order, periods) for end in UNTIL.split(text) if end != text]
        units = [unit for _, _, unit in ends if unit]
        ends = [end for end in ends if [end[2]] == units[-1:]]  # Dec 30 - Jan 5, 2020 is not 2030
        return (ends[0][0], ends[-1][1], "ranges") if ends else (None, None, "")
    unit = _unit(found, periods)
    with suppress(ValueError, KeyError):
        start, end = _limits(found, unit, SYSTEMS.get(periods, "iso"))
        if clock and (time := _time_of_day(clock)):  # a moment; midnight stands for the whole day
            start += time
            end = start + timedelta(microseconds=1)
        return start, end, unit
    return None, None, unit


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """The time since midnight, from a match of ``CLOCK``."""
    hour, minute, second, half_of_day = clock.groups()
    hours = int(hour)
    if half_of_day:
        hours = hours % 12 + (12 if half_of_day.lower() == "pm" else 0)
    return timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))


@lru_cache(CACHED_TEXTS)
def words(text: str) -> str:
    """The numbers and words of a time in one spelling: "3. März 2020" is "3 m 3 2020"."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).lower())
    found = (WORDS.get(word, word) for word in re.findall(r"[0-9]+|[^\W0-9_]+", bare))
    return " ".join(filter(None, found))


@lru_cache(CACHED_TEXTS)
def fields(text: str, order: str = "dmy") -> dict[str, str]:
    """The ``FIELDS`` of the first layout that ``text`` has; none if there is no such layout."""
    found = (re.fullmatch(f.translate(FIELDS), words(text)) for f in [*LAYOUTS, ORDERS[order]])
    return next((match.groupdict() for match in found if match), {})


def full_year(digits: str) -> int:
    """A year; one of two digits is from 1950 to 2049."""
    if len(digits) > 2:
        return int(digits)
    return FIRST_SHORT_YEAR + (int(digits) - FIRST_SHORT_YEAR) % 100


def unmarked(texts: Collection[str]) -> list[str]:
    """Times without their footnotes, as in "2022 (provisional)", unless those tell them apart."""
    bare = [FOOTNOTE.sub("", text) for text in texts]
    marks = Counter(new for old, new in set(zip(texts, bare, strict=True)) if old != new)
    return bare if max(marks.values(), default=0) < 2 else list(texts)


def _unit(found: dict[str, str], periods: str) -> str:
    letter = found.get("unit")
    if "day" in found:
        return "days"
    if "number" not in found or (letter is None and periods == "seasons"):
        return "ranges"
    if letter == "w" or (letter == "s" and len(found["number"]) > 1):  # a semaine, not a semester
        return periods if periods in SYSTEMS else "iso"
    return UNITS.get(str(letter), periods)


def _limits(found: dict[str, str], unit: str, system: str) -> tuple[datetime, datetime]:
    year = full_year(found["year"])
    number, day = int(found.get("number", year % 100)), int(found.get("day", 1))
    if unit == "ranges":
        last = int(found.get("last", year + (number - year) % 100))
        return datetime(year, 1, 1), datetime(last + 1, 1, 1)
    if unit in MONTHS_IN:
        later, month = divmod(number * MONTHS_IN[unit], 12)
        first = datetime(year, (number - 1) * MONTHS_IN[unit] + 1, 1)
        return first, datetime(year + later, month + 1, 1)
    if unit == "days" and found.get("unit", "m") == "m":
        return datetime(year, number, day), datetime(year, number, day) + timedelta(1)
    first = datetime.fromordinal(Week(year, number, system).startdate().toordinal() + day - 1)
    return first, first + timedelta(1 if unit == "days" else 7)
