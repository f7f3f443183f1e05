"""Read SaTScan's case, coordinates and population files, by SaTScan's own rules."""

import re
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning.dates import FIRST_SHORT_YEAR, YEAR, full_year, span
from rstgam.cleaning.identifiers import match_key
from rstgam.errors import InputError, counted, name_some
from rstgam.io.archives import unpacked
from rstgam.io.cells import Sheet
from rstgam.io.counts import read_counts
from rstgam.io.delimited import decode
from rstgam.io.files import FilePath, note, option, record, recording
from rstgam.io.identifiers import respell
from rstgam.io.layout import to_columns
from rstgam.io.numbers import parse_numbers, reading

FIELD = re.compile(r'"([^"]*)"|([^\s\x1a\ufeff]+)')
DATE = re.compile(r"(\d+)[-/.*](\d+)(?:[-/.*](\d+))?")
GENERIC = re.compile(r"-?\d{1,5}")  # a time that only counts; a longer number may spell a date
TAGS = {"<identifier>": "location", "<#cases>": "cases", "<time>": "date"}  # of a heading line
MID_YEAR, DAYS_TO_MID_MONTH = 0.5, 14  # SaTScan dates a year on 1 July, and a month on its 15th
DAYS_IN_COMMON_YEAR, DAYS_IN_MEAN_YEAR = 365, 365.25
EARLIEST_YEAR = 1700  # a time beyond this is a year of the calendar, not the number of a period


