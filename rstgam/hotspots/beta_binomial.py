"""The upper tail of an overdispersed total whose predictor is known, as a normal score.

Successes among trials are beta-binomial. A count is the limit of endlessly many trials, where
that is the negative binomial. Without overdispersion these are the binomial and the Poisson.

The null needs the tail's derivatives, and takes them by finite differences. So the first axis of
every result holds the two ends of a difference, and both ends are computed by the same formula.
"""

import numpy as np
from scipy import special

from rstgam.hotspots.expectation import Expectation

LARGEST_SCORE = 37.0  # a normal tail beyond this underflows
TINY = 1e-200  # keeps a chance that has underflowed from being a divisor of 0
SMALLEST_EXCESS = 1e-6  # of the dispersion over 1: keeps the beta's size finite
SMALLEST_SPARE_TRIALS = 0.5  # keeps that size positive, where the dispersion exceeds the trials
SMOOTH_SHAPE = 4.0  # from here on, a beta's normal approximation is within 0.02 of its score
SMALLEST_GAP = 1e-5  # as a share of the variance: at a gap of 0, Peizer and Pratt's z is 0 / 0


def reaching_score(
    totals: np.ndarray, expected: Expectation, dispersion: np.ndarray | float, logit: np.ndarray
) -> np.ndarray:
    """The z with P(total or more) = Phi(z), if the mean chance of a success has this ``logit``.

    With a chance from Beta(a, b), y or more successes in n trials come when G(y) G(b) is below
    G(n - y + 1) G(a), for independent gammas G of those shapes. Each product is taken as one
    gamma, whose inverse shape is the sum of its factors'. The tail is then that of a beta. This
    is exact for the binomial and for the negative binomial.
    """
    # Uneven chances narrow the total's distribution, as more trials would narrow a share's.
    trials, narrowing = expected.trials, expected.narrowing
    edge = np.clip(totals, 1, trials) - 0.5  # between the total and the one below it
    successes = edge / narrowing + 0.5  # y
    failures = (trials - edge) / narrowing + 0.5  # n - y + 1

    # A beta-binomial has the dispersion (size + n) / (size + 1), where size = a + b.
    spare_trials = np.maximum(trials / narrowing - dispersion, SMALLEST_SPARE_TRIALS)
    size = spare_trials / np.maximum(dispersion - 1, SMALLEST_EXCESS)
    a = size * (special.expit(logit) + TINY)
    b = size * (special.expit(-logit) + TINY)

    left_shape = 1 / (1 / successes + 1 / b)
    right_shape = 1 / (1 / failures + 1 / a)
    cut = logit + np.log(failures / right_shape * left_shape / successes)
    score = _beta_score(left_shape, right_shape, cut)

    certain, impossible = totals <= 0, totals > trials
    score = np.select([certain, impossible], [np.inf, -np.inf], score)
    return np.clip(score, -LARGEST_SCORE, LARGEST_SCORE)


def _beta_score(a: np.ndarray, b: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """The z with P(logit Beta(a, b) < cut) = Phi(z): approximate where that is close enough."""
    score = _peizer_pratt_score(a, b, cut)
    inaccurate = ((np.minimum(a, b) < SMOOTH_SHAPE) | ~np.isfinite(score)).any(axis=0)
    score[:, inaccurate] = _exact_score(a[:, inaccurate], b[:, inaccurate], cut[:, inaccurate])
    return score


def _peizer_pratt_score(a: np.ndarray, b: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """Peizer and Pratt's (1968) approximation, far quicker than the incomplete beta function.

    It is the signed root of a binomial deviance, of b - 1/2 successes in n trials with chance p.
    Their corrections, with the constants 1/6 and 0.02, allow for the skewness.
    """
    p, q, n = special.expit(-cut), special.expit(cut), a + b - 1
    with np.errstate(all="ignore"):  # a result that is not finite is replaced by the exact one
        gap = (b - 0.5) * q - (a - 0.5) * p  # the successes less their mean, n p
        safe_gap = np.copysign(np.maximum(np.abs(gap), SMALLEST_GAP * n * p * q), gap)
        of_successes = (n * p + safe_gap) * np.log1p(safe_gap / (n * p))
        of_failures = (n * q - safe_gap) * np.log1p(-safe_gap / (n * q))
        deviance = 2 * (of_successes + of_failures)
        correction = (q - p) / 6 + 0.02 * (q / b - p / a + (q - 0.5) / (a + b))
        return (gap + correction) * np.sqrt(deviance / (1 + 1 / (6 * n))) / np.abs(safe_gap)


def _exact_score(a: np.ndarray, b: np.ndarray, cut: np.ndarray) -> np.ndarray:
    """By the incomplete beta function of the smaller tail, which keeps its digits."""
    upper = cut > np.log(a / b)
    sign = np.where(upper, -1, 1)
    tail = special.betainc(np.where(upper, b, a), np.where(upper, a, b), special.expit(sign * cut))
    return sign * special.ndtri(tail)
