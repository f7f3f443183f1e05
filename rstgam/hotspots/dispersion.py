"""The counts' distribution about the baseline: their family, and the values of masked ones."""

from dataclasses import replace

import numpy as np
import scipy
from scipy import special

from rstgam.core import Binomial, Design, Family, NegativeBinomial, Poisson, Problem
from rstgam.hotspots.baseline import Baseline, fit_baseline
from rstgam.tables.bases import Bases
from rstgam.tables.masked import Masked
from rstgam.tables.overdispersion import overdispersion
from rstgam.tables.panel import Panel

ROUNDS = 4
SIZES = (1e-3, 1e6)


def complete(panel: Panel, design: Design, bases: Bases) -> tuple[np.ndarray, Problem]:
    """The counts with each masked one at its expectation, and a problem with each drawn.

    The baseline and the draws are updated in turn, by stochastic EM.
    """
    problem = Problem(design, panel.counts, exposure=panel.exposure)
    if panel.upper is None:
        return panel.counts, problem
    random, shares = np.random.default_rng(0), bases.settings.family == "binomial"
    problem = replace(problem, counts=np.floor((panel.counts + panel.upper) / 2))
    for _ in range(ROUNDS):
        baseline = fit_baseline(problem, bases)
        family = Binomial() if shares else choose_family("auto", problem, baseline)[0]
        masked = Masked(family, panel.counts, panel.upper, panel.exposure)
        problem = replace(problem, counts=masked.drawn(baseline.solution.eta, random))
    return masked.completed(baseline.solution.eta), problem


def choose_family(asked: str, problem: Problem, baseline: Baseline) -> tuple[Family, str]:
    """The family for ``asked`` ("auto" or "negbin") by the usual locations, and the reason."""
    groups, counts, edf = problem.design.groups, problem.counts, baseline.solution.hessian.edf.sum()
    found, evidence = overdispersion(groups, counts, baseline.mean, baseline.usual, edf)
    if asked == "auto" and not found:
        return Poisson(), f"chosen because the counts show no clear overdispersion: {evidence}"
    rows, reason = (
        groups.spread(baseline.usual),
        f"chosen because the counts are overdispersed: {evidence}",
    )
    family = NegativeBinomial(estimate_size(counts[rows], baseline.mean[rows], edf))
    return family, reason if asked == "auto" else "as asked"


def estimate_size(counts: np.ndarray, mean: np.ndarray, edf: float) -> float:
    """Maximum likelihood given the means, with Cox and Reid's allowance for having fitted them."""
    values, repeats = np.unique(counts, return_counts=True)
    leverage = edf / len(counts)

    def loss(log_size: float) -> float:
        size = np.exp(log_size)
        ways = repeats @ (
            special.betaln(values + 1, size) + np.log(values + size) + values * log_size
        )
        return ways + (counts + size - leverage / 2) @ np.log1p(mean / size)

    best = scipy.optimize.minimize_scalar(loss, bounds=np.log(SIZES), options={"xatol": 1e-7})
    return float(np.exp(best.x))
