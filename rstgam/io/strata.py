"""Add up the rows that share a location and a time: the cases of a line list, or strata."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import sparse

from rstgam.cleaning import repeats
from rstgam.cleaning.cells import name_rows
from rstgam.cleaning.dates import YEAR
from rstgam.cleaning.identifiers import TOTAL
from rstgam.errors import InputError, name_some
from rstgam.io.cells import Cells, Sheet, header_key
from rstgam.io.dates import holds_times
from rstgam.io.files import option, record
from rstgam.io.roles import Roles
from rstgam.tables.doubts.meaning import doubt
from rstgam.tables.doubts.values import missing_codes

MOST_STRATA = 200
AGES = re.compile(
    r"(?:A|[Aa]ge\w* ?)?(\d\d?) ?(?:(?:[-_\u2013]|to) ?A?(\d+)|\+|\D*(?:over|older))( y\w*)?"
)
UNDER = re.compile(r"^(<|under ) ?", re.IGNORECASE)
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
    for name in table.columns.intersection([roles.count, roles.exposure]):  # a sum hides a code
        for found in missing_codes(table[name], table[roles.location], covariate=False):
            record(doubt(*found))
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
            _check_complete(sheet, result, rows, roles)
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


def _check_complete(sheet: Sheet, added: pd.DataFrame, rows: np.ndarray, roles: Roles) -> None:
    """Each sum should be over as many ``rows``, unless a place lacks a group at every time."""
    by_place = pd.Series(rows).groupby(added[roles.location].to_numpy())
    if rows.min() < rows.max() and (by_place.nunique().max() > 1 or by_place.size().max() == 1):
        cause = (
            f"{sheet.source}: {roles.exposure!r} was added up over {rows.max()} rows in some "
            f"sums, but over {rows.min()} in those of {name_rows(added.index, rows == rows.min())}."
        )
        remedy = (
            "If groups without a case have no row, it is too small there: leave that column out, "
            f"and give the whole exposure in {option('covariates')}."
        )
        record(doubt(roles.exposure, cause, remedy))


def _cells(table: pd.DataFrame, roles: Roles) -> np.ndarray:
    return table.groupby(roles.keys, sort=False, observed=True).ngroup().to_numpy()


def _checked(
    sheet: Sheet, place: int, table: pd.DataFrame, roles: Roles, strata: bool
) -> pd.DataFrame:
    """``table`` without the strata of a column that are totals of others, by name or by number.

    Refuses a column whose groups overlap, or that tells places or times apart, not strata.
    """
    title, cell = sheet.header[place], _cells(table, roles)
    cells = Cells.of(sheet.source, sheet.body[place].loc[table.index])
    if (kinds := pd.Series(cells.codes).groupby(cell).nunique()).max() <= 1:
        return table
    years = all(re.search(rf"(?<!\d){YEAR}(?!\d)", str(value)) for value in cells.values)
    timed = (
        years or holds_times(cells) or (repeats.TIME.search(title) and "age" not in title.lower())
    )
    # A case's country of birth varies within most places, and a state within few.
    varies = pd.Series(cells.codes).groupby(table[roles.location].to_numpy()).nunique() > 1
    region = repeats.REGION.search(title) and (strata or varies.mean() < 0.5)
    if region or (strata and timed):
        mixed = name_rows(table.index, cell == kinds.idxmax())
        remedy = (
            f'If they are places that share a name, set --location "{roles.location}" "{title}".'
            if region
            else "If they are times or versions, name them with --time, or keep the rows of one."
        )
        record(doubt(title, f"{sheet.source}: {mixed} differ in {title!r}, but are added.", remedy))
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
        record(
            f"{sheet.source}: left out {name_rows(table.index, margin)}, where {title!r} is "
            f"{name_some(map(repr, cells.column[margin].unique()))}, as totals of the other rows."
        )
    twice = ((made_of < 0) | _overlapping(cells, cell, ~margin)) & ~margin
    if twice.any():
        cause = (
            f"{sheet.source}: the groups in {title!r} overlap, so adding them up counts cases "
            f"twice: see {name_some(cells.column[twice].unique(), 6)} in "
            f"{name_rows(table.index, twice)}."
        )
        record(doubt(title, cause, "Keep the rows of one set of groups."))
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


def _overlapping(cells: Cells, cell: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The rows whose range begins within another of their ``cell``: 85+ in 65+, not 5-9 in 0-5."""
    found = (AGES.fullmatch(UNDER.sub("0-", text)) for text in cells.texts)
    limits = np.array([(int(f[1]), int(f[2] or 999)) if f else (np.nan, np.nan) for f in found])
    ranges = pd.DataFrame(limits[cells.codes], columns=["low", "high"]).assign(cell=cell)
    ranges = ranges[used].dropna().drop_duplicates().sort_values(["cell", "low", "high"])
    within = ranges["low"] < ranges.groupby("cell")["high"].shift()
    return np.isin(np.arange(len(cell)), ranges.index[within])
