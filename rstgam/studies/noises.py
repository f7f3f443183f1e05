"""Kinds of noise: ways to draw counts that keep their means, but need not be Poisson."""

from collections.abc import Callable

import numpy as np

WEEK = 7

# Each takes a generator and the means (locations, times), and gives counts with those means.
Noise = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def _negative_binomial(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return random.negative_binomial(2, 2 / (2 + mean))


def _random_effects(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return random.poisson(mean * random.lognormal(-(0.3**2) / 2, 0.3, (len(mean), 1)))


def _gamma_effects(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return random.poisson(mean * random.gamma(6, 1 / 6, (len(mean), 1)))


def _batches(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Each week, every location holds back two to four days, and reports them on the next."""
    if mean.shape[1] > WEEK:
        return np.hstack([_batches(random, mean[:, :-WEEK]), _batches(random, mean[:, -WEEK:])])
    counts, day = random.poisson(mean), np.arange(mean.shape[1])
    length = random.integers(2, 5, len(mean))
    release = random.integers(length, mean.shape[1])
    held = ((release - length)[:, None] <= day) & (day < release[:, None])
    counts[np.arange(len(mean)), release] += (counts * held).sum(axis=1)
    return np.where(held, 0, counts)


def _clusters(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Cases come in geometric clusters of three on average."""
    clusters = random.poisson(mean / 3)
    return clusters + random.poisson(random.gamma(clusters, 2))


def _lost_days(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """One day in five reports nothing, and its cases never appear."""
    return random.poisson(mean / 0.8) * (random.random(mean.shape) < 0.8)


def _heavy_tails(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """A Laplace random effect with sd 0.3: heavier tails than the test assumes."""
    scale = 0.3 / np.sqrt(2)
    return random.poisson(mean * (1 - scale**2) * np.exp(random.laplace(0, scale, (len(mean), 1))))


def _drift(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """A normal random effect with sd 0.3, whose correlation is 0.98 from one day to the next."""
    effect = random.normal(0, 0.3, mean.shape)
    for day in range(1, mean.shape[1]):
        effect[:, day] = 0.98 * effect[:, day - 1] + np.sqrt(1 - 0.98**2) * effect[:, day]
    return random.poisson(mean * np.exp(effect - 0.3**2 / 2))


def _rhythm(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """On top of the drift, each location's weekend has 20% to 100% of a working day's cases."""
    weekend = np.arange(-mean.shape[1], 0) % WEEK >= 5
    weekday = np.where(weekend, random.uniform(0.2, 1, (len(mean), 1)), 1)
    return _drift(random, mean * weekday / weekday.mean(axis=1, keepdims=True))


NOISES: dict[str, Noise] = {
    "Poisson": np.random.Generator.poisson,
    "negative binomial": _negative_binomial,
    "lasting effects": _random_effects,
    "batch reports": _batches,
    "clustered cases": _clusters,
    "lost days": _lost_days,
    "heavy tails": _heavy_tails,
    "drifting effects": _drift,
    "weekly rhythm": _rhythm,
    "gamma effects": _gamma_effects,
}
