"""A checked long table: the usable rows, sorted by location and time."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import cells, repeats
from rstgam.errors import DataWarning, InputError, check_limit, name_some
from rstgam.tables.settings import Columns

MASK = re.compile(r"[<≤*].*|\d+ ?[-\u2013] ?\d+|sup+ressed", re.IGNORECASE)
LARGEST_COUNT = 1e12
LARGEST_TRIALS = 1e9 - 1  # of numpy's hypergeometric draws


@dataclass(frozen=True)
class Panel:
    """N rows at n locations. Locations need not have the same times."""

    data: pd.DataFrame  # the rows, under their labels in the user's table
    locations: pd.Index  # (n,)
    starts: np.ndarray  # (n,) each location's first row
    points: np.ndarray  # (n, 2) in the user's coordinates
    counts: np.ndarray  # (N,)
    exposure: np.ndarray  # (N,)
    times: np.ndarray  # (N,) each row's place among the periods
    periods: pd.Index  # the values of the time column, in order
    upper: np.ndarray | None = None  # (N,) above the count where that is masked; None if none is
    share: float = 1.0  # of a fold: the factor on the exposure that its data do not show

    @classmethod
    def from_table(cls, table: Any, columns: Columns, notes: list[Warning]) -> "Panel":
        """Check ``table``. Rows that cannot be used are left out and reported in ``notes``."""
        table = cells.plain(table, columns.used)
        cells.require_columns(table, columns.used)
        check_limit("rows", len(table), "fit a shorter window")
        if table.empty:
            raise InputError("The table has no rows.")
        data = table[columns.used]
        place, locations = cells.codes(data[columns.location])
        check_limit("locations", len(locations), "fit one region at a time")
        times, periods = np.zeros_like(place), pd.Index([None])
        if columns.time is not None:
            times, periods = cells.time_codes(data[columns.time], notes)
        order = _order(table, columns, place, times)
        data, place, times = data.iloc[order], place[order], times[order]

        points = _points(data, columns, place, locations)
        counts, exposure = _counts(data[columns.count]), read_exposure(data, columns)
        upper = _upper(data, columns, counts)
        if (impossible := (exposure == 0) & (counts > 0)).any():
            where = name_some(locations[np.unique(place[impossible])])
            problem = f"is 0 although location {where} has cases,"
            cells.refuse(data[columns.exposure], impossible, problem)
        usable = _usable(data, columns, exposure, notes)
        kept, starts = np.unique(place[usable], return_index=True)
        if len(kept) < len(locations):
            lost = name_some(locations.delete(kept))
            notes.append(DataWarning(f"Locations with no usable row were left out: {lost}."))
        if not upper[usable].any():
            raise InputError(
                f"Every count in column {columns.count!r} is 0: there is nothing to fit."
            )
        return cls(
            data[usable],
            locations[kept],
            starts,
            points[kept],
            counts[usable],
            exposure[usable],
            times[usable],
            periods,
            upper[usable] if (upper > counts)[usable].any() else None,
        )

    def fold(self, columns: Columns, counts: np.ndarray, exposure: np.ndarray) -> "Panel":
        """The same rows with other counts, none of them masked, and another exposure."""
        data, share = self.data.copy(), 1.0
        for name in filter(None, (columns.count, columns.upper)):
            data[name] = counts.astype(np.int64)
        if columns.exposure in (None, *columns.covariates):
            share = self.share * float(exposure.sum() / self.exposure.sum())
        else:
            data[columns.exposure] = exposure
        return replace(self, data=data, counts=counts, exposure=exposure, upper=None, share=share)

    def as_trials(self, columns: Columns) -> "Panel":
        """Check that the exposure can be a binomial's trials, which also bound a masked count."""
        if columns.exposure is None:
            raise InputError("The binomial family needs the column of trials as the exposure.")
        trials = _counts(self.data[columns.exposure], LARGEST_TRIALS)
        problem = f"is above the trials in column {columns.exposure!r}"
        cells.refuse(self.data[columns.count], self.counts > trials, problem)
        if (self.counts == trials).all():
            raise InputError(
                f"Every count in column {columns.count!r} equals its trials in column "
                f"{columns.exposure!r}: there is nothing to fit."
            )
        upper = None if self.upper is None else np.minimum(self.upper, trials)
        masked = upper is not None and (upper > self.counts).any()
        return replace(self, exposure=trials, upper=upper if masked else None)


def read_exposure(table: pd.DataFrame, columns: Columns) -> np.ndarray:
    """Each row's exposure: 1 if there is no such column."""
    if columns.exposure is None:
        return np.ones(len(table))
    exposure = cells.numbers(table[columns.exposure])
    remedy = "Give a size, not its log. Make a code for unknown NaN, or name it with --missing."
    cells.refuse(table[columns.exposure], exposure < 0, "is negative", remedy)
    return exposure


