"""How a location's successes vary, among a known number of trials, when it is no hotspot.

The null has the two parameters of that of counts. But its random effect is normal on the logit
scale, and given the effect the successes are beta-binomial, so no total can pass its trials.
"""

# mypy: disable-error-code="override"

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from scipy import special

from rstgam.core import Binomial, Problem
from rstgam.hotspots.null import LARGEST_SCORE, SMALLEST_MEAN, TRIMMED, Expectation, Null, averaged

NODES, NODE_WEIGHTS = special.roots_hermitenorm(11)
NEARLY_NORMAL = 5.0  # a total with much less variance than this is too lumpy to be rescaled
SMALLEST_SHAPE = 0.3  # as for counts, so that a rare success or failure is still usual


@dataclass(frozen=True)
class ShareExpectation(Expectation):
    """Each location's expected successes, and the variance of their log odds.

    Rows with unequal chances, as when a variant sweeps through, give a total that varies less
    than a single binomial, and moves less with the log odds. ``evenness`` is the factor of both.
    """

    trials: np.ndarray
    evenness: np.ndarray

    @property
    def information(self) -> np.ndarray:
        return self.evenness * self.mean * (1 - self.mean / self.trials)

    def moved(self, mean: np.ndarray, exposure: np.ndarray | None = None) -> Self:
        if exposure is not None:
            self = replace(self, trials=np.maximum(exposure, 1), evenness=np.ones(len(mean)))
        return replace(self, mean=np.clip(mean, SMALLEST_MEAN, self.trials - SMALLEST_MEAN))

    def scaled(self, factors: np.ndarray) -> Self:
        logit = special.logit(self.mean / self.trials) + self.evenness * np.log(factors)
        return self.moved(self.trials * special.expit(logit))

    def log_ratio(self, totals: np.ndarray, prior: float = 0.5) -> np.ndarray:
        failures = (self.trials - totals + prior) / (self.trials - self.mean + prior)
        return (super().log_ratio(totals, prior) - np.log(failures)) / self.evenness


