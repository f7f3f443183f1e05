"""A long table whose cells have been read and checked, once. Its blank cells are still blank."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rstgam.cleaning import cells, repeats
from rstgam.cleaning.identifiers import positions
from rstgam.errors import InputError, check_limit, name_some
from rstgam.tables.settings import Columns

MASK = re.compile(r"[<≤*].*|\d+ ?[-\u2013] ?\d+|sup+ressed", re.IGNORECASE)
LARGEST_COUNT = 1e12  # sums of many such counts are still exact in floating point
ROUNDING = 1e-9  # a difference this small, in a count or relative to the map, is none
LARGEST_DEGREES = (360, 90)  # of a longitude and of a latitude


@dataclass(frozen=True)
class Checked:
    """Every row of the table, sorted by location and time. NaN stands for a blank cell."""

    table: pd.DataFrame  # the columns that have a role, under the user's row labels
    columns: Columns
    locations: pd.Index
    periods: pd.Index  # the values of the time column, in order
    place: np.ndarray  # by row, among the locations
    time: np.ndarray  # by row, among the periods
    points: np.ndarray  # by location, in the user's coordinates
    counts: np.ndarray  # by row
    upper: np.ndarray  # by row, the most that the count can be: above it only if it is masked
    exposure: np.ndarray  # by row

    @classmethod
    def of(cls, table: pd.DataFrame, columns: Columns, notes: list[Warning]) -> "Checked":
        """Check a ``table`` that has been through ``cells.plain``, and has the ``columns``."""
        check_limit("rows", len(table), "fit a shorter window")
        if table.empty:
            raise InputError("The table has no rows.")
        place, locations = cells.codes(table[columns.location])
        check_limit("locations", len(locations), "fit one region at a time")
        time, periods = np.zeros_like(place), pd.Index([None])
        if columns.time is not None:
            time, periods = cells.time_codes(table[columns.time], notes)
        order = _order(table, columns, place, time)
        table, place, time = table[columns.used].iloc[order], place[order], time[order]

        points = _points(table, columns, place, locations)
        if table[list(columns.coords)].isna().any(axis=None):  # one row's position serves for all
            table = table.assign(**dict(zip(columns.coords, points[place].T, strict=True)))
        counts, exposure = read_counts(table[columns.count]), read_exposure(table, columns)
        upper = _upper(table, columns, counts)
        if (impossible := (exposure == 0) & (counts > 0)).any():
            where = name_some(locations[np.unique(place[impossible])])
            problem = f"is 0 although location {where} has cases,"
            cells.refuse(table[columns.exposure], impossible, problem)
        return cls(table, columns, locations, periods, place, time, points, counts, upper, exposure)

    def checked_history(self, history: pd.DataFrame | None) -> "Checked | None":
        """The rows of a ``history`` at these locations, under their spellings here; if any."""
        columns = self.columns
        if history is None or columns.time is None:
            return None
        try:
            rows = history_at(self.locations, history, columns)
            return None if rows.empty else Checked.of(rows, columns, [])
        except InputError as error:
            raise InputError(f"In the history: {error}") from error

    @property
    def placed(self) -> np.ndarray:
        """Which rows are of a location that has a position."""
        return ~np.isnan(self.points[self.place, 0])

    @property
    def informative(self) -> np.ndarray:
        """Which rows have a count that says something: a count at no exposure does not."""
        return ~np.isnan(self.counts) & (self.exposure != 0)

    @property
    def complete(self) -> np.ndarray:
        """Which of the ``informative`` rows have their covariates, exposure and position."""
        covariates = self.table[list(self.columns.covariates)].notna().all(axis=1).to_numpy()
        return self.informative & covariates & (self.exposure > 0) & self.placed


def history_at(locations: pd.Index, history: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """The rows of a ``history`` that are at these ``locations``, and spelled as those are."""
    if columns.upper is not None and columns.upper not in history:
        history = history.assign(**{columns.upper: np.nan})
    cells.require_columns(history, columns.used)
    place = positions(history[columns.location], locations)
    matched = place >= 0
    return history[matched].assign(**{columns.location: locations[place[matched]]})


def read_counts(column: pd.Series, largest: float = LARGEST_COUNT) -> np.ndarray:
    """A column of whole numbers from 0 to ``largest``."""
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
    fraction = np.abs(counts - np.round(counts)) > ROUNDING
    cells.refuse(column, fraction, "is not a whole number", cells.FRACTIONS)
    return np.round(counts)


def read_exposure(table: pd.DataFrame, columns: Columns) -> np.ndarray:
    """Each row's exposure: 1 if there is no such column."""
    if columns.exposure is None:
        return np.ones(len(table))
    exposure = cells.numbers(table[columns.exposure])
    remedy = (
        "Give the size itself, not its logarithm. If this is a code for an unknown value, make it "
        "NaN, or name it with --missing."
    )
    cells.refuse(table[columns.exposure], exposure < 0, "is negative", remedy)
    return exposure


def read_coordinates(table: pd.DataFrame, columns: Columns) -> np.ndarray:
    """Each row's coordinates, with NaN where one is blank."""
    points = np.column_stack([cells.numbers(table[name]) for name in columns.coords])
    if columns.lonlat:
        for name, values, bound in zip(columns.coords, points.T, LARGEST_DEGREES, strict=True):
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
    table: pd.DataFrame, columns: Columns, place: np.ndarray, locations: pd.Index
) -> np.ndarray:
    """Each location's one position: NaN unless one of its rows has both coordinates."""
    by_row, points = read_coordinates(table, columns), np.full((len(locations), 2), np.nan)
    known = ~np.isnan(by_row).any(axis=1)
    if not known.any():
        return points
    placed, first = np.unique(place[known], return_index=True)
    points[placed] = by_row[known][first]
    extent = np.ptp(by_row[known], axis=0).max()
    moved = (np.abs(by_row - points[place]) > ROUNDING * extent).any(axis=1)
    if moved.any():
        raise InputError(
            f"The coordinates {columns.coords} change between the rows of location "
            f"{name_some(locations[np.unique(place[moved])])}: see "
            f"{cells.name_rows(table.index, moved)}. If different places share a name, name them "
            "by a code, or by two columns: --location county state (a list for location= in "
            "io.read_counts)."
        )
    return points


def _upper(table: pd.DataFrame, columns: Columns, counts: np.ndarray) -> np.ndarray:
    """The most that each count can be: the count itself unless it is masked."""
    if columns.upper is None:
        return counts
    column = table[columns.upper]
    upper = read_counts(column)
    cells.refuse(column, upper < counts, f"is below the count in column {columns.count!r}")
    problem = f"gives an upper limit, but column {columns.count!r} no lower one,"
    cells.refuse(column, np.isnan(counts) & ~np.isnan(upper), problem)
    values = int(np.nansum(upper - counts))
    check_limit("possible values of masked counts", values, f"narrow {columns.upper!r}")
    return np.fmax(upper, counts)
