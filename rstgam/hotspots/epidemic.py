"""The epidemic curve that all locations share."""

import numpy as np

from rstgam.core import Groups
from rstgam.hotspots.expectation import with_odds

FEWEST_ROWS = 8  # times with fewer rows are pooled with the next, or a place would be its own curve
ROUNDS = 8


def shared_curve(
    places: Groups, times: np.ndarray, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray
) -> np.ndarray:
    """Each row's factor c in odds = odds(mean) * a(place) * c(time), by proportional fitting.

    With a free level for each place, those that report only at some times do not bend the curve.
    No place weighs more than about twice a typical one, and one with a backlog weighs far less:
    its Pearson residuals beyond 3 count against it. The weighted sum of the means is kept.
    """
    rows, totals = np.bincount(times), places.totals(counts)
    runs = np.minimum(np.cumsum(rows) - rows, max(len(times) - FEWEST_ROWS, 0)) // FEWEST_ROWS
    periods, typical = Groups(runs[times]), np.median(totals) + 1
    curve, fitted, misfit = np.ones(len(counts)), mean, 0 * totals
    for _ in range(ROUNDS):
        weight = places.spread(2 * typical / (totals + typical + misfit))
        step = _odds_ratio(periods, weight * counts, weight * fitted, weight * trials)
        curve, fitted = curve * step, with_odds(fitted, trials, step)
        fitted = with_odds(fitted, trials, _odds_ratio(places, counts, fitted, trials))
        misfit = places.totals(np.maximum((counts - fitted) ** 2 / (fitted + 1) - 9, 0))
    return curve * (weight @ mean) / (weight @ (mean * curve))


def spread_over(
    places: Groups, totals: np.ndarray, mean: np.ndarray, trials: np.ndarray
) -> np.ndarray:
    """The rows' ``mean``, with each location's odds scaled until they add up to its total."""
    for _ in range(4 * ROUNDS):
        step = _odds_ratio(places, places.spread(totals / places.sizes), mean, trials, 1e-100)
        mean = with_odds(mean, trials, step)
        if np.allclose(step, 1, rtol=1e-9):
            break
    return mean


def _odds_ratio(
    groups: Groups, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray, prior: float = 0.5
) -> np.ndarray:
    """By row, the odds of its group's counts over those of its means."""
    seen, due, most = (groups.totals(values) + prior for values in (counts, mean, trials))
    return groups.spread(seen / due * (most - due + prior) / (most - seen + prior))
