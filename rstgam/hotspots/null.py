"""How a location's total varies when it is no hotspot.

Around its expected value m, a count has variance ``dispersion * m + effect_variance * m^2``. The
dispersion is 1 for Poisson counts and grows when cases come in clumps. The second term is a
random effect of location: the differences between places that the model does not explain. For
successes among trials, the binomial's variance stands for m.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from rstgam.hotspots.expectation import Expectation

TRIMMED = 0.005  # the share of each tail that the estimates leave out
TRIMMED_INFORMATION = 0.7  # about the share of the information on a variance that this keeps
FEWEST_DEGREES = 5
NUDGE = 1e-4  # of the predictor, for a derivative
SMOOTH_SHAPE = 4.0  # from here on, a beta's normal approximation is within 0.02 of its score
LARGEST_SCORE = 37.0  # a normal tail beyond this underflows


@dataclass(frozen=True)
class Null:
    """The two parameters of the variance."""

    dispersion: float
    effect_variance: float

    def variance(self, expected: Expectation) -> np.ndarray:
        """The variance of a total around its estimated expectation."""
        relative = self.effect_variance + expected.log_variance
        return expected.information * (self.dispersion + relative * expected.information)

    def usual_range(self, expected: Expectation) -> np.ndarray:
        """Two rows of whole numbers that leave about ``TRIMMED`` in each tail.

        They are quantiles of the gamma with the mean and variance of the rarer outcome, whose cube
        root is nearly normal (Wilson and Hilferty, 1931).
        """
        rarer = np.minimum(expected.mean, expected.trials - expected.mean)
        scale, scores = self.variance(expected) / rarer, special.ndtri(TRIMMED) * np.c_[[1, -1]]
        shape = np.maximum(rarer / scale, np.c_[[0, 0.3]])  # a rare case is still usual
        root = np.maximum(1 - 1 / (9 * shape) + scores / np.sqrt(9 * shape), 0)
        limits = np.minimum(np.floor(scale * shape * root**3), expected.trials)
        return np.where(rarer == expected.mean, limits, expected.trials - limits[::-1])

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
        totals, expected = totals[usual], expected.at(usual)
        (low, high), variance = self.usual_range(expected), self.variance(expected)
        edges = np.array([totals, totals + 1, low, high + 1])
        inflation = variance / expected.information * np.array([[[1.0005]], [[1.0025]]])
        tails = special.ndtr(_reach(edges, expected, inflation, expected.logit))
        below, above = np.log(np.maximum(tails[:, ::2] - tails[:, 1::2], 1e-300)).swapaxes(1, 2)
        columns, root = self._weighted_columns(expected)
        slope = (above - below) @ [1, -1] / (0.002 * variance)
        target = columns @ [self.dispersion - 1, self.effect_variance] + slope / root
        extra, effect_variance = scipy.optimize.nnls(columns, target)[0]
        return Null(1 + float(extra), float(effect_variance))

    def degrees(self, expected: Expectation) -> np.ndarray:
        """The degrees of freedom of each estimated variance v: 2 v^2 / var(v).

        That is Satterthwaite's (1946) rule, with var(v) from the inverse Fisher information. A
        prior variance of 1 on each parameter keeps that finite where there is hardly a case.
        """
        columns, root = self._weighted_columns(expected)
        inverse = np.linalg.inv(TRIMMED_INFORMATION * columns.T @ columns + np.eye(2))
        error = np.einsum("ij,ij->i", columns @ inverse, columns) / root**2
        return np.maximum(2 * self.variance(expected) ** 2 / error, FEWEST_DEGREES)

    def ratio_interval(self, totals: np.ndarray, expected: Expectation, level: float) -> np.ndarray:
        """Two rows of limits for total / expected.

        They are the exact limits (Clopper and Pearson, 1934; Garwood, 1936) of total / dispersion,
        with the random effect's spread added in quadrature to the log odds.
        """
        tail, outcomes = (1 - level) / 2, np.array([totals, expected.trials - totals])
        spread = special.stdtrit(self.degrees(expected), tail) * self._spreads(expected)[1]
        hits, misses = np.array([np.maximum(outcomes, 1), outcomes[::-1]]) / self.dispersion
        quantile = special.fdtri(*np.minimum([2 * hits, 2 * misses + 2], 1e10), tail)
        limit = np.log(hits / (misses + 1) * np.maximum(quantile, 1e-200))
        centre = np.where(misses > 0, np.log(hits / np.maximum(misses, 1e-200)), limit)
        lowest = np.where(outcomes > 0, centre - np.hypot(centre - limit, spread), -np.inf)
        return special.expit(lowest * [[1], [-1]]) * expected.trials / expected.mean

    def score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z with P(total or more) = 1 - Phi(z).

        A normal u stands for the random effect and the error in the predictor. Given u, the tail's
        score is nearly a line a + b u, which is taken at the likeliest u, and the mean of
        Phi(a + b u) is exactly Phi(a / sqrt(1 + b^2 var(u))).
        """
        own, spread = self._spreads(expected)
        median = expected.logit - (0.5 - expected.mean / expected.trials) * own**2
        hits, misses = np.maximum([totals, expected.trials - totals], 0.5)
        noise = self.dispersion * (1 / hits + 1 / misses)
        effect = (np.log(hits / misses) - median) * spread**2 / (spread**2 + noise)
        for _ in range(2):
            logits = median + effect + np.array([[0], [NUDGE]])
            score, nudged = _reach(totals, expected, self.dispersion, logits)
            slope = (nudged - score) / NUDGE
            at_zero, widening = score - slope * effect, 1 + (slope * spread) ** 2
            effect = np.where(slope > 0, -at_zero * slope * spread**2 / widening, effect)
        return -at_zero / np.sqrt(widening)

    def mid_score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z of the mid-p value, P(more) + P(total) / 2 (Lancaster, 1961)."""
        both = np.array([self.score(totals, expected), self.score(totals + 1, expected)])
        above, below = (np.logaddexp(*special.log_ndtr(z)) - np.log(2) for z in (-both, both))
        return np.sign(below - above) * -special.ndtri_exp(np.minimum(above, below))

    def _spreads(self, expected: Expectation) -> np.ndarray:
        """The sd of the normal effect that gives the variance, without and with the fit's error.

        Its square is log(1 + effect_variance) for counts; for shares this is right to second order.
        """
        share = expected.mean / expected.trials
        bend = 1 - 8 * share * (1 - share) + 1e-12
        own = np.log1p(np.maximum(bend * self.effect_variance, -0.95)) / bend
        return expected.narrowing * np.sqrt([own, own + expected.log_variance])

    def _weighted_columns(self, expected: Expectation) -> tuple[np.ndarray, np.ndarray]:
        """The variance's derivatives in the parameters, times the root of its Fisher information.

        That information is about a normal's 1 / (2 v^2), less for rare clumps and more for a
        gamma's skew. Also returns the root.
        """
        mean, variance = expected.information, self.variance(expected)
        skew = 1 + self.effect_variance / 3
        root = np.sqrt(skew / (2 + (self.dispersion - 1) / mean)) / variance
        return np.column_stack([mean * root, mean**2 * root]), root


def _reach(
    totals: np.ndarray, expected: Expectation, dispersion: np.ndarray | float, logit: np.ndarray
) -> np.ndarray:
    """The z with P(total or more) = Phi(z), for a beta-binomial with this mean and dispersion.

    With a chance from Beta(a, b), y or more successes in n trials come when G(y) G(b) is below
    G(n - y + 1) G(a), for independent gammas G. Each product is taken as one gamma, so the tail
    is an incomplete beta function. That is exact for the binomial and for the negative binomial.
    """
    trials, narrowing = expected.trials, expected.narrowing
    edge, chance = np.clip(totals, 1, trials) - 0.5, special.expit([-logit, logit]) + 1e-200
    successes, failures = edge / narrowing + 0.5, (trials - edge) / narrowing + 0.5
    size = np.maximum(trials / narrowing - dispersion, 0.5) / np.maximum(dispersion - 1, 1e-6)
    left = 1 / (1 / successes + 1 / (size * chance[0]))
    right = 1 / (1 / failures + 1 / (size * chance[1]))
    cut = logit + np.log(failures / right * left / successes)
    score = _beta_score(left, right, cut)
    score = np.select([totals <= 0, totals > trials], [np.inf, -np.inf], score)
    return np.clip(score, -LARGEST_SCORE, LARGEST_SCORE)


def _beta_score(a: np.ndarray, b: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """The z with P(logit Beta(a, b) < cut) = Phi(z). Rows that differ by a nudge are done alike.

    Unless a shape is small, it is Peizer and Pratt's (1968) formula, which is far quicker.
    """
    q, p, n = special.expit(cut), special.expit(-cut), a + b - 1
    with np.errstate(all="ignore"):
        gap = (b - 0.5) * q - (a - 0.5) * p
        apart = np.copysign(np.maximum(np.abs(gap), 1e-5 * n * p * q), gap)  # no 0 / 0
        deviance = sum((m + d) * np.log1p(d / m) for m, d in [(n * p, apart), (n * q, -apart)])
        gap += (q - p) / 6 + 0.02 * (q / b - p / a + (q - 0.5) / (a + b))
        score = gap * np.sqrt(2 * deviance / (1 + 1 / (6 * n))) / np.abs(apart)
    small = (np.minimum(a, b) < SMOOTH_SHAPE).any(axis=0) | ~np.isfinite(score).all(axis=0)
    a, b, cut = a[:, small], b[:, small], cut[:, small]
    sign = np.where(cut > np.log(a / b), -1, 1)  # the smaller tail is the accurate one
    tail = special.betainc(*np.where(sign < 0, [b, a], [a, b]), special.expit(sign * cut))
    score[:, small] = sign * special.ndtri(tail)
    return score
