"""Counts that are published only as a range, such as "1 to 4": interval censoring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rstgam.core import Family


class _Chances(NamedTuple):
    """The probabilities of the masked counts, at one value of the predictor."""

    given_range: np.ndarray  # of each possible value, given that the count lies in its range
    log_of_range: np.ndarray  # the log probability of each masked row's whole range


class Masked(Family):
    """``family``, where each true count is only known to lie between ``lower`` and ``upper``.

    A masked row's likelihood is the probability of its range. The loss's derivatives follow by
    averaging over the counts in that range (Louis, 1982). The slope is the mean of their slopes.
    The curvature is the mean of their curvatures, less the variance of their slopes: that is the
    information that the mask hides.

    Thinning cannot split a range. ``whole`` gives it whole counts, with each masked one drawn
    from its range.
    """

    def __init__(
        self,
        family: Family,
        lower: np.ndarray,
        upper: np.ndarray,
        exposure: np.ndarray,
        whole: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self.family, self.name, self.size = family, family.name, family.size
        self._lower, self._upper, self._row_exposure = lower, upper, exposure
        self._whole = whole or lower.copy
        self._masked = np.flatnonzero(upper > lower)

        # The possible values of all the masked rows stand in one array, range after range.
        self._widths = (upper - lower + 1)[self._masked].astype(np.int64)
        self._starts = np.cumsum(self._widths) - self._widths
        self._row = self._masked.repeat(self._widths)
        above_lower = np.arange(len(self._row)) - self._starts.repeat(self._widths)
        self._values, self._exposure = lower[self._row] + above_lower, exposure[self._row]
        self._constant = family.constant(self._values, self._exposure)

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        loss = self.family.loss(counts, eta, exposure)
        loss[self._masked] = -self._chances(eta).log_of_range
        return loss

    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Every built-in slope is linear in the count, so the completed count gives its mean."""
        return self.family.slope(self.completed(eta), eta, exposure)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        chances = self._chances(eta).given_range
        slopes = self.family.slope(self._values, eta[self._row], self._exposure)
        curvatures = self.family.curvature(self._values, eta[self._row], self._exposure)
        mean_slope = self._sum_by_range(chances * slopes)
        curvature = self.family.curvature(counts, eta, exposure)
        # The mean curvature, less the slopes' variance: their mean square less their squared mean.
        less_squares = self._sum_by_range(chances * (curvatures - slopes**2))
        curvature[self._masked] = mean_slope**2 + less_squares
        return curvature

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """0 in a masked row, whose loss already includes the constants of its values."""
        return np.where(self._upper > counts, 0, self.family.constant(counts, exposure))

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.family.mean(eta, exposure)

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.family.thin(self._whole(), exposure, folds, random)

    def thinned(self, folds: int) -> Family:
        return self.family.thinned(folds)

    def take(self, rows: np.ndarray) -> "Masked":
        return Masked(self.family, self._lower[rows], self._upper[rows], self._row_exposure[rows])

    def completed(self, eta: np.ndarray) -> np.ndarray:
        """The counts, with each masked one at its expectation given its range."""
        counts = self._lower.copy()
        counts[self._masked] = self._sum_by_range(self._chances(eta).given_range * self._values)
        return counts

    def drawn(self, eta: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """The counts, with each masked one drawn from its range by its row's uniform number."""
        cumulative = np.cumsum(self._chances(eta).given_range)  # rises by 1 over each range
        picks = np.searchsorted(cumulative, np.arange(len(self._masked)) + uniforms[self._masked])
        picks = picks.clip(self._starts, self._starts + self._widths - 1)  # against rounding
        counts = self._lower.copy()
        counts[self._masked] = self._values[picks]
        return counts

    def _chances(self, eta: np.ndarray) -> _Chances:
        logs = self._constant - self.family.loss(self._values, eta[self._row], self._exposure)
        largest = np.maximum.reduceat(logs, self._starts)  # taken out, so that no sum underflows
        chances = np.exp(logs - largest.repeat(self._widths))
        sums = self._sum_by_range(chances)
        return _Chances(chances / sums.repeat(self._widths), largest + np.log(sums))

    def _sum_by_range(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)
