"""How a location's total varies when it is no hotspot.

Around its expected value m, the total has variance ``batch * m + lasting * m^2``. The first
factor is 1 for Poisson counts and grows when cases come in clumps. The second term is the
lasting difference between places that the model does not explain.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

TRIMMED = 0.005  # the share of each tail that the estimates leave out
TRIMMED_INFORMATION = 0.7  # about the share of the information on a variance that this keeps
FEWEST_DEGREES = 5
LARGEST_SCORE = 37.0  # a normal tail beyond this underflows


@dataclass(frozen=True)
class Expectation:
    """Each location's expected total, and the variance of its logarithm."""

    mean: np.ndarray
    log_variance: np.ndarray


@dataclass(frozen=True)
class Null:
    """The two dispersions."""

    batch: float
    lasting: float

    def variance(self, expected: Expectation) -> np.ndarray:
        """The variance of a total around its estimated expectation."""
        return expected.mean * (self.batch + (self.lasting + expected.log_variance) * expected.mean)

    def usual_range(self, expected: Expectation) -> tuple[np.ndarray, np.ndarray]:
        """Whole numbers that leave about ``TRIMMED`` in each tail (Wilson and Hilferty's gamma)."""
        scale = self.variance(expected) / expected.mean
        shape = expected.mean / scale
        reach = -special.ndtri(TRIMMED)

        def quantile(shape: np.ndarray, score: float) -> np.ndarray:
            return (
                scale * shape * np.maximum(1 - 1 / (9 * shape) + score / np.sqrt(9 * shape), 0) ** 3
            )

        return np.floor(quantile(shape, -reach)), np.floor(quantile(np.maximum(shape, 0.3), reach))

    def usual(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """Which totals lie in the usual range."""
        low, high = self.usual_range(expected)
        return (low <= totals) & (totals <= high)

    def refined(self, totals: np.ndarray, expected: Expectation) -> "Null":
        """One Fisher scoring step on the likelihood of the usual totals, truncated to their range.

        The truncation keeps hotspots from inflating the dispersions, and the trimming from
        deflating them.
        """
        usual = self.usual(totals, expected)
        low, high = (bound[usual] for bound in self.usual_range(expected))
        mean, variance = expected.mean[usual], self.variance(expected)[usual]
        below, above = (
            _truncated_log_pmf(totals[usual], mean, variance * nudge, low, high)
            for nudge in (1.0005, 1.0025)
        )
        slope = (above - below) / (0.002 * variance)
        root = np.sqrt(_information(mean, variance))
        columns = _columns(mean) * root[:, None]
        target = columns @ [self.batch - 1, self.lasting] + slope / root
        extra, lasting = scipy.optimize.nnls(columns, target)[0]
        return Null(1 + float(extra), float(lasting))

    def degrees(self, expected: Expectation) -> np.ndarray:
        """Satterthwaite's degrees of freedom for each location's estimated variance."""
        variance, columns = self.variance(expected), _columns(expected.mean)
        information = TRIMMED_INFORMATION * _information(expected.mean, variance)
        weighted = columns * np.sqrt(information)[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        inverse = np.linalg.pinv((weighted / norms).T @ (weighted / norms), rcond=1e-10)
        error = np.einsum("ij,jk,ik->i", columns / norms, inverse, columns / norms)
        return np.maximum(2 * variance**2 / error, FEWEST_DEGREES)

    def ratio_interval(
        self, totals: np.ndarray, expected: Expectation, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Limits for total / expected: Garwood's for the count, widened on the log scale."""
        tail, clumps = (1 - level) / 2, totals / self.batch
        spread = special.stdtrit(self.degrees(expected), tail) * self._log_spread(expected)
        lower = special.gammaincinv(np.maximum(clumps, 1e-12), tail)
        upper = special.gammaincinv(clumps + 1, 1 - tail)
        centre = np.where(totals > 0, clumps, upper)
        with np.errstate(divide="ignore"):
            down, up = (np.hypot(np.log(limit / centre), spread) for limit in (lower, upper))
        ratio = centre * self.batch / expected.mean
        return ratio * np.exp(-down), ratio * np.exp(up)

    def score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z with P(total or more) = 1 - Phi(z), for positive totals.

        Given a lognormal effect u, which stands for the lasting difference and the error in the
        expectation, the total is negative binomial with variance ``batch`` times its mean. That
        z is nearly a straight line in u, and a straight line can be averaged over a normal u
        exactly. The line is taken at the likeliest u.
        """
        median, spread = expected.mean / np.sqrt(1 + self.lasting), self._log_spread(expected)
        extra, nudge = max(self.batch - 1, 1e-6), 1e-4

        def given(effect: np.ndarray) -> np.ndarray:
            shapes, chance = (totals, median * np.exp(effect) / extra), extra / (1 + extra)
            tail = special.betainc(*shapes, chance)
            score = special.ndtri(tail)
            near_one = tail > 0.999
            score[near_one] = -special.ndtri(
                special.betaincc(totals[near_one], shapes[1][near_one], chance)
            )
            return np.clip(score, -LARGEST_SCORE, LARGEST_SCORE)

        effect = np.log(totals / median) * spread**2 / (spread**2 + self.batch / totals)
        for _ in range(4):
            score = given(effect)
            slope = (given(effect + nudge) - score) / nudge
            at_zero, widening = score - slope * effect, 1 + (slope * spread) ** 2
            effect = np.where(slope > 0, -at_zero * slope * spread**2 / widening, effect)
        return -at_zero / np.sqrt(widening)

    def _log_spread(self, expected: Expectation) -> np.ndarray:
        return np.sqrt(np.log1p(self.lasting) + expected.log_variance)


def _columns(mean: np.ndarray) -> np.ndarray:
    """The derivatives of the variance in the two dispersions."""
    return np.column_stack([mean, mean**2])


def _information(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """About the Fisher information on the variance: a normal's, reduced for skewed counts."""
    return 1 / (2 * variance**2) / (1 + (variance - mean) / (2 * mean**2))


def _truncated_log_pmf(
    totals: np.ndarray, mean: np.ndarray, variance: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The negative binomial's, given low <= total <= high and less what is free of the variance."""
    size, chance = mean**2 / (variance - mean), 1 - mean / variance
    from_low = np.where(low > 0, special.betainc(np.maximum(low, 1), size, chance), 1)
    inside = from_low - special.betainc(high + 1, size, chance)
    ways = -special.betaln(totals + 1, size) - np.log(totals + size)
    return ways + size * np.log1p(-chance) + totals * np.log(chance) - np.log(inside)
