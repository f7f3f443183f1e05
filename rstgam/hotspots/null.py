"""How a location's total varies when it is no hotspot.

Around its expected value m, the total has variance ``dispersion * m + effect_variance * m^2``.
The dispersion is 1 for Poisson counts and grows when cases come in clumps. The second term is a
random effect of location: the differences between places that the model does not explain.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import scipy
from scipy import special

from rstgam.core import Poisson, Problem

TRIMMED = 0.005  # the share of each tail that the estimates leave out
TRIMMED_INFORMATION = 0.7  # about the share of the information on a variance that this keeps
FEWEST_DEGREES = 5
SMALLEST_MEAN = 1e-4
NUDGE = 1e-4  # of the predictor, for a derivative
LARGEST_SCORE = 37.0  # a normal tail beyond this underflows


@dataclass(frozen=True)
class Expectation:
    """Each location's expected total, and the variance of its logarithm."""

    mean: np.ndarray
    log_variance: np.ndarray

    @property
    def information(self) -> np.ndarray:
        """The variance without overdispersion, which is also the mean's slope in the predictor."""
        return self.mean

    def at(self, places: np.ndarray) -> Self:
        """The expectations of some locations."""
        return type(self)(*(getattr(self, field.name)[places] for field in fields(self)))

    def moved(self, mean: np.ndarray, exposure: np.ndarray | None = None) -> Self:
        """With another mean, and for rows of another total ``exposure`` if one is given."""
        return replace(self, mean=np.maximum(mean, SMALLEST_MEAN))

    def scaled(self, factors: np.ndarray) -> Self:
        """With the logarithm of ``factors`` added to the predictor."""
        return self.moved(self.mean * factors)

    def log_ratio(self, totals: np.ndarray, prior: float = 0.5) -> np.ndarray:
        """About what the predictor lacks to reach ``totals``, with ``prior`` cases on each side."""
        return np.log((totals + prior) / (self.mean + prior))


