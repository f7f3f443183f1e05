"""Groups of neighbours that rise together."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy
from scipy import special

from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.surroundings import RING, Surroundings

SIZES = (3, 5, 8, 13, 20)  # a zone is a location and its nearest neighbours, so many in all
LARGEST_SHARE = 0.15  # of the locations, in one zone: more would be a region
CLIPPED = 3.0  # no member's score counts for more
HIGH = 1.5  # zones with a lower score are seldom listed
SLOPE = 0.15  # the least sd of a log ratio to a side: slopes make such differences
SWALLOWED = 3.5  # a zone this far above every side, but less far above the surface, has bent it


def find_clusters(
    whole: Comparison, around: Surroundings, locations: pd.Index, without: Callable[..., Comparison]
) -> pd.DataFrame:
    """The best zones that do not overlap, ranked; see ``Fit.clusters`` for the columns.

    A zone must be above the surface, or it could be a hilltop, and above every side, or it could
    be the strip along a step. Its p-value has Bonferroni's factor for the sizes, and its q-value
    counts every location as a centre that was tested.
    ``without(places, start)`` refits the baseline.
    """
    places = len(locations)
    sizes = [size for size in SIZES if size <= LARGEST_SHARE * places]
    surface, side = _scan(whole, around, sizes, np.zeros(places))
    swallowed, _ = _apart(np.where(side > np.maximum(surface, SWALLOWED), side, 0), around, sizes)
    if swallowed:
        left_out = np.isin(np.arange(places), np.concatenate(swallowed))
        whole = without(left_out, whole.baseline)
        surface, side = _scan(whole, around, sizes, whole.baseline.error * left_out)
    zones, scores = _apart(np.minimum(surface, side), around, sizes)

    p_values = np.ones(places)
    p_values[: len(zones)] = np.minimum(len(sizes) * special.ndtr(-scores), 1)
    table = pd.DataFrame(
        {
            "locations": pd.Series([locations[zone].tolist() for zone in zones], dtype=object),
            "observed": np.array([round(whole.totals[zone].sum()) for zone in zones], np.int64),
            "expected": np.array([whole.expected.mean[zone].sum() for zone in zones]),
            "p_value": p_values[: len(zones)],
            "q_value": scipy.stats.false_discovery_control(p_values)[: len(zones)],
        }
    )
    table.insert(3, "ratio", table["observed"] / table["expected"])
    table = table[table["ratio"] > 1]
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="cluster"))


def _scan(
    whole: Comparison, around: Surroundings, sizes: list[int], shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The zones' standard normal scores (sizes, n) against the surface, and their highest side.

    A score is Stouffer's weighted sum of the members' scores. The error in the surface, of
    variance ``shared``, is taken to be the same at all members that were left out of the fit.
    """
    signal = whole.expected.information / np.sqrt(whole.null.variance(whole.expected))
    surface, side = np.zeros((2, len(sizes), len(signal)))
    for row, size in enumerate(sizes):
        members = around.near[:, :size]
        weights = signal[members] / np.linalg.norm(signal[members], axis=1, keepdims=True)
        common = weights * (signal * np.sqrt(shared))[members]
        widening = np.sqrt(1 + common.sum(axis=1) ** 2 - np.sum(common**2, axis=1))
        sums = _together(whole.normal_effect_scores[members] / widening[:, None], weights)

        # Neighbours are not independent, so the sums' own spread is their null (Efron, 2004),
        # less its standard error, and never below that of independent scores.
        ordinary = sums[~common.any(axis=1)] if (common.sum(axis=1) == 0).any() else sums
        doubt = 1 + 1.2 * np.sqrt(size / len(ordinary))
        spread = max(scipy.stats.median_abs_deviation(ordinary, scale="normal") / doubt, 1)
        surface[row] = sums / spread

        # Sides take time, so only zones above the surface or well above their ring get them.
        ring = np.median(whole.levels[around.near[:, size : size + RING]], axis=1, keepdims=True)
        above = _together((whole.levels[members] - ring) * signal[members], weights) / spread
        high = np.flatnonzero((surface[row] > HIGH) | (above > SWALLOWED))
        against = (
            whole.side_scores(around, high, size) / np.maximum(SLOPE * signal, 1)[members[high]]
        )
        side[row, high] = _together(against, weights[high]) / spread
    return surface, side


def _together(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's weighted sum. Its highest score counts as its second: one place is no cluster."""
    second = np.sort(scores, axis=1)[:, [-2]]
    return np.sum(weights * np.clip(np.minimum(scores, second), -CLIPPED, CLIPPED), axis=1)


def _apart(
    scores: np.ndarray, around: Surroundings, sizes: list[int]
) -> tuple[list[np.ndarray], np.ndarray]:
    """From the highest score down, the zones that overlap none before them, and their scores."""
    taken, zones, kept = np.zeros(len(around.near), dtype=bool), [], []
    for zone in np.argsort(-scores.ravel(), kind="stable")[: np.sum(scores > 0)]:
        row, centre = divmod(zone, len(taken))
        members = around.near[centre, : sizes[row]]
        if not taken[members].any():
            taken[members] = True
            zones.append(members)
            kept.append(scores[row, centre])
    return zones, np.array(kept)
