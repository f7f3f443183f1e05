"""Bring a sheet of any layout to rows of a location, a time and a count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rstgam.cleaning import repeats
from rstgam.cleaning.cells import name_rows
from rstgam.errors import InputError
from rstgam.io import dates, wide
from rstgam.io.cells import Cells, Sheet, as_text, no_column
from rstgam.io.files import note, option, record
from rstgam.io.identifiers import TOTAL, identified_rows, says
from rstgam.io.roles import Roles
from rstgam.io.tables import Reader

WIDE_TIME = "date"  # the name of a wide table's times, unless the user gives one
ALL_TIMES = re.compile(rf"{TOTAL.pattern}|all( \w+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    """A location and perhaps a time for each count, indexed by line."""

    sheet: Sheet
    table: pd.DataFrame
    cells: Cells | None  # the counts as they are written; None in a line list
    across: Sequence[int] = ()  # the columns that held the counts of a wide table


def find_rows(
    reader: Reader,
    sheet: Sheet,
    count: str,
    location: list[str],
    time: list[str],
    others: list[str],
    line_list: bool,
) -> Rows:
    """The rows of a long or a wide sheet, or of a line list; ``others`` are further columns."""
    if time and sheet.has(*time):
        sheet = _without_totals(sheet, time)
    if not line_list and not sheet.has(count) and not any(map(sheet.has, location)):
        time = time or [WIDE_TIME]
        if sheet.has(*time) and (columns := wide.place_columns(sheet, time, others)):
            times = read_times(reader, sheet, time)
            return Rows(
                sheet, *wide.places_across(sheet, times, columns, "_".join(location)), columns
            )
    sheet, places = identified_rows(sheet, location)
    if line_list:
        return _cases(reader, sheet, places, count, time)
    long = any(map(sheet.has, [count, *time]))
    if not long and len(across := wide.time_columns(sheet, count, location + others)) > 1:
        name = "_".join(time) or WIDE_TIME
        table, cells = wide.times_across(reader, sheet, places, across, count, name)
        return Rows(sheet, table, cells, list(across))
    table = places.to_frame()
    if time:
        times = dates.by_day(read_times(reader, sheet, time), places)
        table[times.name], table.attrs = times, times.attrs
    if not sheet.has(count):
        raise InputError(
            f"{no_column(count, [sheet])} If each row is one case, set {option('line_list')}."
        )
    return Rows(sheet, table, sheet.cells(count))


def read_times(reader: Reader, sheet: Sheet, time: list[str]) -> pd.Series:
    """The times in one column, or in several such as a year and a week."""
    cells = _time_cells(sheet, time)
    empty = np.array([value == "" for value in cells.values])
    cells.refuse(empty, "is empty, and every row needs a time.")
    return reader.times(sheet, cells)


def sort_rows(
    sheet: Sheet, table: pd.DataFrame, roles: Roles, across: Sequence[int] = ()
) -> pd.DataFrame:
    """Sort by the location, and the time if there is one, which must not repeat."""
    repeated = table.duplicated(roles.keys, keep=False).to_numpy()
    if not repeated.any():
        return table.sort_values(roles.keys)
    twins = table[repeated].sort_values(roles.keys).head(repeats.SAMPLE)
    first = twins[roles.keys].iloc[0]
    rows = name_rows(table.index, (table[roles.keys] == first).all(axis=1).to_numpy())
    written = (
        sheet.body.loc[twins.index]
        .drop(columns=list(across))
        .rename(columns=dict(enumerate(sheet.header)))
    )
    ours = {
        sheet.header[place]
        for name in [*roles.keys, roles.count]
        if (place := sheet.find(name)) is not None
    }
    written = written.loc[:, ~written.columns.duplicated() & ~written.columns.isin([*twins, *ours])]
    remedy = repeats.remedy(pd.concat([twins, written], axis="columns"), roles.count, *roles.keys)
    raise InputError(
        f"{sheet.source}, {rows}: location {' at time '.join(map(as_text, first))} appears more "
        f"than once ({repeated.sum():,} such rows in all). {remedy}"
    )


def _time_cells(sheet: Sheet, time: list[str]) -> Cells:
    parts = [sheet.cells(name) for name in time]
    return dates.with_year(parts) if parts[1:] else parts[0]


def _without_totals(sheet: Sheet, time: list[str]) -> Sheet:
    """Leave out the totals over time: "Total" stands for the time, or beside an empty one."""
    parts = [sheet.cells(name) for name in time]
    total = np.any([says(part, ALL_TIMES) for part in parts], axis=0)
    empty = np.any([says(part, re.compile("")) for part in parts], axis=0)
    if empty.any():
        body = sheet.body[empty]
        total[empty] |= np.any([says(Cells.of("", body[place]), TOTAL) for place in body], axis=0)
    if not total.any() or total.all():
        return sheet
    note(f"{sheet.source}: left out {name_rows(sheet.body.index, total)} as totals over time.")
    return sheet.keeping(~total)


def _cases(reader: Reader, sheet: Sheet, places: pd.Series, count: str, time: list[str]) -> Rows:
    """A line list, in which a case belongs to its day, whatever the hour."""
    if sheet.has(count):
        cells = sheet.cells(count)
        cells.refuse(
            np.array([as_text(value) != "1" for value in cells.values]),
            f"is not the single case of a line list. To add up counts, set {option('sum')} "
            "instead; if the column holds no counts, give the counts another name.",
        )
    table = places.to_frame()
    if time:
        times = reader.times(sheet, _time_cells(sheet, time))
        table[times.name] = times.dt.normalize() if times.dtype.kind == "M" else times
        if (undated := times.isna().to_numpy()).any():
            note(
                f"{sheet.source}: left out {undated.sum():,} cases with no time: "
                f"{name_rows(table.index, undated)}."
            )
        table = table[~undated]
        table.attrs = times.attrs
    if table.empty:
        raise InputError(f"{sheet.source}: no case has a time.")
    record(f"Each of the {len(table):,} rows of {sheet.source} was counted as one case.")
    return Rows(sheet, table, None)
