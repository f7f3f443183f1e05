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

MOST_STRATA = 200  # a column with more distinct values holds measurements or names, not groups
# A row named like a total is one only if it comes near the sum of the others. "Total knee", a kind
# of operation, does not.
LEAST_SHARE_OF_TOTAL = 0.9
FEW_CASES = 20  # a stratum with no more may equal a sum of others by chance
ROUNDING_ERROR = 1e-9  # relative to the largest stratum: within it, a sum is exact
NO_UPPER_AGE = 999  # closes an open range such as 85+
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
    _, first_rows, rows = np.unique(cell, return_index=True, return_counts=True)
    result = table.iloc[first_rows].copy()
    if len(result) == len(table):
        return table
    for name in table.columns.intersection([roles.count, roles.exposure]):  # a sum hides a code
        for found in missing_codes(table[name], table[roles.location], covariate=False):
            record(doubt(*found))
    record(f"{sheet.source}: added up {len(table):,} rows into {len(result):,}.")
    for name in table.columns.drop(roles.keys):
        parts = table[name].groupby(cell)
        exposure_of_strata = strata and name == roles.exposure
        if name in roles.counts:
            result[name] = np.bincount(cell, table[name])  # unknown if any part is
        elif parts.nunique().max() <= 1:
            result[name] = parts.first().array
            if exposure_of_strata:
                record(f"{name!r} is the same in the rows that were added up, and was taken once.")
        elif exposure_of_strata and table[name].dtype.kind in "if":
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
    """A number for each row, which the rows of one location and time share."""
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
    named_as_time = repeats.TIME.search(title) and "age" not in title.lower()
    timed = years or holds_times(cells) or named_as_time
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
    amounts = amounts.fillna(0).to_numpy()

    def in_cell_with(rows: np.ndarray) -> np.ndarray:
        return (np.bincount(cell, rows) > 0)[cell]

    margin = cells.says(EVERYONE)  # the rows that are totals of others
    parts = ~margin & in_cell_with(margin)
    margin &= amounts[margin].sum() >= LEAST_SHARE_OF_TOTAL * amounts[parts].sum()
    stratum = cells.codes % len(cells.values)
    is_sum, is_difference = _combinations(sparse.csc_array((amounts, (cell, stratum)), dtype=float))
    margin |= is_sum[stratum]
    margin &= in_cell_with(~margin)  # a total on its own stays
    if margin.any():
        record(
            f"{sheet.source}: left out {name_rows(table.index, margin)}, where {title!r} is "
            f"{name_some(map(repr, cells.column[margin].unique()))}, as totals of the other rows."
        )
    twice = (is_difference[stratum] | _overlapping(cells, cell, ~margin)) & ~margin
    if twice.any():
        cause = (
            f"{sheet.source}: the groups in {title!r} overlap, so adding them up counts cases "
            f"twice: see {name_some(cells.column[twice].unique(), 6)} in "
            f"{name_rows(table.index, twice)}."
        )
        record(doubt(title, cause, "Keep the rows of one set of groups."))
    return table[~margin]


def _combinations(amounts: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Which strata, the columns of ``amounts``, are made of two or more smaller ones in every row.

    Returns those that are a sum of others, and those for which some must be subtracted, as men are
    the young and the old less the women. From the smallest up, each stratum is regressed on those
    before it that are not made of others, with the weights rounded to -1, 0 or 1.
    """
    products = (amounts.T @ amounts).toarray()
    totals = amounts.sum(axis=0)
    is_part, is_sum, is_difference = (np.zeros(len(totals), dtype=bool) for _ in range(3))
    for stratum in np.argsort(totals, kind="stable"):
        gram = products * np.outer(is_part, is_part)
        weights = np.linalg.lstsq(gram, products[stratum] * is_part)[0].round().clip(-1, 1)
        misfit = np.abs(amounts @ (weights - np.eye(len(totals))[stratum])).sum()
        members = np.count_nonzero(weights) + (totals == 0).sum()
        if totals[stratum] <= FEW_CASES or members < 2 or misfit > ROUNDING_ERROR * totals.max():
            is_part[stratum] = True
        elif weights.min() < 0:
            is_difference[stratum] = True
        else:
            is_sum[stratum] = True
    return is_sum, is_difference


def _overlapping(cells: Cells, cell: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The rows whose range begins within another of their ``cell``: 85+ in 65+, not 5-9 in 0-5."""
    ages = (AGES.fullmatch(UNDER.sub("0-", text)) for text in cells.texts)
    limits = np.array(
        [(int(age[1]), int(age[2] or NO_UPPER_AGE)) if age else (np.nan, np.nan) for age in ages]
    )
    ranges = pd.DataFrame(limits[cells.codes], columns=["low", "high"]).assign(cell=cell)
    ranges = ranges[used].dropna().drop_duplicates().sort_values(["cell", "low", "high"])
    within = ranges["low"] < ranges.groupby("cell")["high"].shift()
    return np.isin(np.arange(len(cell)), ranges.index[within])
