"""Bring a long or a wide sheet to one row per location and time, and join a second sheet on."""

import numpy as np
import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io import dates, numbers
from rstgam.io.cells import Cells, Sheet, as_text
from rstgam.io.files import check_size, note
from rstgam.io.identifiers import identified_rows, respell
from rstgam.io.tables import Reader
from rstgam.model.cells import name_rows


def time_headers(sheet: Sheet) -> list[int]:
    """The positions of the columns that are named by a date or, failing that, by a number."""
    named = list(enumerate(sheet.header))
    found = [place for place, title in named if dates.is_date(title)]
    return found or [place for place, title in named if dates.NUMBER.fullmatch(title)]


def is_wide(sheet: Sheet, count: str, time: str | None) -> bool:
    """Whether ``sheet`` has a column for each time in place of a count and a time column."""
    named = [name for name in (count, time) if name is not None and sheet.find(name) is not None]
    return not named and len(time_headers(sheet)) > 1


def long_rows(
    reader: Reader, sheet: Sheet, places: pd.Series, count: str, time: str | None
) -> pd.DataFrame:
    """The location, time and count in each row of a long sheet."""
    table = places.to_frame()
    if time is not None:
        table[time] = _known_times(reader, sheet.cells(time))
    table[count] = _counts(reader, sheet, sheet.cells(count))
    return table


def wide_rows(
    reader: Reader, sheet: Sheet, places: pd.Series, count: str, time: str
) -> pd.DataFrame:
    """The location, time and count in each cell of a sheet that has a column for each time."""
    columns = time_headers(sheet)
    check_size(sheet.source, "rows", len(columns) * len(places))
    between = [sheet.header[p] for p in sorted(set(range(columns[0], columns[-1])) - set(columns))]
    if any(between):
        listed = name_some(map(repr, filter(None, between)))
        note(f"{sheet.source}: {listed} stands among the dates, but was not read as one.")
    titles = [sheet.header[place] for place in columns]
    if not dates.is_date(titles[0]):  # numbers may well name something other than times
        note(f"{sheet.source} has no column {count!r}: counts were read from {name_some(titles)}.")
    header = pd.Series(titles, pd.Index(np.add(columns, 1), name="position"), name=time)
    times = _known_times(reader, Cells.of(f"{sheet.source} (header)", header))
    index = pd.MultiIndex.from_product([titles, places.index]).swaplevel()
    stacked = pd.concat([sheet.body[place] for place in columns]).set_axis(index)
    table = pd.concat([places] * len(columns)).to_frame()
    table[time] = times.repeat(len(places)).to_numpy()
    table[count] = _counts(reader, sheet, Cells.of(sheet.source, stacked)).to_numpy()
    return table


def sort_rows(source: str, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sort by ``keys`` (the location, and the time if any), which must not repeat."""
    repeated = table.duplicated(keys, keep=False).to_numpy()
    if repeated.any():
        first = table.loc[repeated, keys].iloc[0]
        rows = name_rows(table.index, (table[keys] == first).all(axis=1).to_numpy())
        remedy = "Remove" if len(keys) > 1 else "Name the time column if there is one, or remove"
        raise InputError(
            f"{source}, {rows}: location {' at time '.join(map(as_text, first))} appears more than "
            f"once. {remedy} the duplicates or add them up ({repeated.sum():,} rows in all)."
        )
    return table.sort_values(keys)


def matching_lines(
    reader: Reader, table: pd.DataFrame, keys: list[str], sheet: Sheet, identifier: str
) -> pd.Series:
    """For each row of ``table``, the line of ``sheet`` with its location (and time), or NaN."""
    sheet, names = identified_rows(sheet, identifier)
    location, ours = keys[0], table[keys[0]].unique()
    other = respell(names, ours).rename(location).to_frame()
    if keys[1:] and sheet.find(keys[1]) is not None:
        other[keys[1]] = _known_times(reader, sheet.cells(keys[1]))
    other = sort_rows(sheet.source, other.dropna(), list(other.columns))
    shared = list(other.columns)
    found = pd.MultiIndex.from_frame(other).get_indexer(pd.MultiIndex.from_frame(table[shared]))
    if (found < 0).all():
        raise InputError(
            f"{sheet.source}: no row matches the counts by {' and '.join(map(repr, shared))}. Its "
            f"locations are {name_some(names.unique(), 3)}; the counts' are {name_some(ours, 3)}."
        )
    if (found < 0).any():
        lost = table.loc[found < 0, shared].drop_duplicates().itertuples(index=False)
        listed = name_some((" at ".join(map(as_text, row)) for row in lost), 10)
        note(f"{sheet.source} has no row for {listed}. Its columns are missing there.")
    return pd.Series(other.index[found]).where(found >= 0)


def _known_times(reader: Reader, cells: Cells) -> pd.Series:
    cells.refuse([value == "" for value in cells.values], "is empty, and every row needs a time.")
    return reader.times(cells)


def _counts(reader: Reader, sheet: Sheet, cells: Cells) -> pd.Series:
    counts = numbers.parse_numbers(cells, sheet.decimal, reader.missing)
    cells.refuse(counts < 0, "is negative, which a count cannot be. Correct it or empty the cell.")
    cells.refuse(np.abs(counts - counts.round()) > 1e-9, "is not a whole number.")
    return cells.spread(counts.round())