@dataclass(frozen=True)
class ShareNull(Null):
    """``effect_variance`` is that of the log odds."""

    @classmethod
    def with_spread(cls, spread: float) -> Self:
        return cls(1.0, spread**2)

    @staticmethod
    def likelihood(problem: Problem, factors: np.ndarray) -> Problem:
        return replace(problem, family=_WithOffset(np.log(factors)))

    @staticmethod
    def expect(problem: Problem, mean: np.ndarray) -> ShareExpectation:
        groups = problem.design.groups
        total, trials = groups.totals(mean), groups.totals(problem.exposure)
        single = ShareExpectation(total, np.zeros(len(total)), trials, trials).moved(total, trials)
        variance = groups.totals(mean * (1 - mean / np.maximum(problem.exposure, 1)))
        return replace(single, evenness=np.clip(variance / single.information, 0.05, 1))

    def usual_range(self, expected: ShareExpectation) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles of the beta distribution with the share's mean and variance."""
        trials, share = expected.trials, expected.mean / expected.trials
        size = share * (1 - share) * trials**2 / self.variance(expected) - 1
        shapes = np.maximum(size * [1 - share, share], SMALLEST_SHAPE)
        failures, successes = np.round(
            trials * special.betaincinv(*[shapes, shapes[::-1]], 1 - TRIMMED)
        )
        return trials - failures, successes

    def refined(self, totals: np.ndarray, expected: ShareExpectation) -> "ShareNull":
        """One scoring step on the likelihood of the usual totals, truncated to their range.

        The information is the mean of a normal's and of the scores' squares: either alone can be
        too small, and the step would overshoot.
        """
        low, high = self.usual_range(expected)
        usual = np.flatnonzero((low <= totals) & (totals <= high))
        edges, expected = (
            np.array([totals, totals + 1, low, high + 1])[:, usual],
            expected.at(usual),
        )
        effect = self._score(edges, expected, rounds=2)[1]

        def log_pmf(parameters: np.ndarray) -> np.ndarray:
            tails = special.ndtr(-ShareNull(*parameters)._score(edges, expected, 1, effect)[0])
            at, inside = np.maximum(tails[::2] - tails[1::2], 1e-300)
            return np.log(at / inside)

        now, information = np.array([self.dispersion, self.effect_variance]), expected.information
        nudges, here = 1e-3 * (now + np.array([0, 1 / information.max(initial=1)])), log_pmf(now)
        scores = np.column_stack([log_pmf(now + step) - here for step in np.diag(nudges)]) / nudges
        spread = self.variance(expected) * np.sqrt(2 + (self.dispersion - 1) / information)
        normal = np.column_stack([information / spread, information**2 / spread])
        root = np.vstack([normal, scores, 1e-3 * np.eye(2)]) / np.sqrt(2)
        target = root @ (now - [1, 0]) + np.linalg.lstsq(root.T, scores.sum(axis=0))[0]
        extra, effect_variance = scipy.optimize.nnls(root, target)[0]
        return ShareNull(1 + float(extra), float(effect_variance))

    def ratio_interval(
        self, totals: np.ndarray, expected: ShareExpectation, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Clopper and Pearson's (1934) limits, widened on the logit scale by the random effect."""
        tail, trials = (1 - level) / 2, expected.trials
        spread = special.stdtrit(self.degrees(expected), tail) * self._log_spread(expected)

        def least_share(successes: np.ndarray) -> np.ndarray:
            hits, misses = (
                np.array([np.maximum(successes, 1), trials - successes]) / self.dispersion
            )
            limit = special.logit(np.maximum(special.betaincinv(hits, misses + 1, tail), 1e-300))
            centre = np.where(misses > 0, np.log(hits / np.maximum(misses, 1e-300)), limit)
            return special.expit(centre - np.hypot(centre - limit, spread)) * (successes > 0)

        shares = least_share(totals), 1 - least_share(trials - totals)
        return shares[0] * trials / expected.mean, shares[1] * trials / expected.mean

    def score(self, totals: np.ndarray, expected: ShareExpectation) -> np.ndarray:
        """The z with P(total or more) = 1 - Phi(z)."""
        return self._score(totals, expected)[0]

    def _score(
        self,
        totals: np.ndarray,
        expected: ShareExpectation,
        rounds: int = 4,
        effect: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the likeliest effects, searched for from ``effect``.

        With a chance from Beta(a, b), y or more successes in n trials come when G(y) G(b) is below
        G(n - y + 1) G(a), for independent gammas G. Each product is taken as one gamma, so the tail
        is an incomplete beta function. That is exact for the binomial, and in the limit of rare
        successes or rare failures, where it is the negative binomial's.
        """
        trials, narrowing = expected.trials, _narrowing(expected)
        edge = np.clip(totals, 1, trials) - 0.5
        successes, failures = edge / narrowing + 0.5, (trials - edge) / narrowing + 0.5
        size = np.maximum(trials / narrowing - self.dispersion, 0.5) / (self.dispersion - 1 + 1e-9)
        median = _median_logit(expected.mean / trials, narrowing * np.sqrt(self.effect_variance))

        def given(effect: np.ndarray) -> np.ndarray:
            logit = np.clip(median + effect, -60, 60)
            left = 1 / (1 / successes + 1 / (size * special.expit(-logit)))
            right = 1 / (1 / failures + 1 / (size * special.expit(logit)))
            return _beta_score(left, right, logit + np.log(failures * left / (successes * right)))

        spread = self._log_spread(expected)
        if effect is None:
            noise = self.dispersion * (1 / successes + 1 / failures)
            effect = (np.log(successes / failures) - median) * spread**2 / (spread**2 + noise)
        score, effect = averaged(given, effect, spread, rounds)
        beyond = [totals <= 0, totals > trials]
        return np.select(beyond, [-LARGEST_SCORE, LARGEST_SCORE], score), effect

    def _log_spread(self, expected: ShareExpectation) -> np.ndarray:
        return _narrowing(expected) * np.sqrt(self.effect_variance + expected.log_variance)


@dataclass(frozen=True)
class _WithOffset(Binomial):
    """The binomial with a known part in each row's log odds."""

    offset: np.ndarray

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().loss(counts, eta + self.offset, exposure)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().curvature(counts, eta + self.offset, exposure)

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().mean(eta + self.offset, exposure)


def _narrowing(expected: ShareExpectation) -> np.ndarray:
    """The evenness, tending to 1 for a lumpy total: a single binomial errs on the safe side."""
    variance = expected.information
    return (variance + NEARLY_NORMAL) / (variance / expected.evenness + NEARLY_NORMAL)


def _beta_score(left: np.ndarray, right: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """The z with P(logit Beta(left, right) < cut) = Phi(z), accurate in both tails."""
    high = cut > np.log(left / right)
    sign = np.where(high, -1, 1)
    shapes = np.where(high, [right, left], [left, right])
    score = sign * special.ndtri(special.betainc(*shapes, special.expit(sign * cut)))
    return np.clip(score, -LARGEST_SCORE, LARGEST_SCORE)


def _median_logit(share: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The log odds about which a normal effect gives this mean ``share``, by Newton's method."""
    target = logit = special.logit(share)
    for _ in range(3):
        odds = np.exp(logit[:, None] + spread[:, None] * NODES)
        p, q = odds / (1 + odds), 1 / (1 + odds)
        mean, rest, slope = np.array([p, q, p * q]) @ (NODE_WEIGHTS / NODE_WEIGHTS.sum())
        logit = logit - (np.log(mean / rest) - target) * mean * rest / slope
    return logit
