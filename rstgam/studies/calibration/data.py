"""Counts over the horseshoe with planted hotspots, under several kinds of noise."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from rstgam.errors import InputError
from rstgam.studies import horseshoe

TIMES, RATIO = 7, 6.0
GROUP, GROUP_RATIO = 8, 2.5
STEPS = (None, "border", "bay")
BLIND_SPOTS = (None, "island", "skewed covariate", "only place", "changed covariate")
BLIND_RATIO = 3.0
GROWTH = 0.02  # of the log mean, each day, where there is a history
DISTURBED = 0.02  # the share of the locations with each of the three kinds of odd past
CURVES = ("x1", "x2", "x3")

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
    if mean.shape[1] > TIMES:
        return np.hstack([_batches(random, mean[:, :-TIMES]), _batches(random, mean[:, -TIMES:])])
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
    weekend = np.arange(-mean.shape[1], 0) % TIMES >= 5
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


def simulate(
    seed: int,
    noise: str,
    locations: int,
    scale: float,
    hotspots: int,
    *,
    weeks: int = 0,
    step: str | None = None,
    grouped: bool = False,
    masked: bool = False,
    blind_spot: str | None = None,
) -> pd.DataFrame:
    """Counts over the horseshoe whose mean is ``scale`` times study 1's at its first time.

    The window has the times 0 to 6, and ``weeks`` of history come before it. A ``step`` is a
    "border" at which the rate doubles, or a "bay" too narrow for a mesh to see. If ``grouped``, a
    hotspot is a group of neighbours. ``outbreak`` numbers the hotspots from 1, and is 0 elsewhere.
    If ``masked``, each count from 1 to 4 is given as 1, with 4 in the column ``upper``.
    With a ``blind_spot``, hotspots are only tripled; notebook 08 describes each.
    """
    if noise not in NOISES:
        raise InputError(f"There is no noise {noise!r}. There are: {', '.join(NOISES)}.")
    for name, value, known in [("step", step, STEPS), ("blind_spot", blind_spot, BLIND_SPOTS)]:
        if value not in known:
            raise InputError(f"{name} must be one of {known}, not {value!r}.")
    places = horseshoe.simulate(seed, locations=locations, times=1, outliers=0)
    random = np.random.default_rng([seed, 1])
    order = random.permutation(locations)
    places["outbreak"] = np.where(order < hotspots, order + 1, 0)
    if grouped:
        places["outbreak"] = _groups(places[["x", "y"]].to_numpy(), np.argsort(order), hotspots)
    places["planted"] = places["outbreak"] > 0

    times = np.arange(-TIMES * weeks, TIMES)
    mean = scale * places[["true_mean"]].to_numpy() * np.exp(GROWTH * times * (weeks > 0))
    ratio = GROUP_RATIO if grouped else BLIND_RATIO if blind_spot else RATIO
    mean[places["planted"], -TIMES:] *= ratio
    if step == "border":
        mean[places["x"] > 1.5] *= 2
    elif step == "bay":
        places["y"] -= 0.07 * np.sign(places["y"]) * (places["x"] > 0)
    if weeks:
        mean *= _odd_pasts(random, locations, times)
    more = {}
    if blind_spot == "island":
        places.loc[order == 0, "x"] += 10
    elif blind_spot == "skewed covariate":
        more["density"] = np.sort(random.lognormal(size=locations))[::-1][order].repeat(len(times))
    elif blind_spot == "only place":
        mean[order > 0] = 0
    elif blind_spot == "changed covariate":
        closed = (random.random((locations, 2)) < 0.1)[:, (times >= 0).astype(int)]
        mean, more["closed"] = mean * 0.3**closed, closed.ravel().astype(int)
    counts = NOISES[noise](random, mean)
    names = ["location", "x", "y", *CURVES, "planted", "outbreak"]
    table = places.loc[places.index.repeat(len(times)), names]
    table = table.assign(time=np.tile(times, locations), count=counts.ravel(), **more)
    if masked:
        small = table["count"].between(1, 4)
        table = table.assign(count=table["count"].mask(small, 1), upper=np.where(small, 4, np.nan))
    return table


def _groups(points: np.ndarray, centres: np.ndarray, number: int) -> np.ndarray:
    """Number groups of neighbours about the first ``centres`` that are clear of one another."""
    group = np.zeros(len(points), dtype=int)
    for near in scipy.spatial.KDTree(points).query(points[centres], 3 * GROUP)[1]:
        if group.max() < number and not group[near].any():
            group[near[:GROUP]] = group.max() + 1
    return group


def _odd_pasts(random: np.random.Generator, locations: int, times: np.ndarray) -> np.ndarray:
    """Factors for places that are always high, had an outbreak for a week, or had a backlog."""
    always, outbreak, backlog = random.random((3, locations, 1)) < DISTURBED
    day = random.integers(times[0], 0, (locations, 1))
    high = always | (outbreak & (times // TIMES == day // TIMES))
    return np.where(high, RATIO, 1) * np.where(backlog & (times == day), 30, 1)
