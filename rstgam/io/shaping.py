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
EMPTY = re.compile("")
ALL_TIMES = re.compile(rf"{TOTAL.pattern}|all( \w+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    """A location and perhaps a time for each count, indexed by line."""

    sheet: Sheet
    table: pd.DataFrame
    cells: Cells  # the counts as they are written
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
    when = time or [WIDE_TIME]
    if (
        not line_list
        and not any(map(sheet.has, [count, *location]))
        and sheet.has(*when)
        and (columns := wide.place_columns(sheet, when, others))
    ):
        times = read_times(reader, sheet, when)
        return Rows(sheet, *wide.places_across(sheet, times, columns, "_".join(location)), columns)
    sheet, places = identified_rows(sheet, location)
    long = line_list or any(map(sheet.has, [count, *time]))
    if not long and len(across := wide.time_columns(sheet, count, location + others)) > 1:
        table, cells = wide.times_across(reader, sheet, places, across, count, "_".join(when))
        return Rows(sheet, table, cells, list(across))
    if line_list:
        sheet = _cases(sheet, count, time)
    elif not sheet.has(count):
        raise InputError(
            f"{no_column(count, [sheet])} If each row is one case, set {option('line_list')}."
        )
    table = places[sheet.body.index].to_frame()
    if time:
        times = dates.by_day(read_times(reader, sheet, time), table[places.name], line_list)
        table[times.name], table.attrs = times, times.attrs
    ones = Cells.of(sheet.source, pd.Series(1, table.index))
    return Rows(sheet, table, ones if line_list else sheet.cells(count))


def read_times(reader: Reader, sheet: Sheet, time: list[str]) -> pd.Series:
    """The times in one column, or in several such as a year and a week."""
    cells = dates.time_cells(sheet, time)
    cells.refuse([value == "" for value in cells.values], "is empty, and every row needs a time.")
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
    ours = [*across, *map(sheet.find, [*roles.keys, roles.count])]
    written = {
        t: sheet.body.loc[twins.index, p].array
        for p, t in enumerate(sheet.header)
        if p not in ours and t not in twins
    }
    remedy = repeats.remedy(twins.assign(**written), roles.count, *roles.keys)
    raise InputError(
        f"{sheet.source}, {rows}: location {' at time '.join(map(as_text, first))} appears more "
        f"than once ({repeated.sum():,} such rows in all). {remedy}"
    )


def _without_totals(sheet: Sheet, time: list[str]) -> Sheet:
    """Leave out the totals over time: "Total" stands for the time, or beside an empty one."""
    total, empty = (
        np.any([says(sheet.cells(name), words) for name in time], axis=0)
        for words in (ALL_TIMES, EMPTY)
    )
    total[empty] |= np.any(
        [says(Cells.of("", c[empty]), TOTAL) for _, c in sheet.body.items()], axis=0
    )
    if not total.any() or total.all():
        return sheet
    note(f"{sheet.source}: left out {name_rows(sheet.body.index, total)} as totals over time.")
    return sheet.keeping(~total)


def _cases(sheet: Sheet, count: str, time: list[str]) -> Sheet:
    """The rows of a line list that have a time."""
    if sheet.has(count):
        cells = sheet.cells(count)
        cells.refuse(
            [as_text(value) != "1" for value in cells.values],
            f"is not the single case of a line list. To add up counts, set {option('sum')} "
            "instead; if the column holds no counts, give the counts another name.",
        )
    if time and (undated := says(dates.time_cells(sheet, time), EMPTY)).any():
        if undated.all():
            raise InputError(f"{sheet.source}: no case has a time.")
        note(
            f"{sheet.source}: left out {undated.sum():,} cases with no time: "
            f"{name_rows(sheet.body.index, undated)}."
        )
        sheet = sheet.keeping(~undated)
    record(f"Each of the {len(sheet.body):,} rows of {sheet.source} was counted as one case.")
    return sheet
