"""Backlogs: many cases reported at one time, which would mislead both the fit and the tests."""

import numpy as np
from scipy.special import chdtrc

from rstgam.core import Family, Groups
from rstgam.hotspots.baseline import Baseline

IMPOSSIBLE = 1e-9  # the p-value of a location's timing, given its total, that makes it a backlog
TOWERING = 1.5  # a ratio to the expectation that is more times the next highest is a spike


def reporting_factors(
    groups: Groups, counts: np.ndarray, family: Family, baseline: Baseline
) -> np.ndarray:
    """A factor on each row's exposure: 1, except at unusually high locations with a backlog.

    There the factors follow the reported timing, and leave the expected total as it is. A slack
    takes up a location's level but not the days on which its cases arrived, so one huge day would
    otherwise be put down to whatever the covariates were on that day.
    """

    def shares(values: np.ndarray) -> np.ndarray:
        return values / groups.spread(groups.totals(values))

    totals, timing = groups.totals(counts), shares(np.maximum(baseline.mean, 1e-100))
    even = timing * groups.spread(np.maximum(totals, 1))
    misfit = groups.totals((counts - even) ** 2 / (even * (1 + even / family.size)))
    high = ~baseline.usual & (totals > baseline.expected.mean) & (groups.sizes > 1)
    backlog = high & (chdtrc(groups.sizes - 1, misfit) < IMPOSSIBLE)
    return np.where(groups.spread(backlog), shares(counts + 0.5) / timing, 1.0)


def spikes(groups: Groups, counts: np.ndarray, mean: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The cases by which one of each location's ``rows`` towers over the rest, if it has three."""
    ratios = np.where(rows, counts / mean, 0)
    highest = ratios == groups.spread(np.maximum.reduceat(ratios, groups.starts))
    second = np.maximum.reduceat(np.where(highest, 0, ratios), groups.starts)
    most = np.ceil(TOWERING * groups.spread(np.maximum(second, 1)) * mean + 1)
    alone = (groups.totals(highest) == 1) & (groups.totals(rows) >= 3)
    return groups.totals(np.maximum(counts - most, 0) * highest) * alone
