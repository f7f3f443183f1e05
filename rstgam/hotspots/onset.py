"""Outbreaks that begin inside the window: tests of its last times alone, and when each began."""

import numpy as np
import pandas as pd

from rstgam.core import Groups
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.null import Expectation, Null
from rstgam.hotspots.surroundings import Surroundings

PRIOR_CASES = 3.0  # added to both sides of a ratio of counts
RIDGE = 4.0  # the prior precision of the regression's coefficients
ROUNDS = 3
FIRST_SPREAD = 0.8  # from a narrow start, the null would take common delays for outliers
CHANCE = 1.0  # standard deviations: only a shortfall beyond them is taken for a delay
FEWEST_PLACES = 20


def last_times(times: np.ndarray) -> list[np.ndarray]:
    """The rows of the last 1, 2, 4, ... times, up to two thirds of the window."""
    distinct = np.unique(times)
    lengths = 2 ** np.arange(len(distinct).bit_length())
    return [times >= distinct[-length] for length in lengths[3 * lengths <= 2 * len(distinct)]]


def late_p_values(
    groups: Groups,
    rows: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    late: np.ndarray,
    whole: Comparison,
    around: Surroundings,
    spikes: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Test each location's total over the ``late`` rows of counts, draws, means and exposures.

    The expectation is corrected by the location's own earlier times and by its neighbours'
    timing, as far as these predict. Cases that only came late are no outbreak, so a shortfall at
    the earlier times is taken off, like any ``spikes``, and the whole window must be above its
    expectation.
    """
    totals, drawn, mean, exposure = (groups.totals(row * late) for row in rows)
    number = groups.totals(late.astype(float))
    split = (number > 0) & (number < groups.sizes)
    if split.sum() < FEWEST_PLACES:
        return np.ones(groups.count)
    before, rest = whole.totals - totals, groups.totals(rows[3]) - exposure
    earlier = whole.expected.moved(whole.expected.mean - mean, rest)

    level = np.maximum(earlier.log_ratio(before, PRIOR_CASES), -1)
    columns = np.column_stack([np.ones(len(level)), level, _timing(whole, around, totals, mean)])
    expected, null = _regress(
        drawn, whole.expected.moved(mean, exposure), columns, split, whole.null
    )

    dispersion = min(null.dispersion, whole.null.dispersion)  # delays or effects can inflate each
    held = _held_back(groups, rows[0] * ~late, rows[2] * ~late, dispersion)
    shortfall = earlier.mean - before - CHANCE * np.sqrt(null.variance(earlier))
    net = totals - spikes - np.maximum(shortfall, held)
    shown = np.where(net > expected.mean, net, totals - spikes)
    part = Comparison(shown, expected, null, whole.surface)
    tested = np.flatnonzero(split & (net > expected.mean) & (whole.totals > whole.expected.mean))
    p_values = np.ones(groups.count)
    p_values[tested] = part.upper_tail(part.beside_steps(around))[tested]
    return p_values


def onsets(groups: Groups, counts: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each location's likeliest first row of an excess, and the ratio from that row on.

    It maximises the Poisson log-likelihood ratio of the rows from there to the window's end,
    Y log(Y / E) - (Y - E) (Neill and others, 2005). Without an excess it is the first row.
    """
    observed, expected = _from_here_on(groups, counts, mean)
    ratio = observed / expected
    evidence = np.where(ratio > 1, observed * np.log(np.maximum(ratio, 1)) - observed + expected, 0)
    place = groups.index
    first = pd.Series(evidence).groupby(place).idxmax().to_numpy()
    return first, ratio[first]


def _held_back(
    groups: Groups, counts: np.ndarray, mean: np.ndarray, dispersion: float
) -> np.ndarray:
    """The cases that a last run of rows may have held back, given the level of those before it.

    A shortfall within two standard deviations counts for nothing. From there it rises to its upper
    limit, since a gap that clear leaves the time after it little to say.
    """
    observed, expected = _from_here_on(groups, counts, mean)
    seen, due = (
        groups.spread(run[groups.starts]) - run + PRIOR_CASES for run in (observed, expected)
    )
    owed = expected * seen / due
    variance = dispersion * owed * (1 + expected / due)
    short, margin = owed - observed, 2 * np.sqrt(variance)
    held = np.clip(3 * (short - margin), 0, np.maximum(short + margin, 0))
    return np.maximum.reduceat(held, groups.starts)


def _timing(
    whole: Comparison, around: Surroundings, totals: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """The log of the neighbours' late share over its expectation; a large place counts as ten."""
    weight, due = 1 / (1 + whole.totals / 10), whole.totals * mean / whole.expected.mean
    observed, expected = ((x * weight)[around.nearest].sum(axis=1) for x in (totals, due))
    return np.log((observed + 1) / (expected + 1))


def _regress(
    totals: np.ndarray, offset: Expectation, columns: np.ndarray, used: np.ndarray, kind: Null
) -> tuple[Expectation, Null]:
    """A quasi-likelihood regression of the usual totals, and their null, by Fisher scoring."""
    expected, null, slopes = offset, kind.with_spread(FIRST_SPREAD), np.zeros(columns.shape[1])
    for _ in range(ROUNDS):
        null = null.refined(totals[used], expected.at(used))
        usual = used & null.usual(totals, expected)
        weights = usual * expected.information / null.variance(expected)
        information = (columns.T * weights * expected.information) @ columns
        gradient = columns.T @ (weights * (totals - expected.mean)) - RIDGE * slopes
        slopes += np.linalg.solve(information + RIDGE * np.eye(len(slopes)), gradient)
        expected = offset.scaled(np.exp(columns @ slopes))
    return expected, null.refined(totals[used], expected.at(used))


def _from_here_on(groups: Groups, *columns: np.ndarray) -> np.ndarray:
    """For each row, each column's sum over that row and its location's later ones."""
    place = groups.index
    backwards = pd.DataFrame(np.column_stack(columns)[::-1])
    return backwards.groupby(place[::-1]).cumsum().to_numpy()[::-1].T