def read_points(table: pd.DataFrame, columns: Columns) -> np.ndarray:
    """Each row's coordinates."""
    points = np.column_stack([cells.numbers(table[name]) for name in columns.coords])
    for name, values, bound in zip(columns.coords, points.T, (360, 90), strict=True):
        cells.refuse(table[name], np.isnan(values), "is missing")
        if columns.lonlat:
            problem = f"is beyond {bound} degrees (coords are longitude, then latitude)"
            cells.refuse(table[name], np.abs(values) > bound, problem)
    return points


def _order(
    table: pd.DataFrame, columns: Columns, place: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """The order by location and time, which makes the fit independent of the rows' order."""
    key = place * (time.max() + 1) + time
    order = np.argsort(key, kind="stable")
    again = np.flatnonzero(np.diff(key[order]) == 0)
    if len(again):
        cited = key == key[order[again[0]]]
        twins = table.loc[cited, ~table.columns.duplicated()]
        when = "" if columns.time is None else f" at time {twins[columns.time].iloc[0]}"
        rows = cells.name_rows(table.index, cited)
        raise InputError(
            f"Location {twins[columns.location].iloc[0]} has more than one row{when} ({rows}). "
            f"{repeats.remedy(twins, columns.count, columns.location, columns.time)} "
            f"Repeated rows in all: {len(again):,}."
        )
    return order


def _points(
    data: pd.DataFrame, columns: Columns, place: np.ndarray, locations: pd.Index
) -> np.ndarray:
    by_row = read_points(data, columns)
    points = by_row[np.searchsorted(place, np.arange(len(locations)))]
    x, y = np.abs(by_row - points.take(place, axis=0)).T
    moved = np.maximum(x, y) > 1e-9 * max(map(np.ptp, by_row.T))
    if moved.any():
        raise InputError(
            f"The coordinates {columns.coords} change between the rows of location "
            f"{name_some(locations[np.unique(place[moved])])}: see "
            f"{cells.name_rows(data.index, moved)}. If different places share a name, name them by "
            "a code, or by two columns: --location county state (a list for location= in "
            "io.read_counts)."
        )
    return points


def _counts(column: pd.Series, largest: float = LARGEST_COUNT) -> np.ndarray:
    if column.dtype.kind not in "ifub":
        signs = [value for value in column.unique() if MASK.fullmatch(str(value).strip())]
        cells.refuse(
            column,
            column.isin(signs).to_numpy(),
            "is not a number",
            "Fit the range of a masked count: read the file with io.read_counts(masked=...), or "
            "give its limits as the count and upper=.",
        )
    counts = cells.numbers(column)
    cells.refuse(column, counts < 0, "is negative")
    cells.refuse(column, counts > largest, f"is over the limit of {largest:,.0f}")
    fraction = np.abs(counts - np.round(counts)) > 1e-9
    cells.refuse(column, fraction, "is not a whole number", cells.FRACTIONS)
    return np.round(counts)


def _upper(data: pd.DataFrame, columns: Columns, counts: np.ndarray) -> np.ndarray:
    """The most that each count can be: the count itself unless it is masked."""
    if columns.upper is None:
        return counts
    column = data[columns.upper]
    upper = _counts(column)
    cells.refuse(column, upper < counts, f"is below the count in column {columns.count!r}")
    problem = f"gives an upper limit, but column {columns.count!r} no lower one,"
    cells.refuse(column, np.isnan(counts) & ~np.isnan(upper), problem)
    values = int(np.nansum(upper - counts))
    check_limit("possible values of masked counts", values, f"narrow {columns.upper!r}")
    return np.fmax(upper, counts)


def _usable(
    data: pd.DataFrame, columns: Columns, exposure: np.ndarray, notes: list[Warning]
) -> np.ndarray:
    gaps = {
        f"{name!r} is missing": data[name].isna().to_numpy()
        for name in (columns.count, *columns.covariates)
    }
    gaps[f"{columns.exposure!r} is missing or 0"] = ~(exposure > 0)
    usable = np.ones(len(data), dtype=bool)
    for reason, gap in gaps.items():
        if gap.any():
            usable &= ~gap
            if not usable.any():
                raise InputError(f"No usable row is left once those where {reason} are left out.")
            notes.append(
                DataWarning(
                    f"Left out {gap.sum():,} of {len(data):,} rows where {reason}: "
                    f"{cells.name_rows(data.index, gap)} "
                    f"(location {name_some(data[columns.location][gap].unique())})."
                )
            )
    return usable
