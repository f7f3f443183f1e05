"""Outbreaks that begin inside the window: tests of its last times alone, and when each began."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.core import Groups
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.surroundings import Surroundings

PRIOR_CASES = 3.0  # added to both sides of a ratio of counts
RIDGE = 4.0  # the prior precision of the regression's coefficients
ROUNDS = 3
FIRST_VARIANCE = 0.9  # from a narrow start, the null would take common delays for outliers
CHANCE = 1.0  # standard deviations: only a shortfall beyond them is taken for a delay
NEAREST = slice(1, 13)  # the neighbours that show the local timing
FEWEST_PLACES = 20


class Rows(NamedTuple):
    """The window's N rows, sorted by location and time."""

    groups: Groups
    times: np.ndarray
    counts: np.ndarray  # with each masked one at its expectation
    drawn: np.ndarray  # with each drawn at random: these show the true dispersion
    mean: np.ndarray
    trials: np.ndarray


def any_onset(
    rows: Rows, whole: Comparison, around: Surroundings, weights: np.ndarray | float
) -> np.ndarray:
    """One p-value for the whole window and its last 1, 2, 4, ... times, up to two thirds of it.

    It is the least 1 - (1 - p)^(1 / share), by Sidak's rule. A test's share of the error rate is
    in proportion to its length, and to the location's weight.
    """
    times = np.unique(rows.times)
    lengths = [2**k for k in range(len(times)) if 3 * 2**k <= 2 * len(times)]
    tails = [_late_p_values(rows, rows.times >= times[-n], whole, around) for n in lengths]
    tails.append(whole.upper_tail(whole.beside_steps(around)))
    shares = np.append(lengths, len(times)) / (sum(lengths) + len(times))
    with np.errstate(divide="ignore"):
        return np.min(-np.expm1(np.log1p(-np.array(tails)) / shares[:, None] / weights), axis=0)


def _late_p_values(
    rows: Rows, late: np.ndarray, whole: Comparison, around: Surroundings
) -> np.ndarray:
    """Test each location's total over the ``late`` rows.

    The expectation is corrected by the location's own earlier times and by its neighbours'
    timing, as far as these predict. Cases that only came late are no outbreak, so a shortfall at
    the earlier times is taken off, and the whole window must be above its expectation.
    """
    groups = rows.groups
    totals, drawn, number = (groups.totals(x * late) for x in (rows.counts, rows.drawn, 1.0))
    split = (number > 0) & (number < groups.sizes)
    if split.sum() < FEWEST_PLACES:
        return np.ones(groups.count)
    due, earlier = (
        replace(
            Expectation.of(groups, rows.mean * part, rows.trials * part),
            log_variance=whole.expected.log_variance,
        )
        for part in (late, ~late)
    )
    before = whole.totals - totals
    level = np.maximum(earlier.log_ratio(before, PRIOR_CASES), -1)
    columns = np.column_stack(
        [np.ones(len(level)), level, _timing(whole, around, totals, due.mean)]
    )
    expected, null = _regress(drawn, due, columns, split)

    dispersion = min(null.dispersion, whole.null.dispersion)  # delays or effects can inflate each
    held = _held_back(groups, rows.counts * ~late, rows.mean * ~late, dispersion)
    short = earlier.mean - before
    shortfall = np.minimum(3 * (short - CHANCE * np.sqrt(null.variance(earlier))), short)
    net = totals - np.maximum(shortfall, held)
    part = replace(
        whole, totals=np.where(net > expected.mean, net, totals), expected=expected, null=null
    )
    tested = split & (net > expected.mean) & (whole.totals > whole.expected.mean)
    return np.where(tested, part.upper_tail(part.beside_steps(around)), 1)


def onsets(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each location's likeliest first row of an excess, and the ratio from that row on.

    It maximises the Poisson log-likelihood ratio of the rows from there to the window's end,
    Y log(Y / E) - (Y - E) (Neill and others, 2005). Without an excess it is the first row.
    """
    observed, expected = _from_here_on(rows.groups, rows.counts, rows.mean)
    ratio = observed / expected
    evidence = np.where(ratio > 1, observed * np.log(np.maximum(ratio, 1)) - observed + expected, 0)
    first = pd.Series(evidence).groupby(rows.groups.index).idxmax().to_numpy()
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
    observed, expected = ((x * weight)[around.near[:, NEAREST]].sum(axis=1) for x in (totals, due))
    return np.log((observed + 1) / (expected + 1))


def _regress(
    totals: np.ndarray, offset: Expectation, columns: np.ndarray, used: np.ndarray
) -> tuple[Expectation, Null]:
    """A quasi-likelihood regression of the usual totals, and their null, by Fisher scoring."""
    expected, null, slopes = offset, Null(1, FIRST_VARIANCE), np.zeros(columns.shape[1])
    for _ in range(ROUNDS):
        null = null.refined(totals[used], expected.at(used))
        usual = used & null.usual(totals, expected)
        weights = usual * expected.information / null.variance(expected)
        information = (columns.T * weights * expected.information) @ columns
        gradient = columns.T @ (weights * (totals - expected.mean)) - RIDGE * slopes
        slopes += np.linalg.solve(information + RIDGE * np.eye(len(slopes)), gradient)
        expected = offset.shifted(columns @ slopes)
    return expected, null.refined(totals[used], expected.at(used))


def _from_here_on(groups: Groups, *columns: np.ndarray) -> np.ndarray:
    """For each row, each column's sum over that row and its location's later ones."""
    place = groups.index
    backwards = pd.DataFrame(np.column_stack(columns)[::-1])
    return backwards.groupby(place[::-1]).cumsum().to_numpy()[::-1].T
