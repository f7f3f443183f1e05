"""Outbreaks that begin inside the window: tests of its last times alone, and when each began."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.core import Groups
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.surroundings import Surroundings

FEWEST_PLACES = 20  # with both earlier and late times; fewer cannot estimate a null of their own
PRIOR_CASES = 3.0  # added to both sides of a ratio of counts, so that a few cases make no change
LOWEST_LEVEL = -1.0  # of the earlier times' log ratio: a lower one is a delay, and predicts no fall

# The regression of the late totals
SLOPE_PRECISION = 4.0  # a prior sd of 0.5 keeps a slope near 0 where the counts say little
ROUNDS = 3  # of Fisher scoring, which starts near the answer
FIRST_VARIANCE = 0.9  # from a narrow start, the null would take common delays for outliers
NEIGHBOURS = 12  # that show the local timing: about the two rings around a place
MOST_CASES = 10  # that a neighbour counts for, so that no city sets the timing alone

# A shortfall is taken for a delay only beyond some standard deviations.
SHORTFALL_MARGIN = 1.0  # for the earlier times together
GAP_MARGIN = 2.0  # for a last run of them, which is the worst of several
RAMP = 3.0  # cases taken for delayed, for each beyond the margin: a p-value should not jump there


class Rows(NamedTuple):
    """The window's N rows, sorted by location and time."""

    groups: Groups
    times: np.ndarray
    counts: np.ndarray  # with each masked one at its expectation
    drawn: np.ndarray  # with each drawn at random: these show the true dispersion
    mean: np.ndarray
    trials: np.ndarray


class FromHistory(NamedTuple):
    """What a history adds to the tests, by location. The defaults stand for no history."""

    weights: np.ndarray | float = 1.0  # of the error rate, with mean 1
    outbreaks: np.ndarray | bool = False  # the locations that no null may follow
    own_log_variance: Callable[[int], np.ndarray | float] = lambda length: 0.0  # of so many times


def any_onset(
    rows: Rows, whole: Comparison, around: Surroundings, history: FromHistory
) -> np.ndarray:
    """One p-value for the whole window and its last 1, 2, 4, ... times, up to two thirds of it.

    It is the least 1 - (1 - p)^(1 / share), by Sidak's rule. A test's share of the error rate is
    in proportion to its length, and to the location's weight.
    """
    window = len(np.unique(rows.times))
    lengths = [2**k for k in range(window) if 3 * 2**k <= 2 * window]
    p_values = [_late_p_values(rows, length, whole, around, history) for length in lengths]
    p_values.append(whole.upper_tail(whole.beside_steps(around)))
    shares = np.append(lengths, window) / (sum(lengths) + window)
    with np.errstate(divide="ignore"):  # where p is 1
        log_complements = np.log1p(-np.array(p_values))
    return np.min(-np.expm1(log_complements / shares[:, None] / history.weights), axis=0)


