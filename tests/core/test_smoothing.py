"""The updates of the smoothing penalties end at the minimum of REML."""

import numpy as np

from rstgam import core
from rstgam.core import smoothing


def test_no_other_roughness_has_a_clearly_lower_reml():
    random, ridges = np.random.default_rng(0), np.r_[0, np.ones(20)][None]
    design = np.c_[np.ones(300), random.normal(size=(300, 20))]
    counts = random.poisson(np.exp(design @ np.r_[2, random.normal(0, 0.05, 20)]))
    problem, no_slack = core.Problem(design, counts, np.diag(ridges[0])), core.Lasso(np.inf)
    grid = [core.solve(problem, value, penalty=no_slack) for value in np.geomspace(1, 1e5, 30)]
    chosen = smoothing.choose_penalties(grid[0], ridges, lambda _: np.ones(1))
    lowest = min(smoothing.reml(one, ridges, 1) for one in grid)
    assert smoothing.reml(chosen, ridges, 1) < lowest + smoothing.LEAST_GAIN
