"""Fill in masked counts for the baseline and the tests, by stochastic EM."""

from dataclasses import replace

import numpy as np

from rstgam.core import Binomial, Problem, SplineSpace
from rstgam.hotspots.baseline import fit_baseline
from rstgam.hotspots.dispersion import choose_family
from rstgam.hotspots.null import Null
from rstgam.hotspots.shares import ShareNull
from rstgam.tables.masked import Masked

ROUNDS = 4


def complete(
    problem: Problem, space: SplineSpace, upper: np.ndarray, shares: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The counts with each masked one at its expectation given its range, and with each drawn."""
    random, groups = np.random.default_rng(0), problem.design.groups
    drawn = np.floor((problem.counts + upper) / 2)
    for _ in range(ROUNDS):
        kind = ShareNull if shares else Null
        baseline = fit_baseline(replace(problem, counts=drawn), space, kind=kind)
        family = Binomial() if shares else choose_family("auto", groups, drawn, baseline)[0]
        masked = Masked(family, problem.counts, upper, problem.exposure)
        eta = baseline.solution.eta
        drawn = masked.drawn(eta, random)
    return masked.completed(eta), drawn
