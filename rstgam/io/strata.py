"""Add up the rows that share a location and a time: the cases of a line list, or strata."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from rstgam.cleaning import repeats
from rstgam.cleaning.cells import name_rows
from rstgam.cleaning.dates import YEAR
from rstgam.errors import InputError, name_some
from rstgam.io.cells import Cells, Sheet, header_key
from rstgam.io.dates import holds_times
from rstgam.io.files import note, option, record
from rstgam.io.identifiers import TOTAL
from rstgam.io.roles import Roles

MOST_STRATA = 200
AGES = re.compile(
    r"(?:A|[Aa]ge\w* ?)?(\d\d?) ?(?:(?:[-_\u2013]|to) ?A?(\d+)|\+|\D*(?:over|older))( y\w*)?"
)
EVERYONE = re.compile(
    rf"{TOTAL.pattern}|all([ _](?!other)\w+)?|both( sexes)?|persons|overall", re.I
)


def add_up(
    sheet: Sheet, table: pd.DataFrame, roles: Roles, asked: Collection[str], strata: bool
) -> pd.DataFrame:
    """One row for each location and time, under its first line; ``asked`` columns must survive.

    Counts are added, and so is an exposure that differs between ``strata``.
    """
    ours = set(map(header_key, [*roles.keys, roles.count, roles.exposure or ""]))
    for place, title in enumerate(sheet.header):
        if header_key(title) not in ours and sheet.body[place].nunique() <= MOST_STRATA:
            table = _checked(sheet, place, table, roles, strata)
    cell = _cells(table, roles)
    result, rows = table.iloc[np.unique(cell, return_index=True)[1]].copy(), np.bincount(cell)
    if len(result) == len(table):
        return table
    record(f"{sheet.source}: added up {len(table):,} rows into {len(result):,}.")
    for name in table.columns.drop(roles.keys):
        parts, sized = table[name].groupby(cell), strata and name == roles.exposure
        if name in roles.counts:
            result[name] = np.bincount(cell, table[name])  # unknown if any part is
        elif parts.nunique().max() <= 1:
            result[name] = parts.first().array
            if sized:
                record(f"{name!r} is the same in the rows that were added up, and was taken once.")
        elif sized and table[name].dtype.kind in "if":
            result[name] = np.bincount(cell, table[name])
            record(f"{name!r} differs between the rows that were added up, and was added too.")
            if rows.min() < rows.max():
                note(
                    f"{sheet.source}: {name!r} was added up over {rows.min()} rows at some places "
                    f"and times and {rows.max()} at others. If groups without a case have no row, "
                    f"it is too small there: give the whole exposure in {option('covariates')}."
                )
        elif name in asked:
            where = cell == parts.nunique().idxmax()
            raise InputError(
                f"{sheet.source}, {name_rows(table.index, where)}: {name!r} differs between the "
                f"rows of location {table[roles.location][where].iloc[0]} that are to be added up. "
                "If they are places that share a name, give --location a second column, such as "
                "the state. If it is the population of each group, name it with "
                f"{option('exposure')}. Otherwise give one value for each place, in "
                f"{option('covariates')}."
            )
        else:
            record(f"{name!r} differs between the rows that were added up, and was left out.")
            del result[name]
    return result


def _cells(table: pd.DataFrame, roles: Roles) -> np.ndarray:
    return table.groupby(roles.keys, sort=False, observed=True).ngroup().to_numpy()


def _checked(
    sheet: Sheet, place: int, table: pd.DataFrame, roles: Roles, strata: bool
) -> pd.DataFrame:
    """``table`` without the strata of a column that are totals of others, by name or by number.

    Warns if the column tells places or times apart, not strata.
    """
    title, cell = sheet.header[place], _cells(table, roles)
    cells = Cells.of(sheet.source, sheet.body[place].loc[table.index])
    if pd.Series(cells.codes).groupby(cell).nunique().max() <= 1:
        return table
    years = all(re.search(rf"(?<!\d){YEAR}(?!\d)", str(value)) for value in cells.values)
    timed = (
        years or holds_times(cells) or (repeats.TIME.search(title) and "age" not in title.lower())
    )
    if repeats.REGION.search(title) or (strata and timed):
        note(
            f"{sheet.source}: rows that differ in {title!r} were added up. If they are places that "
            f'share a name, set --location "{roles.location}" "{title}". If they are times, name '
            "them with --time or keep one: populations of different years must not be added."
        )
    amounts = table.get(roles.count, table.get(roles.exposure or ""))
    if not strata or amounts is None or amounts.dtype.kind not in "if":
        return table
    margin, amounts = cells.says(EVERYONE), amounts.fillna(0).to_numpy()
    parts = ~margin & (np.bincount(cell, margin) > 0)[cell]
    margin &= amounts[margin].sum() >= 0.9 * amounts[parts].sum()  # as "Total knee" is not
    stratum = cells.codes % len(cells.values)
    made_of = _sums(sparse.csc_array((amounts, (cell, stratum)), dtype=float))[stratum]
    margin |= made_of == 1
    margin &= (np.bincount(cell, ~margin) > 0)[cell]  # a total on its own stays
    if margin.any():
        note(
            f"{sheet.source}: left out {name_rows(table.index, margin)}, where {title!r} is "
            f"{name_some(map(repr, cells.column[margin].unique()))}, as totals of the other rows."
        )
    groups = cells.column[~margin].unique()
    if (made_of[~margin] < 0).any() or _overlap(groups):
        note(
            f"{sheet.source}: the groups in {title!r} overlap ({name_some(groups, 12)}), so adding "
            "them up counts cases twice. Keep the rows of one set of groups."
        )
    return table[~margin]


def _sums(amounts: sparse.csc_array) -> np.ndarray:
    """For each column, 1 if it is exactly the sum of two or more smaller ones in every row.

    It is -1 if some must be subtracted, as men are the young and the old less the women; else 0.
    """
    products, totals = (amounts.T @ amounts).toarray(), amounts.sum(axis=0)
    found, parts = np.zeros(len(totals)), np.zeros(len(totals), dtype=bool)
    for stratum in np.argsort(totals, kind="stable"):
        among = products * np.outer(parts, parts)
        weights = np.linalg.lstsq(among, products[stratum] * parts)[0].round().clip(-1, 1)
        misfit = np.abs(amounts @ (weights - np.eye(len(totals))[stratum])).sum()
        members = np.count_nonzero(weights) + (totals == 0).sum()
        parts[stratum] = totals[stratum] <= 20 or members < 2 or misfit > 1e-9 * totals.max()
        found[stratum] = 0 if parts[stratum] else weights.min() or 1
    return found


def _overlap(groups: Collection[object]) -> bool:
    """Whether any labels are ranges that overlap, as 65+ and 85+ do, but not 0-5 and 5-10."""
    found = filter(None, (AGES.fullmatch(str(group)) for group in groups))
    ranges = sorted({(int(ages[1]), int(ages[2] or 999)) for ages in found})
    return any(later[0] < earlier[1] for earlier, later in pairwise(ranges))
