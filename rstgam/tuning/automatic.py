"""The default tuning: the paper's two stages, without its weak points.

Stage 1 runs at the baseline's roughness, not at 0, so its optimum exists where a region has only
zeros. Stage 2 uses REML, which weighs the rows as the likelihood does. Both stages walk from
values that the data suggest, so they depend on no grid and on no unit of length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rstgam.interface.fit import Fit
from rstgam.paper.search import Search, Trial, better
from rstgam.solvers.cholesky import Cholesky
from rstgam.solvers.hessian import Hessian
from rstgam.tables.settings import Candidates

SPARSITY_STEP = 1.8
ROUGHNESS_STEP = 10**0.5
MAX_ROUGHNESS_STEPS = 12
NEGLIGIBLE = 0.05  # a change in a criterion, or a slack's penalty in cases, that does not matter
CLEARLY_WORSE = 40.0


@dataclass(frozen=True)
class Automatic:
    """``pilot`` is stage 1's roughness, and ``per_slack`` its criterion's penalty on each slack."""

    roughness: Candidates
    sparsity: Candidates
    pilot: float
    per_slack: float
    baseline: np.ndarray | None  # its coefficients

    def select(self, search: Search[Fit]) -> Fit:
        """Both stages. A fold's slacks hardly depend on the roughness, so it stops after one."""
        first = self._choose_sparsity(search)
        if search.whole is not None or len(self.roughness or ()) == 1:
            return first
        criterion = partial(reml, scale=first.problem.design_effect(first.solution.point))
        if self.roughness is not None:
            pairs = [(value, first.sparsity) for value in self.roughness]
            return search.best("roughness", criterion, pairs)

        # Step up from the pilot while the criterion falls or, if it does not, down.
        best = start = search.solve("roughness", criterion, self.pilot, first.sparsity)
        for step in (ROUGHNESS_STEP, 1 / ROUGHNESS_STEP):
            for _ in range(MAX_ROUGHNESS_STEPS):
                search.latest = best.fit.solution
                trial = search.solve(
                    "roughness", criterion, best.fit.roughness * step, first.sparsity
                )
                gain, best = best.criterion - trial.criterion, better(best, trial)
                if gain < NEGLIGIBLE:
                    break
            if best is not start:
                break
        return search.lowest(criterion, [best])

    def _criterion(self, fit: Fit) -> float:
        return float(-2 * fit.loglik + self.per_slack * np.count_nonzero(fit.slack))

    def _choose_sparsity(self, search: Search[Fit]) -> Fit:
        weights = search.weights
        penalized = np.isfinite(weights) & (weights > 0)
        if self.sparsity is not None or not penalized.any():
            candidates = (self.sparsity or (1.0,))[: None if search.has_slack else 1]
            pairs = [(self.pilot, value) for value in reversed(candidates)]
            return search.best("sparsity", self._criterion, pairs)

        return search.lowest(self._criterion, self._walk(search, penalized))

    def _walk(self, search: Search[Fit], penalized: np.ndarray) -> Iterator[Trial[Fit]]:
        """Down from the sparsity at which the first slack would appear beside the baseline."""
        assert self.baseline is not None
        solve = partial(search.solve, "sparsity", self._criterion, self.pilot)
        surplus = search.model.problem.surplus(self.baseline)[penalized]
        weights, allowed = search.weights[penalized], np.isfinite(search.weights).sum()
        smallest = NEGLIGIBLE / np.median(weights)
        best = trial = solve(float(max(np.max(surplus / weights) * SPARSITY_STEP**0.5, smallest)))
        yield trial
        while trial.fit.sparsity > smallest:
            previous, trial = trial, solve(trial.fit.sparsity / SPARSITY_STEP)
            yield trial
            best, rise = better(best, trial), trial.criterion - previous.criterion
            past_the_best = rise > 0 and trial.criterion > best.criterion + CLEARLY_WORSE
            all_in = np.count_nonzero(trial.fit.slack) == allowed
            if past_the_best or (all_in and abs(rise) < NEGLIGIBLE):
                break


def reml(fit: Fit, scale: float) -> float:
    """Laplace's approximation to -2 log marginal likelihood (Wood, 2011), at this dispersion."""
    problem, active = fit.problem, fit.slack != 0
    fit.solution.hessian = Hessian(problem.design, problem.curvature(fit.solution.point), active)
    factor = fit.solution.hessian.factor(active, problem.ridge)
    bending = np.count_nonzero(fit.problem.design.penalty)
    prior = bending * np.log(fit.roughness) if fit.roughness else -np.inf
    return float(2 * fit.objective / scale + factor.log_determinant() - prior)


def weighted_edf(fit: Fit) -> float:
    """The trace of the hat matrix, with the rows weighted as the likelihood weighs them."""
    by_coefficient = Cholesky(fit.problem.hessian(fit.solution.point)).edf(fit.problem.ridge)
    return float(np.count_nonzero(fit.slack) + by_coefficient.sum())
