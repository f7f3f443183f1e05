"""Look over a table that has been read, and say what is in it."""

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import name_rows
from rstgam.errors import counted, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import option, record
from rstgam.io.roles import Roles
from rstgam.tables.doubts.gaps import FAR_FEWER
from rstgam.tables.doubts.meaning import doubt, is_meant
from rstgam.tables.doubts.rows import Rows
from rstgam.tables.doubts.running_totals import running_totals
from rstgam.tables.doubts.subtotals import subtotals
from rstgam.tables.doubts.values import SILENCE, unexplained_zeros

# An outbreak has died away if its last count is below this share of its typical one, which is the
# mean of the place's counts, each weighted by its cases.
FADED = 0.3
FEWEST_CASES, FEWEST_TIMES_WITH_CASES = 5, 3  # with fewer, a place has no typical count
# Counts of 1 or 2 suggest that there were zeros too, if they are a tenth of all, and two or more.
SMALL_COUNTS_ONE_IN, FEWEST_SMALL_COUNTS = 10, 2
NEVER = -1  # as the number of a place's last time with a row, or with a case


def overview(source: str, table: pd.DataFrame, roles: Roles) -> str:
    """The first line of the record: the places, the times and the total count."""
    places = counted(table[roles.location].nunique(), "place", "places")
    totals = [f"{table[name].sum():,.0f}" for name in roles.counts if name in table]
    when = ""
    if (times := table.get(roles.time)) is not None:
        span = " to ".join(dict.fromkeys([as_text(times.min()), as_text(times.max())]))
        when = f", {counted(times.nunique(), 'time', 'times')} ({span})"
    return (
        f"Read from {source}: {places}{when}, and a total of "
        f"{' to '.join(dict.fromkeys(totals))} in {roles.count!r}."
    )


def check_counts(
    table: pd.DataFrame, roles: Roles, cumulative: bool, absent_unsaid: bool, unlisted: list[str]
) -> None:
    """Refuse doubtful counts now, while the signs of the doubt can still be seen.

    Cutting a window may hide that counts are running totals. Taking differences hides that places
    have no row until their first case. And a fit never learns of the ``unlisted`` places, which
    only a second file names. ``absent_unsaid`` is true if the user has not said what the lack of
    a row means.
    """
    counts = table[roles.count]
    without_rows = unlisted if roles.time is None else []
    if not cumulative and roles.time is not None:
        upper = roles.upper if roles.upper in table else None
        rows = Rows.of(table, roles.count, roles.location, roles.time, upper)
        for found in running_totals(rows):
            record(doubt(*found))
    elif cumulative:
        firsts = table.drop_duplicates(roles.location)
        firsts = firsts[firsts[roles.time] > table[roles.time].min()]
        without_rows, counts = firsts[roles.location].tolist(), firsts[roles.count]
    small = counts.between(1, 2)
    zeros = (table[roles.count] == 0).sum()
    enough = max(FAR_FEWER * zeros, len(counts) / SMALL_COUNTS_ONE_IN, FEWEST_SMALL_COUNTS)
    if absent_unsaid and without_rows and small.sum() >= enough:
        verb = "has" if len(without_rows) == 1 else "have"
        cause = (
            f"{name_some(without_rows)} {verb} no row{' at first' if cumulative else ''}. The file "
            f"may leave out counts of 0: it has {counted(zeros, 'zero', 'zeros')}, though many "
            f"counts are 1 or 2 ({name_rows(counts.index, small.to_numpy())})."
        )
        remedy = f"Set {option('absent')} to zero if they had no case, and otherwise to missing."
        record(doubt(roles.count, cause, remedy))


def without_subtotals(table: pd.DataFrame, roles: Roles, listed: pd.Index) -> pd.DataFrame:
    """Leave out the places that are sums of others; ``listed`` is their order in the file."""
    rows = table.iloc[np.argsort(listed.get_indexer(table[roles.location]), kind="stable")]
    counts = rows[roles.count].to_numpy(float)
    sums, _ = subtotals(rows[roles.location], rows.get(roles.time), counts, _exposure(rows, roles))
    if not sums or is_meant(roles.location):
        return table
    record(f"Left out {name_some(sums, 10)} as totals, not places: each is the sum of others.")
    return table[~table[roles.location].isin(sums)]


def name_silent(table: pd.DataFrame, roles: Roles) -> None:
    """Record the places of a sorted table whose reports end early, or in improbably many zeros."""
    place, names = pd.factorize(table[roles.location])
    time, times = pd.factorize(table[roles.time], sort=True)
    counts = table.get(roles.upper, table[roles.count]).to_numpy(float)
    known = ~np.isnan(counts)
    counts = np.nan_to_num(counts)
    last_row, last_case = np.full(len(names), NEVER), np.full(len(names), NEVER)
    np.maximum.at(last_row, place[known], time[known])
    np.maximum.at(last_case, place[counts > 0], time[counts > 0])

    # After its last case, a place would be expected to keep its share of all cases.
    totals = np.bincount(place, counts)
    so_far = np.bincount(time, counts).cumsum()
    others_before = np.maximum(so_far[last_case] - totals, 1)
    others_after = so_far[-1] - so_far[last_case]
    expected = totals * others_after / others_before

    # An outbreak fades before it ends, whereas reporting stops at the place's typical count.
    last_count = np.bincount(place, np.where(time == last_case[place], counts, 0))
    ends_abruptly = last_count * totals >= FADED * np.bincount(place, counts**2)
    times_with_cases = np.bincount(place, counts > 0)
    enough_cases = (totals >= FEWEST_CASES) & (times_with_cases >= FEWEST_TIMES_WITH_CASES)
    expected = np.where(ends_abruptly & enough_cases, expected, 0)

    # A place that never had a case would be expected to have the pooled rate.
    if (exposure := _exposure(table, roles)) is not None:
        expected += unexplained_zeros(totals, np.bincount(place, np.nan_to_num(exposure) * known))

    def since(last: int) -> str:
        return "throughout" if last == NEVER else f"after {as_text(times[last])}"

    if stops := [
        f"{names[p]} (0 {since(last_case[p])}, against about {expected[p]:,.0f} expected)"
        for p in np.argsort(-expected, kind="stable")
        if expected[p] >= SILENCE and last_row[p] > last_case[p]
    ]:
        record(f"May have stopped reporting: {name_some(stops, 20)}.")
    if ends := [
        f"{name} ({since(last)})"
        for name, last in zip(names, last_row, strict=True)
        if NEVER < last < len(times) - 1
    ]:
        record(f"No count at the last time: {name_some(ends, 10)}.")


def _exposure(table: pd.DataFrame, roles: Roles) -> np.ndarray | None:
    column = table.get(roles.exposure)
    return column.to_numpy(float) if column is not None and column.dtype.kind in "if" else None
