"""The effect of time that all locations share: a trend, weekdays, and a shock for each time."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.cleaning import periods
from rstgam.tables.panel import Panel

SLOPE, BENDS, WEEKDAYS, SHOCKS = "trend", "bends of the trend", "weekdays", "shocks"
MOST_WAVES = 60  # of the trend; what changes faster is left to the shocks
MOST_SHOCKS = 1000  # a solve grows with their cube, so beyond this, adjacent times share one
WEEK = 7
FEWEST_TIMES_TO_BEND = 4  # three allow a single bend, which could not be told from a shock
# In fewer days, a weekend's dip could pass for a bend, which a forecast would carry on downwards.
FEWEST_DAYS_TO_BEND = 10


class Moments(NamedTuple):
    """Distinct times, in the terms of a fit's window."""

    fitted: np.ndarray  # the place among the fitted times, or -1
    position: np.ndarray  # 0 at the window's first time and 1 at its last; NaN if unknown
    weekday: np.ndarray  # from 0 to 6; NaN unless the times are days


@dataclass(frozen=True, eq=False)
class Timeline:
    """The columns of the effect of time, a row for each time, centred over the fitted rows.

    The trend is a line plus half-waves of a sine. Their penalty is the integral of the squared
    second derivative, and beyond the window they go on straight, as a smoothing spline does.
    """

    times: pd.Series  # (T,) those that have rows, in order
    of_row: np.ndarray  # (N,) each row's place in ``times``
    moments: Moments
    parts: tuple[str, ...]

    @classmethod
    def of(cls, panel: Panel, name: str) -> "Timeline":
        """With every part that the times of column ``name`` allow."""
        _, first, of_row = np.unique(panel.times, return_index=True, return_inverse=True)
        times = panel.data[name].iloc[first].reset_index(drop=True)
        moments = _moments(times)
        ordered = np.isfinite(moments.position).all()
        daily = np.isfinite(moments.weekday).all()
        fewest_to_bend = FEWEST_DAYS_TO_BEND if daily else FEWEST_TIMES_TO_BEND
        possible = {
            SLOPE: ordered,
            BENDS: ordered and len(times) >= fewest_to_bend,
            WEEKDAYS: daily,
            SHOCKS: True,
        }
        return cls(times, of_row, moments, tuple(part for part in possible if possible[part]))

    def without(self, parts: Collection[str]) -> "Timeline":
        """The timeline that lacks these ``parts``."""
        return replace(self, parts=tuple(part for part in self.parts if part not in parts))

    @cached_property
    def ridges(self) -> dict[str, np.ndarray]:
        """The diagonal of each part's penalty.

        Over the window, the squared second derivative of sin(w t) has the integral w^4 / 2.
        """
        sizes = {SLOPE: 1, WEEKDAYS: WEEK, SHOCKS: self._shocks}
        return {
            part: self._frequencies**4 / 2 if part == BENDS else np.ones(sizes[part])
            for part in self.parts
        }

    @cached_property
    def basis(self) -> np.ndarray:
        """The columns at the fitted times."""
        return self.columns(self.moments)

    def columns(self, moments: Moments) -> np.ndarray:
        """The columns at any times. A part that is unknown at a time is at its average, 0."""
        return np.nan_to_num(self._raw(moments) - self._centre)

    def place(self, column: pd.Series) -> tuple[Moments, np.ndarray]:
        """The distinct times of another table, and each row's among them. The last is "no time"."""
        which, distinct = pd.factorize(column)
        moments = _moments(self.times, pd.Series(distinct))
        with_no_time = Moments(
            fitted=np.append(moments.fitted, -1),
            position=np.append(moments.position, np.nan),
            weekday=np.append(moments.weekday, np.nan),
        )
        return with_no_time, which

    def unforeseen(self, moments: Moments, variances: dict[str, float]) -> np.ndarray:
        """The variance of what no coefficient holds at these times, given the parts' priors.

        That is a new time's shock, and the bends to come, whose variance grows with the cube of
        the distance (Wahba, 1978).
        """
        beyond = np.nan_to_num(np.abs(moments.position - np.clip(moments.position, 0, 1)))
        of_bends = variances.get(BENDS, 0.0) * beyond**3 / 3
        is_new = (moments.fitted < 0) & ~np.isnan(moments.position)
        return np.where(is_new, variances.get(SHOCKS, 0.0), 0.0) + of_bends

    @property
    def _shocks(self) -> int:
        return min(len(self.times), MOST_SHOCKS)

    @property
    def _frequencies(self) -> np.ndarray:
        """Of the half-waves: as many as the times allow beside a level and a slope."""
        return np.pi * np.arange(1, min(len(self.times) - 2, MOST_WAVES) + 1)

    @cached_property
    def _centre(self) -> np.ndarray:
        return np.average(self._raw(self.moments), 0, np.bincount(self.of_row))

    def _raw(self, moments: Moments) -> np.ndarray:
        """The columns before centring, with NaN where a part is unknown."""
        fitted, position, weekday = (values[:, None] for values in moments)
        inside = np.clip(position, 0, 1)
        angles = inside * self._frequencies
        along_tangent = (position - inside) * self._frequencies * np.cos(angles)
        shock = fitted * self._shocks // len(self.times)  # negative at a new time, which has none
        unknown = (fitted < 0) & np.isnan(position)
        columns = {
            SLOPE: position,
            BENDS: np.sin(angles) + along_tangent,
            WEEKDAYS: np.where(np.isnan(weekday), np.nan, weekday == np.arange(WEEK)),
            SHOCKS: np.where(unknown, np.nan, shock == np.arange(self._shocks)),
        }
        return np.hstack([columns[part] for part in self.parts])