@dataclass(frozen=True)
class Null:
    """The two parameters of the variance."""

    dispersion: float
    effect_variance: float

    @classmethod
    def with_spread(cls, spread: float) -> Self:
        """With only a random effect, of this standard deviation in the predictor."""
        return cls(1.0, float(np.expm1(spread**2)))

    @staticmethod
    def likelihood(problem: Problem, factors: np.ndarray) -> Problem:
        """What the baseline fits, given a known part log(``factors``) in each row's predictor."""
        return replace(problem, exposure=problem.exposure * factors, family=Poisson())

    @staticmethod
    def expect(problem: Problem, mean: np.ndarray) -> Expectation:
        """The totals' expectation, if each row's ``mean`` is exact."""
        totals = np.maximum(problem.design.groups.totals(mean), SMALLEST_MEAN)
        return Expectation(totals, np.zeros(len(totals)))

    def variance(self, expected: Expectation) -> np.ndarray:
        """The variance of a total around its estimated expectation."""
        relative = self.effect_variance + expected.log_variance
        return expected.information * (self.dispersion + relative * expected.information)

    def usual_range(self, expected: Expectation) -> tuple[np.ndarray, np.ndarray]:
        """Whole numbers that leave about ``TRIMMED`` in each tail.

        They are quantiles of the gamma with this mean and variance, whose cube root is nearly
        normal (Wilson and Hilferty, 1931).
        """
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

        The truncation keeps hotspots from inflating the parameters, and the trimming from
        deflating them. As the variance is linear in both, the step is a weighted least squares
        fit of variance + score / information on m and m^2, with neither below its Poisson value.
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
        target = columns @ [self.dispersion - 1, self.effect_variance] + slope / root
        extra, effect_variance = scipy.optimize.nnls(columns, target)[0]
        return Null(1 + float(extra), float(effect_variance))

    def degrees(self, expected: Expectation) -> np.ndarray:
        """The degrees of freedom of each estimated variance v: 2 v^2 / var(v).

        That is Satterthwaite's (1946) rule, with var(v) from the inverse Fisher information.
        """
        variance, columns = self.variance(expected), _columns(expected.information)
        information = TRIMMED_INFORMATION * _information(expected.information, variance)
        weighted = columns * np.sqrt(information)[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        inverse = np.linalg.pinv((weighted / norms).T @ (weighted / norms), rcond=1e-10)
        error = np.einsum("ij,jk,ik->i", columns / norms, inverse, columns / norms)
        return np.maximum(2 * variance**2 / error, FEWEST_DEGREES)

    def ratio_interval(
        self, totals: np.ndarray, expected: Expectation, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Limits for total / expected.

        They are the exact Poisson limits (Garwood, 1936) of total / dispersion, with the random
        effect's spread added in quadrature on the log scale.
        """
        tail, clumps = (1 - level) / 2, totals / self.dispersion
        spread = special.stdtrit(self.degrees(expected), tail) * self._log_spread(expected)
        lower = special.gammaincinv(np.maximum(clumps, 1e-12), tail)
        upper = special.gammaincinv(clumps + 1, 1 - tail)
        centre = np.where(totals > 0, clumps, upper)
        with np.errstate(divide="ignore"):
            down, up = (np.hypot(np.log(limit / centre), spread) for limit in (lower, upper))
        ratio = centre * self.dispersion / expected.mean
        return ratio * np.exp(-down), ratio * np.exp(up)

    def score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z with P(total or more) = 1 - Phi(z), for positive totals.

        Given a normal u, which stands for the random effect and the error in the log expectation,
        the total is negative binomial with variance ``dispersion`` times its mean, so its tail is
        an incomplete beta function.
        """
        median, spread = (
            expected.mean / np.sqrt(1 + self.effect_variance),
            self._log_spread(expected),
        )
        extra = max(self.dispersion - 1, 1e-6)

        def given(effect: np.ndarray) -> np.ndarray:
            shapes, chance = (totals, median * np.exp(effect) / extra), extra / (1 + extra)
            tail = special.betainc(*shapes, chance)
            score = special.ndtri(tail)
            near_one = tail > 0.999
            score[near_one] = -special.ndtri(
                special.betaincc(totals[near_one], shapes[1][near_one], chance)
            )
            return np.clip(score, -LARGEST_SCORE, LARGEST_SCORE)

        effect = np.log(totals / median) * spread**2 / (spread**2 + self.dispersion / totals)
        return averaged(given, effect, spread, rounds=2)[0]

    def mid_score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z of the mid-p value, P(more) + P(total) / 2 (Lancaster, 1961), for any total."""
        some, reach = totals > 0, np.full(len(totals), -np.inf)
        reach[some] = self.score(totals[some], expected.at(some))
        both = np.array([reach, self.score(totals + 1, expected)])
        above, below = (np.logaddexp(*special.log_ndtr(z)) - np.log(2) for z in (-both, both))
        return np.sign(below - above) * -special.ndtri_exp(np.minimum(above, below))

    def _log_spread(self, expected: Expectation) -> np.ndarray:
        return np.sqrt(np.log1p(self.effect_variance) + expected.log_variance)


def averaged(
    given: Callable[[np.ndarray], np.ndarray],
    effect: np.ndarray,
    spread: np.ndarray,
    rounds: int = 4,
) -> tuple[np.ndarray, np.ndarray]:
    """The z with 1 - Phi(z) = mean of Phi(given(u)) over a normal u, and the likeliest u.

    ``given`` is nearly a line a + b u, taken at the likeliest u as found from ``effect``, and the
    mean of Phi(a + b u) is exactly Phi(a / sqrt(1 + b^2 spread^2)).
    """
    for _ in range(rounds):
        score = given(effect)
        slope = (given(effect + NUDGE) - score) / NUDGE
        at_zero, widening = score - slope * effect, 1 + (slope * spread) ** 2
        effect = np.where(slope > 0, -at_zero * slope * spread**2 / widening, effect)
    return -at_zero / np.sqrt(widening), effect


def _columns(mean: np.ndarray) -> np.ndarray:
    """The derivatives of the variance in its two parameters."""
    return np.column_stack([mean, mean**2])


def _information(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """About the Fisher information on the variance: a normal's 1 / (2 v^2), less for skew."""
    return 1 / (2 * variance**2) / (1 + (variance - mean) / (2 * mean**2))


def _truncated_log_pmf(
    totals: np.ndarray, mean: np.ndarray, variance: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """log P(total | low <= total <= high) under a negative binomial, up to a constant."""
    size, chance = mean**2 / (variance - mean), 1 - mean / variance
    from_low = np.ones(len(low))
    from_low[low > 0] = special.betainc(low[low > 0], size[low > 0], chance[low > 0])
    inside = from_low - special.betainc(high + 1, size, chance)
    ways = -special.betaln(totals + 1, size) - np.log(totals + size)
    return ways + size * np.log1p(-chance) + totals * np.log(chance) - np.log(inside)
