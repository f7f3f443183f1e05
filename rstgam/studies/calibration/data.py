"""Counts over the horseshoe with planted hotspots, under several kinds of noise."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rstgam.errors import InputError
from rstgam.studies import horseshoe

TIMES, RATIO = 7, 6.0
CURVES = ("x1", "x2", "x3")

# Each takes a generator and the means (locations, times), and gives counts with those means.
Noise = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def _negative_binomial(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return random.negative_binomial(2, 2 / (2 + mean))


def _lasting(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    return random.poisson(mean * random.lognormal(-(0.3**2) / 2, 0.3, (len(mean), 1)))


def _batches(random: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Every location holds back a run of two to four days, and reports them on the next."""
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
    """A lasting Laplace effect with sd 0.3: heavier tails than the test assumes."""
    scale = 0.3 / np.sqrt(2)
    return random.poisson(mean * (1 - scale**2) * np.exp(random.laplace(0, scale, (len(mean), 1))))


NOISES: dict[str, Noise] = {
    "Poisson": np.random.Generator.poisson,
    "negative binomial": _negative_binomial,
    "lasting effects": _lasting,
    "batch reports": _batches,
    "clustered cases": _clusters,
    "lost days": _lost_days,
    "heavy tails": _heavy_tails,
}


def simulate(seed: int, noise: str, locations: int, scale: float, hotspots: int) -> pd.DataFrame:
    """Counts over the horseshoe whose mean is ``scale`` times study 1's at its first time."""
    if noise not in NOISES:
        raise InputError(f"There is no noise {noise!r}. There are: {', '.join(NOISES)}.")
    places = horseshoe.simulate(seed, locations=locations, times=1, outliers=0)
    random = np.random.default_rng([seed, 1])
    places["planted"] = random.permutation(locations) < hotspots
    mean = scale * places["true_mean"].to_numpy() * np.where(places["planted"], RATIO, 1)
    counts = NOISES[noise](random, np.repeat(mean[:, None], TIMES, axis=1))
    table = places.loc[places.index.repeat(TIMES), ["location", "x", "y", *CURVES, "planted"]]
    return table.assign(time=np.tile(np.arange(TIMES), locations), count=counts.ravel())
