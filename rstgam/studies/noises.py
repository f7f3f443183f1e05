"""Kinds of noise: ways to draw counts that keep their means, but need not be Poisson.

The constants define the scenarios of the calibration study, whose notebook has a table of them.
"""

from collections.abc import Callable

import numpy as np

WEEK, WORKING_DAYS = 7, 5
EFFECT_SD = 0.3  # of a location's random effect on the log mean: places differ by about 30%
GAMMA_SHAPE = 6  # of a gamma factor on the mean, whose logarithm is skewed to the low side
NEGATIVE_BINOMIAL_SIZE = 2  # the variance is mean + mean^2 / size
FEWEST_DAYS_HELD, MOST_DAYS_HELD = 2, 4  # in a batch: from a weekend to a long one
MEAN_CLUMP = 3  # cases that come together, as in a household
REPORTED_SHARE = 0.8  # of the days, where the others are lost
DAILY_CORRELATION = 0.98  # of a drifting effect, which keeps about half of itself for a month
QUIETEST_WEEKEND = 0.2  # a weekend day's mean, as a share of a working day's

# Each takes a generator and the means (locations, times), and gives counts with those means.
Noise = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def _negative_binomial(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each count is overdispersed, independently of the others."""
    size = NEGATIVE_BINOMIAL_SIZE
    return random.negative_binomial(size, size / (size + mean))


def _random_effects(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each location has a lognormal factor of mean 1, the same at all times."""
    factor = random.lognormal(-(EFFECT_SD**2) / 2, EFFECT_SD, (len(mean), 1))
    return random.poisson(mean * factor)


def _gamma_effects(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each location has a gamma factor of mean 1, the same at all times."""
    return random.poisson(mean * random.gamma(GAMMA_SHAPE, 1 / GAMMA_SHAPE, (len(mean), 1)))


def _batches(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each week, every location holds back a few days' cases, and reports them on the next day."""
    if mean.shape[1] > WEEK:
        return np.hstack([_batches(random, mean[:, :-WEEK]), _batches(random, mean[:, -WEEK:])])
    counts, day = random.poisson(mean), np.arange(mean.shape[1])
    length = random.integers(FEWEST_DAYS_HELD, MOST_DAYS_HELD + 1, len(mean))
    release = random.integers(length, mean.shape[1])
    held = ((release - length)[:, None] <= day) & (day < release[:, None])
    counts[np.arange(len(mean)), release] += (counts * held).sum(axis=1)
    return np.where(held, 0, counts)


def _clumps(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Cases come in a Poisson number of clumps, each of a geometric size."""
    clumps = random.poisson(mean / MEAN_CLUMP)
    # The cases after each clump's first sum to a negative binomial, which is a Poisson of a gamma.
    return clumps + random.poisson(random.gamma(clumps, MEAN_CLUMP - 1))


def _lost_days(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Some days report nothing, and their cases never appear."""
    counts = random.poisson(mean / REPORTED_SHARE)
    return np.where(random.random(mean.shape) < REPORTED_SHARE, counts, 0)


def _heavy_tails(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each location has a Laplace effect on its log mean, the same at all times."""
    scale = EFFECT_SD / np.sqrt(2)  # a Laplace variable has the variance 2 scale^2
    effect = random.laplace(0, scale, (len(mean), 1))
    return random.poisson(mean * (1 - scale**2) * np.exp(effect))  # E exp(effect) = 1/(1 - scale^2)


def _drift(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each location's normal effect on its log mean is a stationary autoregression of order 1."""
    effect = random.normal(0, EFFECT_SD, mean.shape)
    renewed = np.sqrt(1 - DAILY_CORRELATION**2)
    for day in range(1, mean.shape[1]):
        effect[:, day] = DAILY_CORRELATION * effect[:, day - 1] + renewed * effect[:, day]
    return random.poisson(mean * np.exp(effect - EFFECT_SD**2 / 2))


def _rhythm(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """On top of the drift, each location's weekend is quieter by a factor of its own."""
    is_weekend = np.arange(-mean.shape[1], 0) % WEEK >= WORKING_DAYS
    factor = np.where(is_weekend, random.uniform(QUIETEST_WEEKEND, 1, (len(mean), 1)), 1)
    return _drift(random, mean * factor / factor.mean(axis=1, keepdims=True))


NOISES: dict[str, Noise] = {
    "Poisson": np.random.Generator.poisson,
    "negative binomial": _negative_binomial,
    "lasting effects": _random_effects,
    "batch reports": _batches,
    "clustered cases": _clumps,
    "lost days": _lost_days,
    "heavy tails": _heavy_tails,
    "drifting effects": _drift,
    "weekly rhythm": _rhythm,
    "gamma effects": _gamma_effects,
}
