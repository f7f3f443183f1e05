"""Bring a sheet of any layout to rows of a location, a time and a count."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rstgam.cleaning import repeats
from rstgam.cleaning.cells import name_rows
from rstgam.cleaning.identifiers import ALL_TIMES, TOTAL
from rstgam.errors import InputError, counted
from rstgam.io import dates, wide
from rstgam.io.cells import Cells, Sheet, as_text, no_column
from rstgam.io.files import option, record
from rstgam.io.identifiers import identified_rows
from rstgam.io.roles import Roles
from rstgam.io.tables import Reader

WIDE_TIME = "date"  # the name of a wide table's times, unless the user gives one
EMPTY = re.compile("")


def find_rows(
    reader: Reader,
    sheet: Sheet,
    count: str,
    location: list[str],
    time: list[str],
    others: list[str],
    line_list: bool,
) -> tuple[Sheet, pd.DataFrame, Cells, list[int]]:
    """The rows of a long or a wide sheet, or of a line list; ``others`` are further columns.

    Returns the sheet less what is no data, each count's location and perhaps time by its line, the
    counts as they are written, and the columns that held them if the sheet is wide.
    """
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
        return sheet, *wide.places_across(sheet, times, columns, "_".join(location)), columns
    sheet, places = identified_rows(sheet, location)
    long = line_list or any(map(sheet.has, [count, *time]))
    if not long and len(across := wide.time_columns(sheet, count, location + others)) > 1:
        table, cells = wide.times_across(reader, sheet, places, across, count, "_".join(when))
        return sheet, table, cells, list(across)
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
    return sheet, table, ones if line_list else sheet.cells(count), []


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
    first = table.loc[repeated, roles.keys].sort_values(roles.keys).iloc[0]
    cited = (table[roles.keys] == first).all(axis=1).to_numpy()
    twins, rows = table[cited], name_rows(table.index, cited)
    ours = [*across, *map(sheet.find, [*roles.keys, roles.count])]
    written = {
        title: sheet.body.loc[twins.index, place].array
        for place, title in enumerate(sheet.header)
        if place not in ours and title not in twins
    }
    remedy = repeats.remedy(twins.assign(**written), roles.count, *roles.keys)
    raise InputError(
        f"{sheet.source}, {rows}: location {' at time '.join(map(as_text, first))} appears more "
        f"than once ({repeated.sum():,} such rows in all). {remedy}"
    )


def _without_totals(sheet: Sheet, time: list[str]) -> Sheet:
    """Leave out the totals over time: "Total" stands for the time, or beside an empty one."""
    total, empty = (
        np.any([sheet.cells(name).says(words) for name in time], axis=0)
        for words in (ALL_TIMES, EMPTY)
    )
    total[empty] |= np.any(
        [Cells.of("", c[empty]).says(TOTAL) for _, c in sheet.body.items()], axis=0
    )
    return sheet.without(total & ~total.all(), "left out {rows} as totals over time.", record)


def _cases(sheet: Sheet, count: str, time: list[str]) -> Sheet:
    """The rows of a line list that have a time."""
    if sheet.has(count):
        cells = sheet.cells(count)
        cells.refuse(
            [text != "1" for text in cells.texts],
            f"is not the single case of a line list. To add up counts, set {option('sum')} "
            "instead; if the column holds no counts, give the counts another name.",
        )
    if time and not (undated := dates.time_cells(sheet, time).says(EMPTY)).all():
        cases = counted(undated.sum(), "case", "cases")
        sheet = sheet.without(undated, f"left out {cases} with no time: {{rows}}.")
    record(f"Each of the {len(sheet.body):,} rows of {sheet.source} was counted as one case.")
    return sheet
