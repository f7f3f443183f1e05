"""From a file of counts to the long table that ``rstgam.fit`` takes."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from rstgam.cleaning.periods import read as read_periods
from rstgam.errors import InputError, counted
from rstgam.io import review, shaping, strata, wide, windows
from rstgam.io.absent import FILLED, absent_limits, every_time, fill
from rstgam.io.cells import Sheet, header_key
from rstgam.io.columns import OtherColumns
from rstgam.io.cumulative import new_counts
from rstgam.io.files import FilePath, note, option, record, recording
from rstgam.io.identifiers import identified_rows, other_places
from rstgam.io.roles import Roles
from rstgam.io.signs import read_signs
from rstgam.io.tables import Reader, as_names, whole_if_possible
from rstgam.io.windows import Names
from rstgam.tables.doubts.meaning import meant


def read_counts(
    path: FilePath | Sheet,
    *,
    count: str,
    location: Names,
    time: Names | None = None,
    exposure: str | None = None,
    columns: Sequence[str] | None = None,
    covariates: FilePath | Sheet | None = None,
    covariate_id: Names | None = None,
    absent: str | None = None,
    places: Iterable[object] | Callable[[list[str]], Iterable[object]] = (),
    line_list: bool = False,
    sum: bool = False,
    cumulative: bool = False,
    falls: str = "missing",
    total_before: str | None = None,
    start: windows.Time = None,
    end: windows.Time = None,
    history: int | None = None,
    categorical: Sequence[str] = (),
    missing: Names = (),
    zero: Names = (),
    masked: Names = (),
    as_is: Names = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    periods: str | None = None,
    layer: str | None = None,
) -> pd.DataFrame:
    """Read counts from CSV, TSV, Excel (.xlsx) or Parquet as one row per location and time.

    The index is the line in the file, or 0 for a row that was filled in. What has several readings
    raises ``InputError``, and counts that are lost give a ``DataWarning``. The table's
    ``attrs["record"]`` lists what was read, filled in, added up and left out.

    Parameters
    ----------
    count, location, time, exposure
        Column names, matched without regard to letter case, spaces and underscores. In a file with
        a column for each time or for each place, they name the new columns (``time`` is by default
        "date"). Locations are read as text. Several columns, as in ``time=["year", "week"]`` or
        ``location=["county", "state"]``, become one, named "year_week" or "county_state".
    columns
        The other columns to read, by default all. "weekday" is made from the dates if need be.
    covariates, covariate_id
        A second file with more columns, joined by location (its column ``covariate_id``, by
        default ``location``) and, if it has times too, by the period in which each time begins.
    absent, places
        What the lack of a row means: "missing", "zero", or a range such as "0-9". If it is not
        given, such rows are missing, but ``rstgam.fit`` refuses gaps with far too few zeros.
        Rows are filled in for the locations of both files and for any further ``places`` (or a
        function that finds them, given the file's).
    line_list, sum
        Count each row as one case (then absent rows are zero), or add up the rows that share a
        location and time. ``exposure`` is added up too where it differs between them.
    cumulative, falls
        Whether the counts are running totals, and what a falling total gives: "missing" (as does
        a later step that mostly regains the old total), "zero" or "error".
    total_before
        With ``cumulative``, a name for a new column: the running total at the time before, which is
        the paper's AccInfected. Unlike a sum of the new counts, it has the cases before ``start``.
    start, end, history
        The first and the last time to keep, and how many times to keep before ``start``.
    categorical, missing, zero
        Columns to read as categories although they hold numbers; cell values that mean "unknown";
        counts that mean 0, such as "-" or "".
    masked
        Signs that hide a count: "<5", "1-4" or "Suppressed=1-9". ``count`` then holds the lower
        limit, and a column such as "cases_upper" the upper one, which ``rstgam.fit`` finds.
        "<5" begins at 1 if the file shows zeros or leaves them out, and otherwise at 0.
    as_is
        Columns whose doubtful values are meant as they stand, here and in a fit of the table.
    sheet, encoding, decimal, date_order, periods, layer
        Where detection fails: the Excel sheet or the file in a ZIP archive, the encoding of text
        that is not Unicode, the decimal mark ("." or ","), the order in dates like 01/02/03 ("dmy",
        "mdy" or "ymd"), what 2011-12 is ("iso" or "mmwr" weeks, "months" or "seasons"), and the
        layer if ``covariates`` are the attributes of polygons.
    """
    reader = Reader(
        encoding,
        decimal,
        date_order,
        as_names(missing),
        as_names(categorical),
        periods,
        layer,
        falls,
    )
    limits = absent_limits("zero" if line_list and absent is None else absent)
    absent_is_zero = limits == (0, 0)
    absent_is_masked = limits is not None and not absent_is_zero
    zero, masked = as_names(zero), as_names(masked)
    where = as_names(location)
    when = [] if time is None else as_names(time)
    named = [*where, *when, count]
    if len(set(map(header_key, named))) < len(named) or not where:
        raise InputError(f"The location, time and count must be different columns, not {named}.")
    if cumulative and (line_list or absent_is_masked):
        raise InputError(
            "Running totals cannot be a line list, or have a range for absent rows. Leave out "
            f"{option('cumulative')}, or else {option('line_list' if line_list else 'absent')}."
        )
    if total_before is not None and not cumulative:
        raise InputError(
            "total_before= keeps the totals of a cumulative file. For new counts, use "
            "io.total_before on the table."
        )
    asked = [] if columns is None else as_names(columns)
    if exposure:
        asked.append(exposure)

    with recording() as lines, meant(as_is) as trusted:
        first = reader.open(path, named + asked, sheet)
        first, table, cells, across = shaping.find_rows(
            reader, first, count, where, when, asked, line_list
        )
        time_name = table.columns[1] if len(table.columns) > 1 else None
        roles = Roles(count, table.columns[0], time_name, exposure)
        lower, upper = read_signs(
            cells, first.decimal, zero, masked, reader.missing, absent_is_zero
        )
        table = table.assign(**{count: lower})
        if masked or absent_is_masked:
            table = table.assign(**{roles.upper: upper})
        if across:
            wide.name_unread(first, across, named + asked, kept=columns is None)
        sheets, known = [first], pd.Series()
        ids = where if covariate_id is None else as_names(covariate_id)
        if covariates is not None:
            second, known = identified_rows(reader.open(covariates, ids + asked), ids)
            sheets.append(second)
        if total_before and (total_before in table or any(s.has(total_before) for s in sheets)):
            raise InputError(f"total_before= names a new column, but {total_before!r} exists.")
        taken = [*named, *ids, *(first.header[place] for place in across)]
        others = OtherColumns(reader, roles, asked, taken if columns is None else None)
        listed = table[roles.location].unique().tolist()
        unlisted = other_places(listed, known, places(listed) if callable(places) else places)

        # Adding up and filling in need the other columns. Otherwise these are read last, so that a
        # faulty cell outside the window does no harm.
        if early := sum or line_list or limits:
            table = others.read(first, table)
        if sum or line_list:
            table = strata.add_up(first, table, roles, asked, strata=not line_list)
        table = shaping.sort_rows(first, table, roles, across)
        if roles.time is None and (cumulative or history or start is not None or end is not None):
            raise InputError(f"Windows and cumulative counts need {option('time')}.")
        review.check_counts(table, roles, cumulative, absent is None and not limits, unlisted)
        every = kept = None
        if roles.time is not None:
            times = table[roles.time]
            every = every_time(times) if limits else times.drop_duplicates()
            kept = _within(every, table.attrs, start, end, history)
        if limits and cumulative:  # the totals before the window are needed too
            table = fill(table, roles, unlisted, every, None)
        elif limits:
            table = fill(table, roles, unlisted, kept, limits)
        if kept is not None:
            inside = table[roles.time].isin(kept).to_numpy()
            if cumulative:
                table = new_counts(table, roles, falls, inside, total_before)
            else:
                table = table[inside]
        if limits and (filled := (table.index == FILLED).sum()):
            given = "no new case" if absent_is_zero else "a count from {} to {}".format(*limits)
            record(
                f"Filled in {counted(filled, 'absent row', 'absent rows')} with {given}. "
                "A place with no row at all is "
                "known only from a second file or polygons."
            )

        table = table if early else others.read(first, table)
        if covariates is not None:
            table = others.join(table, sheets[1], known, when, add=sum)
        table = others.complete(table, sheets)
        table = review.without_subtotals(table, roles, pd.Index(listed + unlisted))
        table = table.assign(**{n: whole_if_possible(table[n]) for n in roles.counts if n in table})
        if roles.time is not None:
            review.name_silent(table, roles)
            for line in read_periods(table[roles.time], None, table.attrs.get("periods")).uneven():
                note(line)
    table.attrs |= {"as_is": trusted, "absent": absent}
    table.attrs["record"] = [review.overview(first.source, table, roles), *lines]
    return table


def _within(
    times: pd.Series, attrs: dict, start: windows.Time, end: windows.Time, history: int | None
) -> pd.Series:
    """Those of the distinct ``times`` that are in the window or its history."""
    table, name = times.to_frame(), str(times.name)
    table.attrs = attrs
    if history is not None and start is not None:
        start = windows.history(table, name, start, history)[name].min()
    return times if start is None and end is None else windows.window(table, name, start, end)[name]
