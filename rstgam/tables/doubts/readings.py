"""Take the one sensible reading of masked counts, of totals and of a place in two spellings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.cleaning.identifiers import ALL_TIMES, TOTAL, match_key, one_spelling
from rstgam.errors import name_some
from rstgam.tables.doubts.meaning import doubt, is_meant
from rstgam.tables.doubts.subtotals import subtotals
from rstgam.tables.settings import Columns

LEAVE_OUT = "If it is a total, such as a state among its counties, leave it out."
MOST_CASES = 0.9  # of the other places' cases: a row named "Total" with this many is their total


def with_upper(
    table: pd.DataFrame, history: pd.DataFrame | None, columns: Columns, record: list[str]
) -> Columns:
    """``columns`` with the readers' column of upper limits, if the table or history has masks."""
    name = f"{columns.count}_upper"
    if columns.upper is not None or name not in table or name in columns.used or is_meant(name):
        return columns
    cells.require_columns(table, [name])
    both = pd.concat(
        [one.filter([columns.count, name]) for one in (table, history) if one is not None]
    )
    lower, upper = (_numbers(both[column]) for column in (columns.count, name))
    masked = upper > lower
    if not masked.any() or (upper < lower).any() or (upper % 1 > 0).any():
        return columns
    rows = cells.name_rows(both.index, masked)
    if masked[~np.isnan(lower)].all():  # as the limits of an interval estimate would be
        remedy = f"If it holds the upper limits of masked counts, pass upper={name!r}."
        doubt(name, f"{name!r} is above {columns.count!r} in every row ({rows}).", remedy)
    record.append(f"{name!r} was read as the upper limits of masked counts, in {rows}.")
    return replace(columns, upper=name)


def mended(table: pd.DataFrame, columns: Columns, record: list[str]) -> pd.DataFrame:
    """``table`` with one spelling for each place, and without the rows that are totals."""
    if columns.time is not None and not is_meant(columns.time):
        total = _says(table[columns.time], ALL_TIMES)
        if total.any() and not total.all():
            record.append(f"Left out {cells.name_rows(table.index, total)} as totals over time.")
            table = table[~total]
    if is_meant(columns.location) or table.empty:
        return table
    return _without_totals(_respelled(table, columns, record), columns, record)


def _respelled(table: pd.DataFrame, columns: Columns, record: list[str]) -> pd.DataFrame:
    """Two spellings are one place if they have one position; two, if they have a time in common."""
    places = table[columns.location]
    names = pd.Index(places.dropna().unique().tolist())
    if names.inferred_type != "string":
        return table
    keys = pd.Series(names.map(match_key), names)
    twins = keys[keys.duplicated(keep=False)]
    if twins.empty:
        return table
    spelled, chosen = one_spelling(names), dict[str, str]()
    rows = table[places.isin(twins.index)]
    for _, own in rows.groupby(twins[rows[columns.location]].to_numpy()):
        spellings = own[columns.location].unique().tolist()
        shown = " and ".join(map(repr, spellings))
        if len(own[list(columns.coords)].dropna().drop_duplicates()) <= 1:
            chosen |= {name: spelled[name] for name in spellings}
        elif columns.time is not None and not own[columns.time].duplicated().any():
            first = ~own[columns.location].duplicated().to_numpy()
            doubt(
                columns.location,
                f"Locations {shown} differ only in spelling and never share a time, but their "
                f"coordinates differ ({cells.name_rows(own.index, first)}).",
                "If they are one place, give them one spelling and one position.",
            )
    if merged := [f"{old!r} and {new!r}" for old, new in chosen.items() if old != new]:
        record.append(f"Took as one location each: {name_some(merged)}.")
        places = places.astype(object).map(lambda name: chosen.get(name, name))
        return table.assign(**{columns.location: places})
    return table


def _without_totals(table: pd.DataFrame, columns: Columns, record: list[str]) -> pd.DataFrame:
    places, counts = table[columns.location], _numbers(table[columns.count])
    times = None if columns.time is None else table[columns.time]
    if table[list(filter(None, [columns.location, columns.time]))].isna().any(axis=None):
        return table  # which the panel refuses
    # A total may hold cases of no place, so one that is named as such need not match exactly.
    named = _says(places, TOTAL)
    totals = pd.Series(counts[named]).groupby(places[named].to_numpy()).sum()
    grand = totals.index[totals >= MOST_CASES * np.nansum(counts[~named])].tolist()
    rest = ~places.isin(grand).to_numpy()
    if not rest.any():
        return table
    exposure = None if columns.exposure is None else _numbers(table[columns.exposure])[rest]
    sure, near = subtotals(
        places[rest], None if times is None else times[rest], counts[rest].clip(0), exposure
    )
    for name in near + [name for name in totals.index if name not in grand + sure]:
        sign = "is nearly the sum of other locations" if name in near else "is named as a total"
        rows = cells.name_rows(table.index, (places == name).to_numpy())
        doubt(columns.location, f"Location {name} {sign} ({rows}).", LEAVE_OUT)
    if not (sums := grand + sure):
        return table
    record.append(f"Left out {name_some(sums, 10)} as totals, not places: each sums others.")
    return table[~places.isin(sums)]


def _says(column: pd.Series, words: re.Pattern[str]) -> np.ndarray:
    values = [] if column.dtype.kind in "iufbmM" else column.unique().tolist()
    return column.isin([v for v in values if words.fullmatch(str(v).strip())]).to_numpy()


def _numbers(column: pd.Series) -> np.ndarray:
    """NaN for whatever is no finite number, which the panel will refuse by name."""
    read = column if column.dtype.kind in "iuf" else column.astype(object)
    values = pd.to_numeric(read, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isinf(values), np.nan, values)