def _moments(fitted: pd.Series, others: pd.Series | None = None) -> Moments:
    """The moments of the ``others`` or, without them, of the ``fitted`` times themselves."""
    count = len(fitted)
    clock, code = _clock(fitted, fitted[:0] if others is None else others)
    window = clock[:count]
    if np.isnan(window).any() and others is not None and len(others) > 1:
        # One time that cannot be read spoils the clock of all, so each is read by itself.
        singly = [_moments(fitted, others[i : i + 1]) for i in range(len(others))]
        return Moments(*map(np.concatenate, zip(*singly, strict=True)))
    fitted_of_code = np.full(code.max() + 1, -1)
    fitted_of_code[code[:count]] = np.arange(count)
    first, last, unknown = window.min(), window.max(), np.full(len(clock), np.nan)
    position = (clock - first) / (last - first) if last > first else unknown
    weekday = np.floor(clock) % WEEK if _are_days(fitted, window) else unknown
    wanted = slice(None) if others is None else slice(count, None)
    return Moments(fitted_of_code[code][wanted], position[wanted], weekday[wanted])


def _clock(fitted: pd.Series, others: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Both sets of times as numbers (dates as days), or NaN; and a code that equal times share."""
    both = pd.concat([fitted.astype(object), others.astype(object)], ignore_index=True)
    read = periods.read(both.rename(fitted.name))
    clock = np.full(len(both), np.nan)
    if isinstance(read.start, pd.DatetimeIndex):
        clock = ((read.start - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()[read.codes]
    elif read.unit:
        clock = read.start.to_numpy(dtype=float)[read.codes]
    rising = (np.diff(clock[: len(fitted)]) > 0).all()
    if getattr(fitted.dtype, "ordered", False) and not rising:  # the categories' order is the clock
        steps = fitted.cat.categories.get_indexer(pd.Index(both))
        clock = np.where(steps < 0, np.nan, steps)
    by_clock = np.unique(clock, return_inverse=True)[1]
    return clock, read.codes if np.isnan(clock).any() else by_clock


def _are_days(times: pd.Series, clock: np.ndarray) -> bool:
    """Dates that mostly follow day by day, or such numbers in a column that is named for days."""
    daily = bool(np.median(np.diff(np.sort(clock))) <= 1)
    return daily and ("day" in str(times.name).lower() or periods.read(times).unit == "days")
