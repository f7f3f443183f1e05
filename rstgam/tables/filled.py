"""A table and its history with stand-ins for their blank cells, so that every count is tested.

The fit's estimates rest on the complete rows alone. The tests for hotspots take the other rows
too, and ``hotspots.blanks`` allows for what their stand-ins leave unknown. A blank cell takes its
location's nearest known value in time. Where the location has none, a covariate takes a typical
value, whereas no exposure can be guessed: such a location cannot be tested.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.errors import name_some
from rstgam.tables.assembly import allow_for_separation, choose_bases
from rstgam.tables.bases import Bases
from rstgam.tables.checked import Checked
from rstgam.tables.geography import Region
from rstgam.tables.mesh import Mesh
from rstgam.tables.panel import Panel

UNIT_SQUARE = Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
MOST_NAMES = 10  # of the locations that one sentence lists


@dataclass(frozen=True)
class Filled:
    """The rows of the history and then those of the window, in one sequence."""

    fitted: Bases  # of the window's complete rows
    window: Checked
    history: Checked | None  # its rows at the window's locations

    @classmethod
    def of(cls, fitted: Bases, window: Checked, history: Checked | None) -> "Filled | None":
        """None if no known count has a blank cell beside it."""
        tables = [window] if history is None else [history, window]
        if all((one.complete == one.informative).all() for one in tables):
            return None
        return cls(fitted, window, history)

    @cached_property
    def in_window(self) -> np.ndarray:
        """Which rows are the window's."""
        earlier = 0 if self.history is None else len(self.history.table)
        return np.repeat([False, True], [earlier, len(self.window.table)])

    @cached_property
    def place(self) -> np.ndarray:
        """Each row's position in the window's locations."""
        if self.history is None:
            return self.window.place
        earlier = self.window.locations.get_indexer(self.history.locations)[self.history.place]
        return np.append(earlier, self.window.place)

    @cached_property
    def time(self) -> np.ndarray:
        """Each row's time: from 0 in the window, and negative in the history."""
        if self.history is None:
            return self.window.time
        return np.append(self.history.time - len(self.history.periods), self.window.time)

    def stacked(self, name: str) -> np.ndarray:
        """One of a checked table's arrays by row, such as "counts", for all the rows."""
        return np.concatenate([getattr(one, name) for one in (self.history, self.window) if one])

    @cached_property
    def given(self) -> pd.DataFrame:
        """The covariates as numbers or categories, with their blanks."""
        names = self.window.columns.covariates
        return pd.DataFrame({name: self._covariate(name) for name in names})

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """The covariates with their stand-ins."""
        filled = self.given.copy()
        for name, column in self.given.items():
            known = column[self.in_window].dropna()
            typical = known.mode().iloc[0] if column.dtype == "category" else known.median()
            filled[name] = self._nearest_known(column).fillna(typical)
        return filled

    @cached_property
    def exposure(self) -> np.ndarray:
        """The exposure with its stand-ins: NaN where there is none, or too few trials."""
        given = pd.Series(self.stacked("exposure"))
        nearest = self._nearest_known(given.where(given > 0))
        if self.fitted.settings.family == "binomial":
            nearest = nearest.where(nearest >= self.stacked("counts"))
        return given.fillna(nearest).to_numpy()

    @cached_property
    def tested(self) -> np.ndarray:
        """Which rows the tests use."""
        return self.stacked("informative") & (self.exposure > 0)

    @cached_property
    def locations(self) -> pd.Index:
        """The locations that are tested, in order."""
        return self.window.locations[np.unique(self.place[self.tested & self.in_window])]

    @cached_property
    def placed(self) -> np.ndarray:
        """Which of the window's locations have a position, within any region that was given."""
        placed = ~np.isnan(self.window.points[:, 0])
        if self.fitted.region is not None:
            placed[placed] = ~self.fitted.geography.splines(self.window.points[placed])[1]
        return placed

    @cached_property
    def unplaced(self) -> pd.Index:
        """The locations that are tested without a position."""
        return self.locations[self.locations.isin(self.window.locations[~self.placed])]

    @cached_property
    def untested(self) -> pd.Series:
        """The cases at each location that has counts but no exposure."""
        window = self.window
        cases = pd.Series(window.counts, window.locations[window.place])[window.informative]
        totals = cases.groupby(level=0, sort=False).sum().astype(np.int64)
        return totals.drop(self.locations)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The window's rows that are tested. Of the stand-ins, they show only the exposure's."""
        table, name = self.window.table, self.window.columns.exposure
        if name is not None:
            table = table.assign(**{name: self.exposure[self.in_window]})
        return table[self.tested[self.in_window]]

    @cached_property
    def earlier(self) -> pd.DataFrame | None:
        """The history with its stand-ins. Its coordinates play no part in the tests."""
        if self.history is None:
            return None
        table = self._with_stand_ins(self.history.table, ~self.in_window)
        return table.fillna(dict.fromkeys(self.window.columns.coords, 0.0))

    @cached_property
    def on_the_map(self) -> Bases:
        """The bases of the tested rows that have a position."""
        points = np.where(self.placed[:, None], self.window.points, np.nan)
        return self._bases(points, self.fitted.region, self.window.columns.lonlat)

    @cached_property
    def off_the_map(self) -> Bases:
        """The bases of all the tested rows, with every location's position forgotten.

        The locations are strewn over a square in a fixed, arbitrary way. The surface is then
        flat, and the real map's differences become part of the null's random effect.
        """
        points = np.random.default_rng(0).random(self.window.points.shape)
        return self._bases(points, UNIT_SQUARE, lonlat=False)

    def record(self) -> Iterator[str]:
        """What the tests do about each kind of blank."""
        columns = self.window.columns
        for name in columns.covariates:
            if (blank := self.given[name].isna().to_numpy() & self.tested).any():
                yield (
                    f"Where {name!r} is blank ({self._count_rows(blank)}), the tests for hotspots "
                    "average over its effect, and allow for that uncertainty."
                )
        if (blank := np.isnan(self.stacked("exposure")) & self.tested).any():
            yield (
                f"Where {columns.exposure!r} is blank ({self._count_rows(blank)}), the tests for "
                "hotspots take the same location's nearest known value."
            )
        lost = (self.stacked("informative") & ~self.tested)[self.in_window]
        if (lost := lost & self.window.locations.isin(self.locations)[self.window.place]).any():
            yield (
                f"Not tested: {cells.name_rows(self.window.table.index, lost)}, where "
                f"{columns.exposure!r} is blank and the count is above the nearest known trials."
            )
        if len(self.unplaced):
            yield (
                "Locations with no position on the map are tested against the whole map, and are "
                f"in no cluster or region: {name_some(self.unplaced, MOST_NAMES)}."
            )

    def untested_sentence(self) -> str:
        """The locations that cannot be tested, and their share of the cases; else empty."""
        if self.untested.empty:
            return ""
        largest_first = self.untested.sort_values(ascending=False, kind="stable").index
        cases, total = self.untested.sum(), np.nansum(self.window.counts)
        return (
            f"Not tested, for lack of {self.window.columns.exposure!r}: "
            f"{name_some(largest_first, MOST_NAMES)}, with {cases / total:.1%} of the cases "
            f"({cases:,} of {total:,.0f})."
        )

    def _covariate(self, name: str) -> pd.Series:
        parts = [one.table[name] for one in (self.history, self.window) if one]
        seen = self.fitted.data[name]
        if name in self.window.columns.smooth or not cells.is_factor(seen):
            return pd.Series(np.concatenate([cells.numbers(part) for part in parts]))
        levels = np.unique(cells.labels(seen))
        labels = np.concatenate([cells.labels(part, levels) for part in parts])
        return pd.Series(labels, dtype="category")

    def _nearest_known(self, column: pd.Series) -> pd.Series:
        """Each row's nearest known value at its location; of two as near, the earlier."""
        known_times = pd.Series(self.time).where(column.notna()).groupby(self.place)
        since, until = self.time - known_times.ffill(), known_times.bfill() - self.time
        values = column.groupby(self.place)
        return values.ffill().mask(until < since.fillna(np.inf), values.bfill())

    def _with_stand_ins(self, table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
        filled = {name: column.array[rows] for name, column in self.covariates.items()}
        if self.window.columns.exposure is not None:
            filled[self.window.columns.exposure] = self.exposure[rows]
        return table.assign(**filled)

    def _bases(self, points: np.ndarray, region: Region, lonlat: bool) -> Bases:
        columns, settings = replace(self.window.columns, lonlat=lonlat), self.fitted.settings
        table = self._with_stand_ins(self.window.table, self.in_window)
        exposure = self.exposure[self.in_window]
        panel = Panel.of(replace(self.window, table=table, exposure=exposure, points=points), [])
        if settings.family == "binomial":
            panel = panel.as_trials(columns)
        bases = allow_for_separation(choose_bases(panel, columns, settings, region))
        return replace(bases, warnings=self.fitted.warnings)

    def _count_rows(self, rows: np.ndarray) -> str:
        parts = {"the table": rows & self.in_window, "the history": rows & ~self.in_window}
        return " and ".join(
            f"{part.sum():,} {'row' if part.sum() == 1 else 'rows'} of {name}"
            for name, part in parts.items()
            if part.any()
        )
