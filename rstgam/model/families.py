"""The likelihoods: each gives its loss in the log mean, its best slacks and its thinning."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from rstgam.model.design import Design


@dataclass(frozen=True)
class Poisson:
    """The paper's likelihood. A family's loss is its cumulant less sum(count * log mean)."""

    name: ClassVar[str] = "poisson"
    size: ClassVar[float] = np.inf

    def cumulant(self, counts: np.ndarray, mean: np.ndarray) -> float:
        """The part of minus the log-likelihood that is not linear in the log mean."""
        return float(mean.sum())

    def slope(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The first derivative of each row's loss."""
        return mean - counts

    def curvature(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The second derivative of each row's loss."""
        return mean

    def cdf(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """P(Y <= counts)."""
        return special.gammaincc(counts + 1, mean)

    def shift(
        self,
        design: Design,
        counts: np.ndarray,
        totals: np.ndarray,
        mean: np.ndarray,
        where: np.ndarray,
        target: np.ndarray,
    ) -> np.ndarray:
        """The slack at locations ``where`` that makes their slopes sum to ``-target``."""
        return np.log((totals[where] - target) / design.totals(mean)[where])

    def shares(self, random: np.random.Generator, rows: int, folds: int) -> np.ndarray:
        """Each fold's chance of getting a case; equal chances give independent Poisson folds."""
        return np.full(folds, 1 / folds)

    def thinned(self, folds: int) -> "Poisson":
        """The family of one fold."""
        return self


@dataclass(frozen=True)
class NegativeBinomial:
    """Counts with variance mean + mean^2 / size. Its methods are those of ``Poisson``."""

    name: ClassVar[str] = "negbin"
    size: float

    def cumulant(self, counts: np.ndarray, mean: np.ndarray) -> float:
        return float((counts + self.size) @ np.log1p(mean / self.size))

    def slope(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (mean - counts) / (1 + mean / self.size)

    def curvature(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return mean * (1 + counts / self.size) / (1 + mean / self.size) ** 2

    def cdf(self, counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return special.betaincc(counts + 1, self.size, mean / (mean + self.size))

    def shift(
        self,
        design: Design,
        counts: np.ndarray,
        totals: np.ndarray,
        mean: np.ndarray,
        where: np.ndarray,
        target: np.ndarray,
    ) -> np.ndarray:
        """Solve S(t) = sum((count + size) / (1 + t mean / size)) = rows * size + target for t.

        1 / S is increasing, concave and nearly straight, so Newton's method on it rises to the
        root from t = 0 in a few steps.
        """
        rows, repeats = design.spread(where), design.repeats[where]
        starts = np.cumsum(repeats) - repeats
        top, rate = counts[rows] + self.size, mean[rows] / self.size
        goal, factor = repeats * self.size + target, np.zeros(len(repeats))
        for _ in range(100):
            scaled = np.repeat(factor, repeats) * rate
            terms = top / (1 + scaled)
            # S - goal, written so that nothing cancels when the size is large
            excess = (
                np.add.reduceat((counts[rows] - self.size * scaled) / (1 + scaled), starts) - target
            )
            step = (
                excess
                * (excess + goal)
                / goal
                / np.add.reduceat(terms * rate / (1 + scaled), starts)
            )
            factor += step
            if not (np.abs(step) > 1e-9 * factor).any():
                break
        return np.log(factor)

    def shares(self, random: np.random.Generator, rows: int, folds: int) -> np.ndarray:
        """Dirichlet chances: a multinomial split alone would leave the folds correlated."""
        return random.dirichlet(np.full(folds, self.size / folds), rows)

    def thinned(self, folds: int) -> "NegativeBinomial":
        return NegativeBinomial(self.size / folds)


Family = Poisson | NegativeBinomial


def pearson(family: Family, counts: np.ndarray, mean: np.ndarray) -> float:
    """Pearson's statistic: the sum of squared residuals over their variances."""
    variance = np.maximum(mean * (1 + mean / family.size), 1e-300)
    return float(np.sum((counts - mean) ** 2 / variance))
