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
CLIPPED = 3.0  # no member's score counts for more, so that a few places cannot carry a zone
HIGH = 1.5  # zones with a lower score are seldom listed, and are not compared with their sides
SLOPE = 0.15  # the least sd of a log ratio to a side: smooth slopes make such differences
SWALLOWED = 3.5  # a zone this far above every side, but less far above the surface, has bent it
MAD_ERROR = 1.2  # over the root of n, the relative standard error of a median absolute deviation


def find_clusters(
    whole: Comparison, around: Surroundings, locations: pd.Index, without: Callable[..., Comparison]
) -> pd.DataFrame:
    """The best zones that do not overlap, ranked; see ``Fit.clusters`` for the columns.

    A zone must be above the surface, or it could be a hilltop, and above every side, or it could
    be the strip along a step. Its p-value has Bonferroni's factor for the sizes, and its q-value
    counts every location as a centre that was tested.

    A zone can draw the surface up with it. Such zones are left out of a second fit,
    ``without(places, start)``, and the scan is repeated.
    """
    places = len(locations)
    sizes = [size for size in SIZES if size <= LARGEST_SHARE * places]
    surface, side = _scan(whole, around, sizes, np.zeros(places))
    bent_the_surface = side > np.maximum(surface, SWALLOWED)
    swallowed, _ = _best_disjoint(np.where(bent_the_surface, side, 0), around, sizes)
    if swallowed:
        left_out = np.isin(np.arange(places), np.concatenate(swallowed))
        whole = without(left_out, whole.baseline)
        surface, side = _scan(whole, around, sizes, whole.baseline.error * left_out)
    zones, scores = _best_disjoint(np.minimum(surface, side), around, sizes)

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
    whole: Comparison, around: Surroundings, sizes: list[int], shared_error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The zones' standard normal scores against the surface, and against their highest side.

    Both have a row for each size and a column for each centre. A score is Stouffer's weighted sum
    of the members' scores. ``shared_error`` is the variance of the surface at the places that were
    left out of the fit, and 0 elsewhere. A zone's members are taken to have that error in common.
    """
    # How much a member's score rises with its log rate.
    signal = whole.expected.information / np.sqrt(whole.null.variance(whole.expected))
    surface, side = np.zeros((len(sizes), len(signal))), np.zeros((len(sizes), len(signal)))
    for row, size in enumerate(sizes):
        members = around.near[:, :size]
        weights = signal[members] / np.linalg.norm(signal[members], axis=1, keepdims=True)

        # The shared error adds a covariance to the sum's variance for each pair of members.
        loadings = weights * (signal * np.sqrt(shared_error))[members]
        sd_of_sum = np.sqrt(1 + loadings.sum(axis=1) ** 2 - np.sum(loadings**2, axis=1))
        sums = _zone_score(whole.normal_effect_scores[members] / sd_of_sum[:, None], weights)

        all_fitted = ~loadings.any(axis=1)
        spread = _empirical_sd(sums[all_fitted] if all_fitted.any() else sums, size)
        surface[row] = sums / spread

        # Sides take time, so only zones above the surface or well above their ring get them.
        ring = np.median(whole.levels[around.near[:, size : size + RING]], axis=1, keepdims=True)
        above_ring = _zone_score((whole.levels[members] - ring) * signal[members], weights) / spread
        high = np.flatnonzero((surface[row] > HIGH) | (above_ring > SWALLOWED))
        sd_from_slopes = np.maximum(SLOPE * signal, 1)[members[high]]
        against_side = whole.side_scores(around, high, size) / sd_from_slopes
        side[row, high] = _zone_score(against_side, weights[high]) / spread
    return surface, side


def _empirical_sd(sums: np.ndarray, size: int) -> float:
    """Neighbours are not independent, so the sums' own spread is their null (Efron, 2004).

    It is lowered by its standard error, but never below the 1 of independent scores.
    """
    disjoint_zones = len(sums) / size
    relative_error = MAD_ERROR / np.sqrt(disjoint_zones)
    return max(scipy.stats.median_abs_deviation(sums, scale="normal") / (1 + relative_error), 1)


def _zone_score(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's weighted sum. Its highest score counts as its second: one place is no cluster."""
    second = np.sort(scores, axis=1)[:, [-2]]
    return np.sum(weights * np.clip(np.minimum(scores, second), -CLIPPED, CLIPPED), axis=1)


def _best_disjoint(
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
