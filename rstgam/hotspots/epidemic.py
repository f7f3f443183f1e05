"""The epidemic curve that all locations share."""

import numpy as np

from rstgam.core import Groups
from rstgam.core.families import with_odds
from rstgam.hotspots.expectation import HALF_CASE, TINY_MEAN, Expectation

FEWEST_ROWS = 8  # times with fewer rows are pooled with the next, or a place would be its own curve
ROUNDS = 8  # of proportional fitting: a full table needs one, and the rest let the weights settle
MOST_ROUNDS = 32  # of scaling to a total: counts need one, and shares near 1 need many
LARGE_RESIDUAL = 3  # a Pearson residual beyond this is taken for a backlog
NO_PRIOR = 1e-100  # in its place where a total must be met exactly; it only prevents 0 / 0


def shared_curve(
    places: Groups, times: np.ndarray, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray
) -> np.ndarray:
    """Each row's factor c in odds = odds(mean) * a(place) * c(time), by proportional fitting.

    With a free level for each place, those that report only at some times do not bend the curve.
    No place weighs more than about twice a typical one, and one with a backlog weighs far less:
    its large Pearson residuals count against it. The weighted sum of the means is kept.
    """
    periods, totals = _pooled(times), places.totals(counts)
    typical_total = np.median(totals) + 1
    curve, fitted, misfit = np.ones(len(counts)), mean, np.zeros(len(totals))
    for _ in range(ROUNDS):
        weight = places.spread(2 * typical_total / (totals + typical_total + misfit))
        step = _odds_ratio(periods, weight * counts, weight * fitted, weight * trials)
        curve, fitted = curve * step, with_odds(fitted, trials, step)
        fitted = with_odds(fitted, trials, _odds_ratio(places, counts, fitted, trials))
        squared_residuals = (counts - fitted) ** 2 / (fitted + 1)
        misfit = places.totals(np.maximum(squared_residuals - LARGE_RESIDUAL**2, 0))
    return curve * (weight @ mean) / (weight @ (mean * curve))


def spread_over(
    places: Groups, totals: np.ndarray, mean: np.ndarray, trials: np.ndarray
) -> np.ndarray:
    """The rows' ``mean``, with each location's odds scaled until they add up to its total."""
    even_counts = places.spread(totals / places.sizes)
    for _ in range(MOST_ROUNDS):
        step = _odds_ratio(places, even_counts, mean, trials, NO_PRIOR)
        mean = with_odds(mean, trials, step)
        if np.allclose(step, 1, rtol=1e-9):
            break
    return mean


def variance_of_few_times(
    places: Groups, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray
) -> np.ndarray | float:
    """The extra variance of each total's predictor, over the median one's, from fewer rows.

    If each row has a random effect of variance v, a total has one of v h, where h is the sum of
    its rows' squared shares. Within a place of T rows and information I, Pearson's statistic then
    has about the mean T - 1 + v I (1 - h). The median over the busier places gives v.
    """
    if not np.ptp(places.sizes):
        return 0.0
    mean = spread_over(places, Expectation.of(places, counts, trials).mean, mean, trials)
    variance = np.maximum(mean * (1 - mean / np.maximum(trials, 1)), TINY_MEAN)
    information = places.totals(variance)
    squared_shares = places.totals((variance / places.spread(information)) ** 2)
    excess = places.totals((counts - mean) ** 2 / variance) - (places.sizes - 1)
    scale = information * (1 - squared_shares)
    busy = scale >= max(np.median(scale), 1)
    of_a_row = max(np.median(excess[busy] / scale[busy]), 0) if busy.any() else 0
    return of_a_row * np.maximum(squared_shares - np.median(squared_shares), 0)


def _pooled(times: np.ndarray) -> Groups:
    """The rows by time, with sparse times pooled into periods of about ``FEWEST_ROWS`` rows."""
    rows = np.bincount(times)
    rows_before = np.cumsum(rows) - rows
    last_start = max(len(times) - FEWEST_ROWS, 0)  # the last period has enough rows too
    period = np.minimum(rows_before, last_start) // FEWEST_ROWS
    return Groups(period[times])


def _odds_ratio(
    groups: Groups,
    counts: np.ndarray,
    mean: np.ndarray,
    trials: np.ndarray,
    prior: float = HALF_CASE,
) -> np.ndarray:
    """By row, the odds of its group's counts over those of its means."""
    observed, expected, most = (groups.totals(values) + prior for values in (counts, mean, trials))
    return groups.spread(
        observed / expected * (most - expected + prior) / (most - observed + prior)
    )
