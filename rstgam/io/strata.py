"""Add up the rows that share a location and a time: the cases of a line list, or strata."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from rstgam.cleaning import repeats
from rstgam.cleaning.cells import name_rows
from rstgam.errors import InputError, name_some
from rstgam.io.cells import Cells, Sheet, header_key
from rstgam.io.files import note, option, record
from rstgam.io.identifiers import TOTAL, says
from rstgam.io.roles import Roles

EVERYONE = re.compile(
    rf"{TOTAL.pattern}|all([ _](?!other)\w+)?|both( sexes)?|persons|overall", re.I
)


def add_up(
    sheet: Sheet, table: pd.DataFrame, roles: Roles, asked: Collection[str], strata: bool
) -> pd.DataFrame:
    """One row for each location and time, under its first line; ``asked`` columns must survive.

    Counts are added, and so is an exposure that differs between ``strata``.
    """
    if strata:
        table = _without_margins(sheet, table, roles)
    cell = table.groupby(roles.keys, sort=False, observed=True).ngroup().to_numpy()
    firsts = np.unique(cell, return_index=True)[1]
    if len(firsts) == len(table):
        return table
    result, dropped = table.iloc[firsts].copy(), []
    for name in table.columns.drop(roles.keys):
        parts = table[name].groupby(cell)
        if name in roles.counts:
            result[name] = np.bincount(cell, table[name])  # unknown if any part is
        elif parts.nunique().max() <= 1:
            result[name] = parts.first().array
            if name == roles.exposure and strata:
                record(f"{name!r} is the same in the rows that were added up, and was taken once.")
        elif name == roles.exposure and strata and table[name].dtype.kind in "if":
            result[name] = np.bincount(cell, table[name])
            _check_strata(sheet.source, name, np.bincount(cell))
        elif name in asked:
            raise _differs(sheet, table, roles, name, cell == parts.nunique().idxmax())
        else:
            dropped.append(name)
    record(
        f"{sheet.source}: added up {len(table):,} rows into {len(result):,}."
        + (
            f" They differ in {name_some(map(repr, dropped))}, which was left out."
            if dropped
            else ""
        )
    )
    for title in filter(repeats.REGION.search, sheet.header):
        if (sheet.cells(title).column.loc[table.index].groupby(cell).nunique() > 1).any():
            note(
                f"{sheet.source}: rows that differ in {title!r} were added up. If they are places "
                f'that share a name, set --location "{roles.location}" "{title}".'
            )
    return result.drop(columns=dropped)


def _without_margins(sheet: Sheet, table: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """Leave out the strata that are totals of others, by their name or by their counts."""
    ours = set(map(header_key, [*roles.keys, roles.count, roles.exposure or ""]))
    for place, title in enumerate(sheet.header):
        if header_key(title) in ours or sheet.body[place].nunique() > 200:
            continue
        cells = Cells.of(sheet.source, sheet.body[place].loc[table.index])
        margin = says(cells, EVERYONE)
        amounts = table.get(roles.count, table.get(roles.exposure or ""))
        half = None
        if amounts is not None and amounts.dtype.kind in "if":
            totals = amounts.groupby(cells.codes).sum()
            if margin.any():
                margin = margin & _covers(table, roles, amounts, margin)
            elif len(totals) > 2 and 2 * totals.max() == totals.sum() > 40:
                margin = cells.codes == totals.idxmax()
                half = amounts.where(margin, -amounts)
        if not margin.any():
            continue
        cell = table.groupby(roles.keys, sort=False, observed=True).ngroup().to_numpy()
        margin = margin & (np.bincount(cell, ~margin) > 0)[cell]  # a total on its own stays
        if margin.any() and (half is None or not half.groupby(cell).sum().any()):
            note(
                f"{sheet.source}: left out {name_rows(table.index, margin)}, where {title!r} is "
                f"{cells.column[margin].iloc[0]!r}, as totals of the other rows."
            )
            table = table[~margin]
    return table


def _covers(table: pd.DataFrame, roles: Roles, amounts: pd.Series, margin: np.ndarray) -> bool:
    """Whether the rows that call themselves totals are large enough to be so."""
    cell = table.groupby(roles.keys, sort=False, observed=True).ngroup().to_numpy()
    parts = ~margin & (np.bincount(cell, margin) > 0)[cell]
    return bool(amounts[margin].sum() >= 0.9 * amounts[parts].sum())


def _check_strata(source: str, exposure: str, rows: np.ndarray) -> None:
    record(
        f"{source}: {exposure!r} differs between the rows that were added up, and was added too."
    )
    if rows.min() < rows.max():
        note(
            f"{source}: {exposure!r} was added up over {rows.min()} rows at some places and times "
            f"and {rows.max()} at others. If groups without a case have no row, it is too small "
            f"there: give the whole exposure in {option('covariates')} instead."
        )


def _differs(
    sheet: Sheet, table: pd.DataFrame, roles: Roles, name: str, rows: np.ndarray
) -> InputError:
    where = f"{sheet.source}, {name_rows(table.index, rows)}"
    return InputError(
        f"{where}: {name!r} differs between the rows of location "
        f"{table[roles.location][rows].iloc[0]} that are to be added up. If they are places that "
        "share a name, give --location a second column, such as the state. If it is the "
        f"population of each group, name it with {option('exposure')}. Otherwise give one value "
        f"for each place, in {option('covariates')}."
    )
