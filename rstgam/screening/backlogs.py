"""Keep the timing of a backlog from bending the effects of covariates that change with time.

A slack takes up a location's level but not the days on which its cases arrived. One huge day
would therefore be put down to whatever the covariates were on that day.
"""

import numpy as np
from scipy.special import chdtrc

from rstgam.model.design import Design
from rstgam.model.families import Family
from rstgam.screening.baseline import Baseline

IMPOSSIBLE = 1e-9  # the p-value of a location's timing, given its total, that makes it a backlog


def reporting_factors(
    design: Design, counts: np.ndarray, family: Family, baseline: Baseline
) -> np.ndarray:
    """A factor on each row's exposure: 1, except at unusually high locations with a backlog.

    There the factors follow the reported timing, and leave the expected total as it is.
    """

    def shares(values: np.ndarray) -> np.ndarray:
        return values / design.spread(design.totals(values))

    totals, timing = design.totals(counts), shares(np.maximum(baseline.mean, 1e-100))
    even = timing * design.spread(np.maximum(totals, 1))
    misfit = design.totals((counts - even) ** 2 / (even * (1 + even / family.size)))
    high = ~baseline.usual & (totals > baseline.expected.mean) & (design.repeats > 1)
    backlog = high & (chdtrc(design.repeats - 1, misfit) < IMPOSSIBLE)
    return np.where(design.spread(backlog), shares(counts + 0.5) / timing, 1.0)
