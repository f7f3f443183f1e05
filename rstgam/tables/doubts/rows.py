"""A table's counts by place and time, as the checks for doubtful input see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.tables.checked import Checked


class Doubt(NamedTuple):
    """The column in doubt, why, and how to say what is meant."""

    column: str
    cause: str
    remedy: str


@dataclass(frozen=True)
class Rows:
    """The N rows that have a count, at n locations and T times, sorted by location and time."""

    labels: pd.Index  # (N,) in the user's table
    locations: pd.Index  # (n,) named as their column is
    periods: pd.Index  # (T,)
    place: np.ndarray  # (N,)
    time: np.ndarray  # (N,)
    count: str  # the name of the column
    counts: np.ndarray  # (N,)
    upper: np.ndarray  # (N,) above the count where that is masked
    exposure: np.ndarray | None  # (N,) NaN where it is missing or 0

    @classmethod
    def of_checked(cls, checked: Checked) -> "Rows":
        """The rows of a table that a model has been given."""
        rows, exposure = ~np.isnan(checked.counts), None
        if checked.columns.exposure is not None:
            exposure = np.where(checked.exposure > 0, checked.exposure, np.nan)[rows]
        return cls(
            labels=checked.table.index[rows],
            locations=checked.locations,
            periods=checked.periods,
            place=checked.place[rows],
            time=checked.time[rows],
            count=checked.columns.count,
            counts=checked.counts[rows],
            upper=checked.upper[rows],
            exposure=exposure,
        )

    @classmethod
    def of(
        cls, table: pd.DataFrame, count: str, location: str, time: str, upper: str | None
    ) -> "Rows":
        """The rows of a file that is being read, and has no coordinates or exposure yet."""
        place, locations = pd.factorize(table[location])
        when, periods = cells.time_codes(table[time], [])
        counts = cells.numbers(table[count])
        known = np.flatnonzero(~np.isnan(counts))
        rows = known[np.argsort((place * len(periods) + when)[known], kind="stable")]
        most = counts if upper is None else np.fmax(cells.numbers(table[upper]), counts)
        keys = table.index[rows], locations.rename(location), periods, place[rows], when[rows]
        return cls(*keys, count, counts[rows], most[rows], exposure=None)

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of rows at each location."""
        return np.bincount(self.place, minlength=len(self.locations))

    @cached_property
    def shares(self) -> np.ndarray:
        """Each count's share of its exposure, if that could be a number of trials; else 0."""
        if self.exposure is None or (self.counts > self.exposure).any():
            return np.zeros(len(self.counts))
        return np.nan_to_num(self.counts / self.exposure)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of ``values`` at each location."""
        return np.bincount(self.place, values, len(self.locations))

    def example(self, place: int, most: int = 5) -> str:
        """A location's last few counts and their rows, for a message."""
        shown = np.zeros(len(self.place), dtype=bool)
        shown[np.flatnonzero(self.place == place)[-most:]] = True
        counts = ", ".join(f"{count:.0f}" for count in self.counts[shown])
        rows = cells.name_rows(self.labels, shown)
        return f"location {self.locations[place]} has {counts} in {rows}"