def read_satscan(
    cases: FilePath,
    coordinates: FilePath | None = None,
    population: FilePath | None = None,
    *,
    lonlat: bool = False,
    encoding: str | None = None,
    date_order: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read SaTScan's files as columns ``location``, ``date``, ``cases`` and ``population``.

    As in SaTScan, rows are added up, absent ones are zero, and the population is interpolated
    between its dates. Covariates that both files have are adjusted for by indirect
    standardization: each stratum's population is weighted by its rate over the overall rate.

    Parameters
    ----------
    cases, coordinates, population
        The files; the last two are by default the .geo and the .pop beside ``cases``.
    lonlat
        Whether the coordinates are latitude and longitude, ``lat`` and ``lon``, or ``x`` and ``y``.
    date_order
        Overrules SaTScan's order: the year first or, if it has four digits, after month and day.
        It is needed for dates like 05/03/10.
    encoding, **options
        As in ``read_counts``, such as ``start`` and ``end``.
    """
    if coordinates is None:
        suffixes = (".GEO", ".POP") if Path(cases).suffix.isupper() else (".geo", ".pop")
        coordinates, beside = map(Path(cases).with_suffix, suffixes)
        population = population or (beside if beside.exists() else None)
    if population is not None and Path(population).suffix.lower() == ".ctl":
        raise InputError(
            f"{Path(population).name} is a control file. Give a table with the cases and the cases "
            "plus controls, as --count and --exposure, with --family binomial."
        )
    coords = ["lat", "lon"] if lonlat else ["x", "y"]
    with recording() as lines:
        counts = _sheet(cases, ["location", "cases", "date"], encoding)
        places = _sheet(coordinates, ["location", *coords], encoding)
        if len(places.header) != 3:
            raise InputError(f"{places.source}: each line must be a location and two coordinates.")
        people = (
            _sheet(population, ["location", "date", "population"], encoding) if population else None
        )
        if counts.header[2:3] == ["date"] and _is_covariate(counts, people):
            counts.header[2] = "covariate"
        counts = _dated(counts, people, date_order)
        table = read_counts(
            counts, count="cases", location="location", covariates=places,
            time="date" if counts.has("date") else None, absent="zero", sum=True,
            columns=[*coords, *options.pop("columns", ())], date_order=date_order,
            periods=options.pop("periods", None) or "months", **options,
        )  # fmt: skip
        if _covariates(counts) and not (people and _covariates(people)):
            note(
                f"{counts.source}: its covariates have no populations, so the cases were added up "
                "over them, and the fit is not adjusted for them."
            )
        if people is None:
            note("There is no population file, so a large place stands out by its size alone.")
        else:
            table["population"] = _population(_dated(people, counts, date_order), counts, table)
    table.attrs["record"][1:] = lines
    return table


def _sheet(path: FilePath, names: list[str], encoding: str | None) -> Sheet:
    """A file's fields. It has no comments, but may open with lines that hold no number."""
    with unpacked(path) as (file, _):
        text = decode(file, encoding)
    fields = ([a or b for a, b in FIELD.findall(line)] for line in text.splitlines())
    rows = [(line, row) for line, row in enumerate(fields, start=1) if row]
    while rows[1:] and not any(re.match(r"[-+<.]?\d", field) for field in rows[0][1][1:]):
        line, heading = rows.pop(0)
        note(f"{file.name}: line {line} was skipped as a heading.")
        if "<#cases>" in heading and "<identifier>" in heading:
            names = [TAGS.get(tag, tag) for tag in heading]
    width = len(rows[0][1]) if rows else 0
    for line, row in rows or [(1, [])]:
        if len(row) != width or width < 2:
            raise InputError(
                f"{file.name}, line {line}: {counted(len(row), 'field', 'fields')}, where "
                f"SaTScan has {name_some(names)} on every line, with spaces between them and none "
                "within."
            )
    names = ["location", "population"] if width == 2 and "population" in names else names
    header = [*names, *(f"covariate {n}" for n in range(1, width))][:width]
    return Sheet(file.name, header, to_columns(file.name, iter(rows), width, "string"), ".")


def _is_covariate(counts: Sheet, people: Sheet | None) -> bool:
    """Whether the third field of a case is no time: the population file has as many covariates."""
    if people is None or len(people.header) == 3 or len(people.header) != len(counts.header) + 1:
        return not counts.body[2].str.contains(r"\d").any()
    return bool(counts.body[2].isin(people.body[3]).any())


def _covariates(sheet: Sheet) -> list[int]:
    return [place for place, title in enumerate(sheet.header) if title.startswith("covariate")]


def _dated(sheet: Sheet, other: Sheet | None, order: str | None) -> Sheet:
    """``sheet`` with its dates as 2020-03-31 or 2020-03, and whole years if they pass 2000."""
    texts = _times(sheet)
    if not texts:
        return sheet
    short = [text for text in texts if re.fullmatch(r"\d\d?(\D\d\d?){2}", text)]
    if short and not order and any(all(span(t, o)[0] for t in short) for o in ("dmy", "mdy")):
        raise InputError(
            f"{sheet.source}: {short[0]!r} could have the year first, as SaTScan reads it, or "
            f"last. Set {option('date_order')} to ymd, dmy or mdy."
        )
    beside = [text for text in (_times(other) if other else []) if len(text) <= 2]
    if _pass_2000(texts + beside):
        written = {text: str(full_year(text)) for text in texts}
        record(f"{sheet.source}: times of two digits were read as years, from 1950 to 2049.")
    else:
        written = {text: _written(text, order) for text in texts}
    body, place = sheet.body.copy(), sheet.header.index("date")
    body[place] = body[place].map(written)
    generic = all(GENERIC.fullmatch(text) for text in written.values())
    return replace(sheet, body=body, generic_times=generic)


def _times(sheet: Sheet) -> list[str]:
    return sheet.body[sheet.find("date")].unique().tolist() if sheet.has("date") else []


def _pass_2000(texts: list[str]) -> bool:
    """Whether the times are years like 98, 99, 00 and 01, and so lie closer together as years."""
    if not all(re.fullmatch(rf"\d\d?|{YEAR}", text) for text in texts):
        return False
    like_years = {"99", "0"} <= set(texts) or any(re.match(r"0\d|\d{4}", text) for text in texts)
    return like_years and np.ptp([*map(full_year, texts)]) < np.ptp([*map(int, texts)])


def _written(text: str, order: str | None) -> str:
    """A date with its whole year first. Any other text stays as it is."""
    if not (found := DATE.fullmatch(text)):
        return text
    if order and found[3]:
        start = span(text, order)[0]
        return f"{start:%Y-%m-%d}" if start else text
    parts = list(filter(None, found.groups()))
    year = parts.pop(-1 if len(parts[-1]) == 4 else 0)
    return "-".join([str(full_year(year)), *(part.zfill(2) for part in parts)])


def _population(sheet: Sheet, counts: Sheet, table: pd.DataFrame) -> np.ndarray:
    """Each row's population: level before the first census and after the last, linear between."""
    cells = sheet.cells("population")
    values = parse_numbers(cells, ".", ())
    cells.refuse(~(values >= 0), "is not a population.")
    sizes = cells.spread(values)
    times = table.get("date")
    census = np.zeros(len(sheet.body))  # the date of each line, as a year with a fraction
    if sheet.has("date") and sheet.body[1].nunique() > 1:
        cells = sheet.cells("date")
        years = np.array([_year(text) for text in cells.values])
        cells.refuse(np.isnan(years), "is not like SaTScan's 2020, 2020/03 or 2020/03/31.")
        census = years[cells.codes]
        how = "the mean" if times is None else "interpolated"
        record(f"The population is {how} between its dates.")
    if times is not None:
        times = times.astype("category").map(_year).to_numpy(float)
        if table.attrs.get("periods") == "months":  # which the table shows by their first days
            times = times + DAYS_TO_MID_MONTH / DAYS_IN_COMMON_YEAR
        if max(census.min(), times.min()) > EARLIEST_YEAR:  # then the other's 73 is a year too
            census, times = _with_century(census), _with_century(times)
    places = respell(sheet.body[0], table["location"].unique()).rename("location")
    adjusted = bool(_covariates(counts) and _covariates(sheet))
    strata = _strata(sheet) if adjusted else np.zeros(len(sheet.body))
    totals = sizes.groupby([places, census, strata]).sum().unstack(fill_value=0)
    rows = table.groupby("location").indices

    def at_times(name: object, known: pd.DataFrame) -> np.ndarray:
        """A place's population, with a row for each of its times and a column for each stratum."""
        if times is None:
            return known.to_numpy().mean(axis=0, keepdims=True)
        years = known.index.get_level_values(1).to_numpy()
        return np.column_stack([np.interp(times[rows[name]], years, n) for n in known.to_numpy().T])

    by_place, weights = totals.groupby(level=0), np.ones(totals.shape[1])
    if adjusted:
        person_time = sum(at_times(*place).sum(axis=0) for place in by_place)
        weights = _relative_rates(counts, table, pd.Series(person_time, totals.columns), sheet)
    result = np.full(len(table), np.nan)
    for name, known in by_place:
        result[rows[name]] = at_times(name, known) @ weights
    if len(lost := table["location"][np.isnan(result)].unique()):
        note(f"{sheet.source} has no population for {name_some(lost, 10)}.")
    return result


def _with_century(years: np.ndarray) -> np.ndarray:
    """Years with fractions, in which those of two digits are completed as by ``full_year``."""
    century = np.where(years < FIRST_SHORT_YEAR % 100, 2000, 1900)
    return np.where(years < 100, years + century, years)


def _strata(sheet: Sheet) -> pd.Series:
    """Each line's covariates as one text, in which 01 is 1 and letter case does not matter."""
    first, *others = (sheet.body[place].map(cache(match_key)) for place in _covariates(sheet))
    return first.str.cat(others, sep=" ") if others else first


def _relative_rates(
    counts: Sheet, table: pd.DataFrame, person_time: pd.Series, people: Sheet
) -> np.ndarray:
    """Each stratum's rate over the overall rate, in the window and where there is a population."""
    lines = counts.body
    if counts.has("date"):
        dates = lines[counts.find("date")]
        lines = lines[dates.isin(dates[dates.index.isin(table.index)])]
    sized = respell(people.body[0], table["location"].unique()).dropna().unique()
    lines = lines[respell(lines[0], sized).reindex(lines.index).notna()]
    strata = _strata(counts)[lines.index]
    cases = lines[1].map(lambda text: reading(text, ".")).groupby(strata).sum()
    if len(lost := cases.index[cases > 0].difference(person_time.index[person_time > 0])):
        raise InputError(
            f"{counts.source}, line {strata.eq(lost[0]).idxmax()}: {people.source} has no "
            f"population with the covariates {lost[0]!r}, only {name_some(person_time.index)}. "
            "Give both files the same covariates, in the same order."
        )
    record("The population is adjusted for the covariates, by indirect standardization.")
    rates = (cases / person_time).reindex(person_time.index).fillna(0)
    return (rates * person_time.sum() / cases.sum()).fillna(1).to_numpy()


def _year(time: object) -> float:
    """A time as a year with a fraction, or NaN. A year means 1 July, and a month its 15th."""
    if re.fullmatch(r"-?\d+", str(time)):
        return int(str(time)) + MID_YEAR
    start, _, unit = span(str(time))
    if start is None:
        return np.nan
    days = (start - datetime(start.year, 7, 1)).days
    if unit == "months":
        days += DAYS_TO_MID_MONTH
    return start.year + MID_YEAR + days / DAYS_IN_MEAN_YEAR
