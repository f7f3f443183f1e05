"""The counts' distribution about the baseline: their family, and the values of masked ones."""

from dataclasses import replace

import numpy as np
import scipy
from scipy import special

from rstgam.core import Binomial, Design, Family, NegativeBinomial, Poisson, Problem
from rstgam.hotspots.baseline import Baseline, fit_baseline
from rstgam.tables.bases import Bases
from rstgam.tables.geography import map_order
from rstgam.tables.masked import Masked
from rstgam.tables.overdispersion import overdispersion
from rstgam.tables.panel import Panel

ROUNDS = 4  # of stochastic EM; each costs a fit of the baseline, and masked ranges are narrow
SIZES = (1e-3, 1e6)  # a negative binomial's size lies between extreme clumping and the Poisson
SIZE_TOLERANCE = 1e-7  # in its logarithm: below the digits that stored results keep


def complete(panel: Panel, design: Design, bases: Bases) -> tuple[np.ndarray, Problem]:
    """The counts with each masked one at its expectation, and a problem with each drawn.

    The baseline and the draws are updated in turn, by stochastic EM.
    """
    problem = Problem(design, panel.counts, exposure=panel.exposure)
    if panel.upper is None:
        return panel.counts, problem
    random = np.random.default_rng(0)  # fixed, so that the tests depend on no seed
    shares = bases.settings.family == "binomial"
    problem = replace(problem, counts=np.floor((panel.counts + panel.upper) / 2))
    # The rows get their random numbers in the order of the map, which no label changes.
    place_rank = design.groups.spread(np.argsort(map_order(panel)))
    row_rank = np.argsort(np.argsort(place_rank, kind="stable"))
    for _ in range(ROUNDS):
        baseline = fit_baseline(problem, bases)
        family = Binomial() if shares else choose_family("auto", problem, baseline)[0]
        masked = Masked(family, panel.counts, panel.upper, panel.exposure)
        uniforms = random.random(design.rows)[row_rank]
        problem = replace(problem, counts=masked.drawn(baseline.solution.eta, uniforms))
    return masked.completed(baseline.solution.eta), problem


def choose_family(asked: str, problem: Problem, baseline: Baseline) -> tuple[Family, str]:
    """The family for ``asked`` ("auto" or "negbin") by the usual locations, and the reason."""
    groups, counts = problem.design.groups, problem.counts
    edf = baseline.solution.hessian.edf.sum()
    found, evidence = overdispersion(groups, counts, baseline.mean, baseline.usual, edf)
    if asked == "auto" and not found:
        return Poisson(), f"chosen because the counts show no clear overdispersion: {evidence}"
    rows = groups.spread(baseline.usual)
    family = NegativeBinomial(estimate_size(counts[rows], baseline.mean[rows], edf))
    if asked == "auto":
        return family, f"chosen because the counts are overdispersed: {evidence}"
    return family, "as asked"


def estimate_size(counts: np.ndarray, mean: np.ndarray, edf: float) -> float:
    """The negative binomial's size, by maximum likelihood given the means.

    Fitting those took ``edf`` degrees of freedom. Cox and Reid's (1987) adjustment allows for
    that, here with the same leverage at every row.
    """
    values, repeats = np.unique(counts, return_counts=True)
    leverage = edf / len(counts)

    def loss(log_size: float) -> float:
        size = np.exp(log_size)
        # The terms without the mean depend only on the count, so each value is computed once.
        by_value = special.betaln(values + 1, size) + np.log(values + size) + values * log_size
        return repeats @ by_value + (counts + size - leverage / 2) @ np.log1p(mean / size)

    options = {"xatol": SIZE_TOLERANCE}
    best = scipy.optimize.minimize_scalar(loss, bounds=np.log(SIZES), options=options)
    return float(np.exp(best.x))
