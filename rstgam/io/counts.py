"""From a file of counts to the long table that ``rstgam.fit`` takes."""

from collections.abc import Sequence

import pandas as pd

from rstgam.errors import InputError
from rstgam.io import shaping
from rstgam.io.cells import Sheet, header_key, no_column
from rstgam.io.cumulative import new_counts, warn_if_cumulative
from rstgam.io.files import FilePath, note, option
from rstgam.io.identifiers import identified_rows
from rstgam.io.numbers import MISSING
from rstgam.io.tables import Reader, as_names, whole_if_possible
from rstgam.io.windows import Time, window

WIDE_TIME = "date"  # the name of a wide table's times, unless the user gives one


def read_counts(
    path: FilePath,
    *,
    count: str,
    location: str,
    time: str | None = None,
    columns: Sequence[str] | None = None,
    covariates: FilePath | None = None,
    covariate_id: str | None = None,
    cumulative: bool = False,
    falls: str = "missing",
    start: Time = None,
    end: Time = None,
    categorical: Sequence[str] = (),
    missing: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read counts from CSV, TSV, Excel (.xlsx) or Parquet as one row per location and time.

    The index is the line in the file. What is ambiguous raises ``InputError``, and whatever is
    left out or assumed gives a ``DataWarning``.

    Parameters
    ----------
    count, location, time
        Column names, matched without regard to letter case, spaces and underscores. A file with
        no ``count`` column but a column for each date is wide: ``count`` and ``time`` (by default
        "date") then name the new columns. Locations are read as text.
    columns
        The other columns to read, by default all. "weekday" is made from the dates if need be.
    covariates, covariate_id
        A second file with more columns, joined by location (its column ``covariate_id``, by
        default ``location``) and also by time if it has that column.
    cumulative, falls
        Whether the counts are running totals, and what a falling total gives: "missing" (as does
        a later step that mostly regains the old total), "zero" or "error".
    start, end
        The first and the last time to keep.
    categorical, missing
        Columns to read as categories although they hold numbers; cell values that mean "unknown".
    sheet, encoding, decimal, date_order
        The Excel sheet, the encoding of text that is not Unicode, the decimal mark ("." or ",")
        and the order in dates like 01/02/03 ("dmy", "mdy" or "ymd"), where detection fails.
    """
    reader = Reader(encoding, decimal, date_order, as_names(missing), as_names(categorical))
    roles = [name for name in (location, time, count) if name is not None]
    if len(set(map(header_key, roles))) < len(roles):
        raise InputError(f"The location, time and count must be different columns, not {roles}.")
    wanted = None if columns is None else as_names(columns)
    first, places = identified_rows(reader.open(path, roles + (wanted or []), sheet), location)
    wide = shaping.is_wide(first, count, time)
    if wide:
        time = time or WIDE_TIME
        table = shaping.wide_rows(reader, first, places, count, time)
    else:
        table = shaping.long_rows(reader, first, places, count, time)
    keys = [location] if time is None else [location, time]
    table = shaping.sort_rows(first.source, table, keys)

    if time is None:
        if cumulative or start is not None or end is not None:
            raise InputError(f"Windows and cumulative counts need {option('time')}.")
    elif cumulative:
        table = new_counts(table, count, location, time, falls, (start, end))
    else:
        warn_if_cumulative(table, count, location)
        if start is not None or end is not None:
            table = window(table, time, start, end)
    table = table.assign(**{count: whole_if_possible(table[count])})

    sources = [(first, table.index.to_series())]
    taken = [
        *table.columns,
        *(first.header[place] for place in shaping.time_headers(first) if wide),
    ]
    if covariates is not None:
        taken.append(identifier := covariate_id or location)
        second = reader.open(covariates, [identifier, *(wanted or [])])
        sources.append((second, shaping.matching_lines(reader, table, keys, second, identifier)))
    for name in _unread(sources, taken) if wanted is None else wanted:
        if name not in table:
            table[name] = _column(reader, sources, name, table, time, wanted is not None).array
    return table


def _unread(sources: list[tuple[Sheet, pd.Series]], taken: list[str]) -> list[str]:
    done = {"", *map(header_key, taken)}
    return [
        title for sheet, _ in sources for title in sheet.header if header_key(title) not in done
    ]


def _column(
    reader: Reader,
    sources: list[tuple[Sheet, pd.Series]],
    name: str,
    table: pd.DataFrame,
    time: str | None,
    asked_for: bool,
) -> pd.Series:
    """The column ``name`` for the rows of ``table``, from the first sheet that has it."""
    having = [(sheet, lines) for sheet, lines in sources if sheet.find(name) is not None]
    if not having:
        if header_key(name) == "weekday" and time is not None and table[time].dtype.kind == "M":
            return table[time].dt.day_name()
        raise no_column(name, [sheet for sheet, _ in sources])
    sheet, lines = having[0]
    if having[1:]:
        note(f"Both files have a column {name!r}; the one in {sheet.source} was used.")
    used = sheet.keeping(sheet.body.index.isin(lines))
    column = reader.column(used, name) if asked_for else reader.any_column(used, name)
    if asked_for and column.dtype.kind not in "if":
        for value in sorted(v for v in column.dropna().unique() if v.lower() in MISSING):
            note(
                f"{sheet.source}: {value!r} in column {name!r} was read as a category. "
                f"If it means unknown, name it with {option('missing')}."
            )
    return column.reindex(lines.to_numpy())
