"""The epidemic curve that all locations share."""

import numpy as np

FEWEST_ROWS = 8  # times with fewer rows are pooled with the next, or a place would be its own curve
ROUNDS = 12


def shared_curve(
    place: np.ndarray, times: np.ndarray, counts: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """Each row's factor c in count = mean * a(place) * c(time), by iterative proportional fitting.

    With a free level for each place, those that report only at some times do not bend the curve.
    No place weighs more than about twice a typical one, and one with a backlog weighs far less:
    its Pearson residuals beyond 3 count against it. The weighted sum of the means is kept.
    """
    period, totals = pooled(times), np.bincount(place, counts)
    size, level, misfit = totals + np.median(totals) + 1, np.ones(len(totals)), 0 * totals
    for _ in range(ROUNDS):
        weight = 1 / (size + misfit)[place]
        observed = np.bincount(period, weight * counts) + 0.5 / np.median(size[place])
        curve = (observed / np.bincount(period, weight * mean * level[place]))[period]
        level = (totals + 1) / (np.bincount(place, mean * curve) + 1)
        fitted = mean * curve * level[place]
        misfit = np.bincount(place, np.maximum((counts - fitted) ** 2 / (fitted + 1) - 9, 0))
    return curve * (weight @ mean) / (weight @ (mean * curve))


def pooled(times: np.ndarray) -> np.ndarray:
    """Number the runs of successive times that have at least ``FEWEST_ROWS`` rows."""
    runs, run, held = [], 0, 0
    for rows in np.bincount(times):
        runs.append(run)
        run, held = (run + 1, 0) if held + rows >= FEWEST_ROWS else (run, held + rows)
    return np.minimum(runs, max(run - 1, 0))[times]
