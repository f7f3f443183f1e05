"""Look over a table that has been read, and say what is in it."""

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import name_rows
from rstgam.errors import name_some
from rstgam.io.cells import as_text
from rstgam.io.files import option, record
from rstgam.io.roles import Roles
from rstgam.tables.doubts.gaps import FAR_FEWER
from rstgam.tables.doubts.meaning import doubt, is_meant
from rstgam.tables.doubts.rows import Rows
from rstgam.tables.doubts.running_totals import running_totals
from rstgam.tables.doubts.subtotals import subtotals
from rstgam.tables.doubts.values import SILENCE, unexplained_zeros

FADED = 0.3  # of the count at which its usual case occurred: a last count below it has died away


def overview(source: str, table: pd.DataFrame, roles: Roles) -> str:
    """The first line of the record: the places, the times and the total count."""
    totals, when = (f"{table[name].sum():,.0f}" for name in roles.counts if name in table), ""
    if (times := table.get(roles.time)) is not None:
        span = " to ".join(dict.fromkeys([as_text(times.min()), as_text(times.max())]))
        when = f", {times.nunique():,} {'times' if times.nunique() > 1 else 'time'} ({span})"
    return (
        f"Read from {source}: {table[roles.location].nunique():,} places{when}, and a total of "
        f"{' to '.join(dict.fromkeys(totals))} in {roles.count!r}."
    )


def check_counts(
    table: pd.DataFrame, roles: Roles, cumulative: bool, untold: bool, unlisted: list[str]
) -> None:
    """Refuse what a fit could no longer see; ``untold`` is whether absent rows have no meaning yet.

    A window may hide running totals. Differences hide that places begin at their first case, and
    so does the lack of the ``unlisted`` places.
    """
    counts, late = table[roles.count], unlisted if roles.time is None else []
    if not cumulative and roles.time is not None:
        upper = roles.upper if roles.upper in table else None
        rows = Rows.of(table, roles.count, roles.location, roles.time, upper)
        for found in running_totals(rows):
            record(doubt(*found))
    elif cumulative:
        firsts = table.drop_duplicates(roles.location)
        firsts = firsts[firsts[roles.time] > table[roles.time].min()]
        late, counts = firsts[roles.location].tolist(), firsts[roles.count]
    few, zeros = counts.between(1, 2), (table[roles.count] == 0).sum()
    if untold and late and few.sum() >= max(FAR_FEWER * zeros, len(counts) / 10, 2):
        cause = (
            f"{name_some(late)} have no row{' at first' if cumulative else ''}, and {zeros} counts "
            f"are 0, though many are 1 or 2 ({name_rows(counts.index, few.to_numpy())})."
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
    known, counts = ~np.isnan(counts), np.nan_to_num(counts)
    last_row, last_case = np.full((2, len(names)), -1)
    np.maximum.at(last_row, place[known], time[known])
    np.maximum.at(last_case, place[counts > 0], time[counts > 0])
    # A place is expected to keep its share of the cases or, if it never had one, the pooled rate.
    totals, so_far = np.bincount(place, counts), np.bincount(time, counts).cumsum()
    others_before = np.maximum(so_far[last_case] - totals, 1)
    expected = totals * (so_far[-1] - so_far[last_case]) / others_before
    # An outbreak fades before it ends. A report stops at its usual level.
    final = np.bincount(place, counts * (time == last_case[place]))
    steady = (final * totals >= FADED * np.bincount(place, counts**2)) & (totals >= 5)
    expected = np.where(steady & (np.bincount(place, counts > 0) > 2), expected, 0)
    if (exposure := _exposure(table, roles)) is not None:
        expected += unexplained_zeros(totals, np.bincount(place, np.nan_to_num(exposure) * known))
    since = [f"after {as_text(time)}" for time in times] + ["throughout"]
    if stops := [
        f"{names[p]} (0 {since[last_case[p]]}, against about {expected[p]:,.0f} expected)"
        for p in np.argsort(-expected, kind="stable")
        if expected[p] >= SILENCE and last_row[p] > last_case[p]
    ]:
        record(f"May have stopped reporting: {name_some(stops, 20)}.")
    if ends := [
        f"{n} ({since[t]})" for n, t in zip(names, last_row, strict=True) if 0 <= t < len(times) - 1
    ]:
        record(f"No count at the last time: {name_some(ends, 10)}.")


def _exposure(table: pd.DataFrame, roles: Roles) -> np.ndarray | None:
    column = table.get(roles.exposure)
    return column.to_numpy(float) if column is not None and column.dtype.kind in "if" else None
