"""Why a location has several rows at one time, and what to do about it."""

import re

import pandas as pd

from rstgam.errors import name_some

REGION = re.compile(r"(?<![a-z])(state|province|region|country|bundesland|canton)", re.I)
POSITION = re.compile(r"(?<![a-z])(lat|latitude|lon|long|longitude|lng|x|y|fips)(?![a-z])", re.I)
YEAR = re.compile(r"(?<![a-z])(year|yr|jahr|année|año|season)", re.I)
TIME = re.compile(rf"{YEAR.pattern}|date|time|week|month|period", re.I)


def remedy(rows: pd.DataFrame, count: str, location: str, time: str | None = None) -> str:
    """Advice for the ``rows`` of one location and time, from the columns in which they differ."""
    plain = rows.astype(str)
    splits = plain.nunique(dropna=False)
    differing = [name for name in splits.index[splits > 1] if name not in (count, f"{count}_upper")]

    def named(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in differing if pattern.search(str(name))]

    decimal_times = time is not None and rows[time].dtype.kind == "f"
    if decimal_times and plain[time].str.fullmatch(r"\d{4}\.[1-5]").all():
        return "As numbers, 2020.1 and 2020.10 are one time: read the column as text."
    if not differing:
        return (
            "Nothing else tells the rows apart. Remove them if they are copies or superseded; if "
            "each holds cases of its own, add them up with --sum (sum= in io.read_counts)."
        )
    if places := named(REGION) + named(POSITION):
        words = [n for n in differing if rows[n].dtype.kind != "f" and n not in named(POSITION)]
        second = [*named(REGION), *sorted(words, key=lambda n: plain[n].nunique()), *places][0]
        return (
            f"They differ in {name_some(map(repr, dict.fromkeys([second, *places])))}, so "
            "different places share one name. "
            f'Name them by a column of codes, or by both columns: --location "{location}" '
            f'"{second}" (a list for location= in io.read_counts).'
        )
    years = [name for name in named(YEAR) if plain[name].str.match(r"\d{4}").all()]
    if times := years if time else named(TIME):
        both = f'"{times[0]}" "{time}"' if time else f'"{times[0]}"'
        return f"They differ in {times[0]!r}: name the time column, as in --time {both}."
    return (
        f"They differ in {name_some(map(repr, differing))}. If they are groups within one place, "
        "add them up with --sum (sum= in io.read_counts); if they are different places, give "
        "--location the column that tells them apart as well; if times, name the time column; if "
        "measures, keep the rows of one."
    )
