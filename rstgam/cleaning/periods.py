"""The true order of times that are labels: weeks, quarters, seasons, months and ranges."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from rstgam.cleaning import dates
from rstgam.errors import name_some

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SEASONS = {"winter": 1, "spring": 3, "summer": 6, "autumn": 9, "fall": 9}
NAMED = {**{name: month for month, name in enumerate(MONTHS, start=1)}, **SEASONS}
NAME = re.compile(rf"\b({'|'.join(NAMED)})(?:[a-z]*ary|ch|il|e|y|ust|t|[a-z]*ber)?\b")
ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
YEARS = re.compile(
    r"(?<!\d)(1[89]\d\d|20\d\d)( ?(?:[-/_\u2013]|to) ?(?:\d{4}|\d\d))?(?!\d)|(?<=q\d[- /])(\d\d)$"
)
UNTIL = re.compile(r" (?:to|until|bis|-) |\s?[\u2013\u2014]\s?|--|(?<=-\d\d)[/_](?=\d{4}-)")
WEEK_NAME = re.compile(r"week|woche|semaine|semana|(\b|_)(wk|kw|ew)(\b|_)", re.IGNORECASE)
MONTH_NAME = re.compile(r"month|monat|(\b|_)(mois|mes)(\b|_)", re.IGNORECASE)


def in_order(times: pd.Series) -> pd.Series:
    """``times`` as ordered categories where their values would not sort in the order of time.

    Dates, plain numbers, ordered categories and labels of no known order are returned as they are.
    """
    if times.dtype.kind in "mMb" or getattr(times.dtype, "ordered", False):
        return times
    values = times.dropna().unique().tolist()
    listed = values == times.dropna().drop_duplicates(keep="last").tolist()
    if values and all(isinstance(value, str) for value in values):
        labels = dates.unmarked([value.strip() for value in values])
        keys = _label_keys(labels, str(times.name), listed)
    elif all(isinstance(value, int | float) for value in values):
        keys = _wrapped(values, _cycle(str(times.name)), listed)
        keys = None if keys == values else keys
    else:
        keys = None
    if not keys:
        return times
    ordered = [values[place] for place in sorted(range(len(values)), key=keys.__getitem__)]
    return pd.Series(
        pd.Categorical(times.astype(object), ordered, True), times.index, name=times.name
    )


def doubt(times: pd.Series) -> str | None:
    """What ``in_order`` had to assume for the ordered ``times``, if no year settles it."""
    if times.dtype != "category":
        return None
    labels = [str(label).lower() for label in times.cat.categories]
    numbers = [int(found[0]) for label in labels if (found := re.search(r"\d+", label))]
    bare_winter = any(re.fullmatch(r"winter\W+\d{4}|\d{4}\W+winter", label) for label in labels)
    if bare_winter and not all("winter" in label for label in labels):
        remedy = "If a winter ends its year, write it as Winter 2019/20."
    elif numbers != sorted(numbers) and not any(re.search(r"\d\D+\d|\d{4}", x) for x in labels):
        remedy = "If they do not cross New Year, give the year too, as in --time year week."
    else:
        return None
    return f"{times.name!r} was put in the order {name_some(times.cat.categories, 8)}. {remedy}"


def are_year_ranges(pairs: Sequence[dates.Pair]) -> bool:
    """Whether labels like 2011-12 and 1974-78 are spans of years, and not months or weeks."""
    spans = {year: (number - year) % 100 for year, number in sorted(pairs)}
    apart = all(year + spans[year] <= later for year, later in pairwise(spans))
    regular = len(spans) == len(pairs) and (apart or len(set(spans.values())) == 1)
    telling = len(pairs) > 1 or any(number > 53 for _, number in pairs)
    return regular and telling and all(0 < span <= 15 for span in spans.values())


def _label_keys(labels: list[str], name: str, listed: bool) -> list[Any] | None:
    """Something to sort each label by, from the first reading that suits them all."""
    keys: list[Any] = [dates.to_pair(label) for label in labels]
    if all(keys):
        return keys
    firsts = [UNTIL.split(label)[0] for label in labels]
    readings = [[dates.to_date(first, order) for first in firsts] for order in ("dmy", "mdy")]
    if readings := [days for days in readings if all(days)]:
        return min(readings, key=lambda days: pd.Series(days).sort_values().diff().max())
    years, shapes, numbers = zip(*map(parts, labels), strict=True)
    if len(set(shapes)) > 1 or None in numbers or (any(years) and not all(years)):
        return None
    if not any(years):
        cycle = 12 if shapes[0] == "named" else _cycle(f"{name} {shapes[0]}")
        return _wrapped(list(numbers), cycle, listed)
    keys = [100 * year + number for year, number in zip(years, numbers, strict=True)]
    months = {12 * year + number for year, number in zip(years, numbers, strict=True)}
    return None if shapes[0] == "short" and max(months) - min(months) >= len(months) else keys


def parts(label: str) -> tuple[int, str, int | None]:
    """A label's first year (or 0), its other words, and the number of its period in that year."""
    text = re.sub(r"\b(iv|i{1,3})\b", lambda found: ROMAN[found[0]], label.lower())
    years = YEARS.search(text)
    year, rest = (int(years[1] or years[3]), YEARS.sub(" ", text)) if years else (0, text)
    spanning = bool(years and years[2])
    numbers = re.findall(r"\d+", rest)
    if named := NAME.search(rest):
        month = 12 if spanning and named[1] == "winter" else NAMED[named[1]]
        if len(numbers) == 1 and not year and re.fullmatch(r"[a-z]{3}-\d\d", text):
            return 2000 + int(numbers[0]), "short", month  # Mar-20, if it is not 20 March
        return year, "named", None if numbers or (spanning and named[1] in MONTHS) else month
    shape = re.sub(r"\d+(st|nd|rd|th)?|[\W_]", "", rest)
    number = int(numbers[0]) if numbers else 0 if year else None
    if number and spanning and re.fullmatch(dates.WEEK_WORD, shape):
        number = (number - 27) % 53  # the weeks of a season that runs from one summer to the next
    return year, shape, number


def _cycle(name: str) -> int:
    """After how many periods the numbers in a column of this name may start again at 1."""
    return 12 if MONTH_NAME.search(name) else 0 if re.search("day", name, re.IGNORECASE) else 52


def _wrapped(numbers: list[Any], cycle: int, listed: bool) -> list[Any]:
    """Weeks or months with no year, with those after New Year moved behind the others.

    New Year shows as a long gap or, if a table is ``listed`` in their order, as their one fall.
    """
    if not cycle or not numbers or min(numbers) != 1 or max(numbers) - cycle not in (0, 1):
        return numbers
    gap, first = max((later - number, later) for number, later in pairwise(sorted(numbers)))
    falls = sum(later < number for number, later in pairwise(numbers))
    if listed and falls == 1 and numbers[0] > numbers[-1] and len(numbers) > 2:
        first = numbers[0]
    elif gap <= cycle / 4:
        return numbers
    return [number + 100 * (number < first) for number in numbers]