def onsets(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each location's likeliest first row of an excess, and the ratio from that row on.

    It maximises the Poisson log-likelihood ratio of the rows from there to the window's end,
    Y log(Y / E) - (Y - E) (Neill and others, 2005). Without an excess it is the first row.
    """
    observed = _from_here_on(rows.groups, rows.counts)
    expected = _from_here_on(rows.groups, rows.mean)
    ratio = observed / expected
    evidence = np.where(ratio > 1, observed * np.log(np.maximum(ratio, 1)) - observed + expected, 0)
    first = pd.Series(evidence).groupby(rows.groups.index).idxmax().to_numpy()
    return first, ratio[first]


def _late_p_values(
    rows: Rows, length: int, whole: Comparison, around: Surroundings, history: FromHistory
) -> np.ndarray:
    """Test each location's total over the window's last ``length`` times.

    The expectation is corrected by the location's own earlier times and by its neighbours'
    timing, as far as these predict. Cases that only came late are no outbreak, so a shortfall at
    the earlier times is taken off, and the whole window must be above its expectation.
    """
    groups, times = rows.groups, np.unique(rows.times)
    late = rows.times >= times[-length]
    late_rows = groups.totals(late.astype(float))
    has_both = (late_rows > 0) & (late_rows < groups.sizes)
    if has_both.sum() < FEWEST_PLACES:
        return np.ones(groups.count)

    # The whole window's expectation already has a location's own noise at that length.
    own_noise = history.own_log_variance(length) - history.own_log_variance(len(times))
    log_variance = whole.expected.log_variance + np.maximum(own_noise, 0)
    late_share, earlier = (
        replace(
            Expectation.of(groups, rows.mean * part, rows.trials * part), log_variance=log_variance
        )
        for part in (late, ~late)
    )
    totals = groups.totals(rows.counts * late)
    earlier_totals = whole.totals - totals
    level = np.maximum(earlier.log_ratio(earlier_totals, PRIOR_CASES), LOWEST_LEVEL)
    timing = _neighbours_timing(whole, around, totals, late_share.mean)
    columns = np.column_stack([np.ones(len(level)), level, timing])
    used = has_both & np.logical_not(history.outbreaks)
    expected, null = _regress(groups.totals(rows.drawn * late), late_share, columns, used)

    shortfall = earlier.mean - earlier_totals
    margin = SHORTFALL_MARGIN * np.sqrt(null.variance(earlier))
    delayed = np.minimum(RAMP * (shortfall - margin), shortfall)
    dispersion = min(null.dispersion, whole.null.dispersion)  # delays or effects can inflate each
    held_back = _held_back(groups, rows.counts * ~late, rows.mean * ~late, dispersion)
    new_cases = totals - np.maximum(delayed, held_back)

    in_excess = new_cases > expected.mean
    judged = np.where(in_excess, new_cases, totals)
    # The window's earlier times are the history of its last ones.
    comparison = replace(whole, totals=judged, expected=expected, null=null, has_history=True)
    tested = has_both & in_excess & (whole.totals > whole.expected.mean)
    return np.where(tested, comparison.upper_tail(comparison.beside_steps(around)), 1)


def _held_back(
    groups: Groups, counts: np.ndarray, mean: np.ndarray, dispersion: float
) -> np.ndarray:
    """The most cases that a last run of rows may have held back, given the level before it.

    A shortfall within the margin counts for nothing. From there it rises to its upper limit, since
    a gap that clear leaves the time after it little to say.
    """
    run_cases, run_mean = _from_here_on(groups, counts), _from_here_on(groups, mean)
    cases_before = groups.spread(run_cases[groups.starts]) - run_cases + PRIOR_CASES
    mean_before = groups.spread(run_mean[groups.starts]) - run_mean + PRIOR_CASES
    owed = run_mean * cases_before / mean_before
    variance = dispersion * owed * (1 + run_mean / mean_before)  # of the run, and of that level
    shortfall, margin = owed - run_cases, GAP_MARGIN * np.sqrt(variance)
    held = np.clip(RAMP * (shortfall - margin), 0, np.maximum(shortfall + margin, 0))
    return np.maximum.reduceat(held, groups.starts)


def _neighbours_timing(
    whole: Comparison, around: Surroundings, late_totals: np.ndarray, late_mean: np.ndarray
) -> np.ndarray:
    """The log of the neighbours' late cases, over those that their whole totals would imply."""
    neighbours = around.near[:, 1 : NEIGHBOURS + 1]
    weights = 1 / (1 + whole.totals / MOST_CASES)
    implied = whole.totals * late_mean / whole.expected.mean
    observed = (weights * late_totals)[neighbours].sum(axis=1)
    expected = (weights * implied)[neighbours].sum(axis=1)
    return np.log((observed + 1) / (expected + 1))


def _regress(
    totals: np.ndarray, offset: Expectation, columns: np.ndarray, used: np.ndarray
) -> tuple[Expectation, Null]:
    """A quasi-likelihood regression of the usual totals, and their null, by Fisher scoring."""
    expected, null, slopes = offset, Null(1, FIRST_VARIANCE), np.zeros(columns.shape[1])
    prior = SLOPE_PRECISION * np.eye(len(slopes))
    for _ in range(ROUNDS):
        null = null.refined(totals[used], expected.at(used))
        usual = used & null.usual(totals, expected)
        weights = np.where(usual, expected.information / null.variance(expected), 0)
        information = (columns.T * weights * expected.information) @ columns
        gradient = columns.T @ (weights * (totals - expected.mean))
        slopes += np.linalg.solve(information + prior, gradient - prior @ slopes)
        expected = offset.shifted(columns @ slopes)
    return expected, null.refined(totals[used], expected.at(used))


def _from_here_on(groups: Groups, values: np.ndarray) -> np.ndarray:
    """For each row, the sum of ``values`` over that row and its location's later ones."""
    backwards = pd.Series(values[::-1], dtype=float)
    return backwards.groupby(groups.index[::-1]).cumsum().to_numpy()[::-1]
