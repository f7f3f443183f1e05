"""Read SaTScan's case, coordinates and population files, by SaTScan's own rules."""

import re
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning.dates import full_year, span
from rstgam.errors import InputError, name_some
from rstgam.io.archives import unpacked
from rstgam.io.cells import Sheet
from rstgam.io.counts import read_counts
from rstgam.io.delimited import decode
from rstgam.io.files import FilePath, note, option, record, recording
from rstgam.io.identifiers import respell
from rstgam.io.layout import to_columns
from rstgam.io.numbers import parse_numbers

FIELD = re.compile(r'"([^"]*)"|([^\s\x1a\ufeff]+)')
DATE = re.compile(r"(\d+)[-/.*](\d+)(?:[-/.*](\d+))?")
TAGS = {"<identifier>": "location", "<#cases>": "cases", "<time>": "date"}  # of a heading line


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
    between its dates. Covariates are added over, not adjusted for.

    Parameters
    ----------
    cases, coordinates, population
        The files; the last two are by default the .geo and the .pop beside ``cases``.
    lonlat
        Whether the coordinates are latitude and longitude, ``lat`` and ``lon``, or ``x`` and ``y``.
    date_order
        Overrules SaTScan's order: the year first or, if it has four digits, after month and day.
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
        if len(counts.header) > 2 + counts.has("date"):
            note(f"{counts.source}: its covariates were added over, and not adjusted for.")
        table = read_counts(
            _dated(counts, date_order), count="cases", location="location", covariates=places,
            time="date" if counts.has("date") else None, absent="zero", sum=True,
            columns=[*coords, *options.pop("columns", ())], date_order=date_order,
            periods=options.pop("periods", None) or "months", **options,
        )  # fmt: skip
        if people is None:
            note("There is no population file, so a large place stands out by its size alone.")
        else:
            table["population"] = _population(_dated(people, date_order), table)
    table.attrs["record"][1:] = lines
    return table


def _sheet(path: FilePath, names: list[str], encoding: str | None) -> Sheet:
    """A file's fields. It has no comments, but may open with lines that hold no number."""
    with unpacked(path) as (file, _):
        fields = (
            [a or b for a, b in FIELD.findall(line)] for line in decode(file, encoding).splitlines()
        )
    rows = [(line, row) for line, row in enumerate(fields, start=1) if row]
    while rows[1:] and not any(re.match(r"[-+<.]?\d", field) for field in rows[0][1][1:]):
        line, heading = rows.pop(0)
        note(f"{file.name}: line {line} was skipped as a heading.")
        names = (
            [TAGS.get(tag, tag) for tag in heading]
            if "<#cases>" in heading and "<identifier>" in heading
            else names
        )
    width = len(rows[0][1]) if rows else 0
    for line, row in rows or [(1, [])]:
        if len(row) != width or width < 2:
            raise InputError(
                f"{file.name}, line {line}: {len(row)} fields, where SaTScan has "
                f"{name_some(names)} on every line, with spaces between them and none within."
            )
    names = ["location", "population"] if width == 2 and "population" in names else names
    header = [*names, *(f"covariate {n}" for n in range(1, width))][:width]
    return Sheet(file.name, header, to_columns(file.name, iter(rows), width, "string"), ".")


def _is_covariate(counts: Sheet, people: Sheet | None) -> bool:
    """Whether the third field of a case is no time: the population file has as many covariates."""
    if people is None or len(people.header) == 3 or len(people.header) != len(counts.header) + 1:
        return not counts.body[2].str.contains(r"\d").any()
    return bool(counts.body[2].isin(people.body[3]).any())


def _dated(sheet: Sheet, order: str | None) -> Sheet:
    """``sheet`` with its dates as 2020-03-31 or 2020-03. Whole numbers stay as they are."""

    def written(text: str) -> str:
        found = DATE.fullmatch(text)
        if not found or (order and found[3]):
            return text
        parts = list(filter(None, found.groups()))
        year = parts.pop(-1 if len(parts[-1]) == 4 else 0)
        if len(year) < 3:
            note(
                f"{sheet.source}: as in SaTScan, a year of two digits comes first, so 05/03/10 is "
                f"10 March 2005. If that is wrong, set {option('date_order')}."
            )
        return "-".join([str(full_year(year)), *(part.zfill(2) for part in parts)])

    if (place := sheet.find("date")) is not None:
        sheet.body[place] = sheet.body[place].map(cache(written))
    return sheet


def _population(sheet: Sheet, table: pd.DataFrame) -> np.ndarray:
    """Each row's population: level before the first census and after the last, linear between."""
    cells = sheet.cells("population")
    values = parse_numbers(cells, ".", ())
    cells.refuse(~(values >= 0), "is not a population.")
    sizes, census, times = cells.spread(values), np.zeros(len(sheet.body)), table.get("date")
    if sheet.has("date") and sheet.body[1].nunique() > 1:
        cells, how = sheet.cells("date"), "the mean" if times is None else "interpolated"
        years = np.array([_year(text) for text in cells.values])
        cells.refuse(np.isnan(years), "is not like SaTScan's 2020, 2020/03 or 2020/03/31.")
        census = years[cells.codes]
        record(f"The population is {how} between its dates.")
    if times is not None:
        times = times.astype("category").map(_year).to_numpy(float)
        times += 14 / 365 * (table.attrs.get("periods") == "months")
        if max(t.min() for t in (census, times)) > 1700:  # then the other's 73 is a year too
            census, times = (t + (t < 100) * (1900 + 100 * (t < 50)) for t in (census, times))
    places = respell(sheet.body[0], table["location"].unique())
    totals = sizes.groupby([places.rename("location"), census]).sum()
    result, rows = np.full(len(table), np.nan), table.groupby("location").indices
    for name, known in totals.groupby(level=0):
        years = known.index.get_level_values(1).to_numpy()
        result[rows[name]] = (
            known.mean() if times is None else np.interp(times[rows[name]], years, known)
        )
    if len(lost := table["location"][np.isnan(result)].unique()):
        note(f"{sheet.source} has no population for {name_some(lost, 10)}.")
    return result


def _year(time: object) -> float:
    """A time as a year with a fraction, or NaN. A year means 1 July, and a month its 15th."""
    if re.fullmatch(r"-?\d+", str(time)):
        return int(str(time)) + 0.5
    start, _, unit = span(str(time))
    if start is None:
        return np.nan
    days = (start - datetime(start.year, 7, 1)).days + 14 * (unit == "months")
    return start.year + 0.5 + days / 365.25
