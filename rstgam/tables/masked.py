"""Counts that are published only as a range, such as "1 to 4": interval censoring."""

from collections.abc import Callable

import numpy as np

from rstgam.core import Family


class Masked(Family):
    """``family``, where each true count is only known to lie between ``lower`` and ``upper``.

    A masked row's likelihood is the sum of those of the counts in its range. Its slope is their
    slopes' conditional mean, and its curvature their curvatures' less that variance (Louis, 1982).
    ``whole`` gives the counts to thin, with each masked one drawn from its range.
    """

    def __init__(
        self,
        family: Family,
        lower: np.ndarray,
        upper: np.ndarray,
        exposure: np.ndarray,
        whole: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self.family, self._limits = family, (lower, upper, exposure)
        self.name, self.size, self._whole = family.name, family.size, whole or lower.copy
        self._masked = np.flatnonzero(upper > lower)
        self._widths = (upper - lower + 1)[self._masked].astype(np.int64)
        self._starts = np.cumsum(self._widths) - self._widths
        self._row = self._masked.repeat(self._widths)
        place = np.arange(len(self._row)) - self._starts.repeat(self._widths)
        self._values, self._exposure = lower[self._row] + place, exposure[self._row]
        self._constant = family.constant(self._values, self._exposure)

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        loss = self.family.loss(counts, eta, exposure)
        loss[self._masked] = -self._chances(eta)[1]
        return loss

    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Every built-in slope is linear in the count, so the completed count gives its mean."""
        return self.family.slope(self.completed(eta), eta, exposure)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        chances, arguments = self._chances(eta)[0], (self._values, eta[self._row], self._exposure)
        slopes = self.family.slope(*arguments)
        curvature = self.family.curvature(counts, eta, exposure)
        curvature[self._masked] = self._sum(chances * slopes) ** 2 + self._sum(
            chances * (self.family.curvature(*arguments) - slopes**2)
        )
        return curvature

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return np.where(self._limits[1] > counts, 0, self.family.constant(counts, exposure))

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.family.mean(eta, exposure)

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.family.thin(self._whole(), exposure, folds, random)

    def thinned(self, folds: int) -> Family:
        return self.family.thinned(folds)

    def take(self, rows: np.ndarray) -> "Masked":
        return Masked(self.family, *(values[rows] for values in self._limits))

    def completed(self, eta: np.ndarray) -> np.ndarray:
        """The counts, with each masked one at its expectation given its range."""
        counts = self._limits[0].copy()
        counts[self._masked] = self._sum(self._chances(eta)[0] * self._values)
        return counts

    def drawn(self, eta: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """The counts, with each masked one drawn from its range by its row's uniform number."""
        ladder = np.cumsum(self._chances(eta)[0])  # rises by 1 over each masked row
        picks = np.searchsorted(ladder, np.arange(len(self._masked)) + uniforms[self._masked])
        counts = self._limits[0].copy()
        counts[self._masked] = self._values[
            picks.clip(self._starts, self._starts + self._widths - 1)
        ]
        return counts

    def _chances(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each value's chance given its range, and the log chance of each range."""
        logs = self._constant - self.family.loss(self._values, eta[self._row], self._exposure)
        largest = np.maximum.reduceat(logs, self._starts)
        chances = np.exp(logs - largest.repeat(self._widths))
        sums = self._sum(chances)
        return chances / sums.repeat(self._widths), largest + np.log(sums)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)
