"""The default tuning: the paper's two stages, without its weak points.

Stage 1 runs at the baseline's roughness, not at 0, so its optimum exists where a region has only
zeros. Stage 2 uses REML, which weighs the rows as the likelihood does. Both stages walk from
values that the data suggest, so they depend on no grid and on no unit of length.
"""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from rstgam.settings import Candidates
from rstgam.solvers import Problem, Solution
from rstgam.solvers.cholesky import Cholesky
from rstgam.tuning.search import Criterion, Search, Trial, better, bic

SPARSITY_STEP = 1.8
ROUGHNESS_STEP = 10**0.5
MAX_ROUGHNESS_STEPS = 12
NEGLIGIBLE = 0.05  # a change in a criterion, or a slack's price in cases, that does not matter
CLEARLY_WORSE = 40.0


@dataclass(frozen=True)
class Automatic:
    """``pilot`` is the roughness of stage 1, and ``price`` what its BIC charges for a slack."""

    roughness: Candidates
    sparsity: Candidates
    pilot: float
    price: float | None = None

    def select(self, search: Search) -> Trial:
        """Both stages."""
        first = self._choose_sparsity(search)
        if self.roughness is not None and len(self.roughness) == 1:
            return first
        sparsity = first.problem.sparsity
        criterion = partial(reml, scale=first.problem.design_effect(first.solution.point))
        search.latest = first.solution
        if self.roughness is None:
            return _walk_roughness(search, criterion, self.pilot, sparsity)
        return reduce(
            better,
            (search.solve("roughness", criterion, value, sparsity) for value in self.roughness),
        )

    def fold_slack(self, search: Search) -> np.ndarray:
        """A fold's slacks. They hardly depend on the roughness, so stage 1 is enough."""
        return self._choose_sparsity(search).solution.point.slack

    def edf(self, problem: Problem, solution: Solution) -> float:
        """The trace of the weighted hat matrix."""
        freedom = Cholesky(problem.hessian(solution.point)).freedom(problem.ridge)
        return float(np.count_nonzero(solution.point.slack) + freedom.sum())

    def _choose_sparsity(self, search: Search) -> Trial:
        solve = partial(search.solve, "sparsity", partial(bic, price=self.price), self.pilot)
        problem = search.problem
        if not problem.has_slack:
            return solve(1.0 if self.sparsity is None else self.sparsity[0])
        if self.sparsity is not None:
            return reduce(better, map(solve, self.sparsity[::-1]))

        priced = np.isfinite(problem.weights) & (problem.weights > 0)
        if not priced.any():
            return solve(1.0)
        assert search.latest is not None
        surplus = problem.surplus(search.latest.point.coefficients)[priced]
        smallest = NEGLIGIBLE / np.median(problem.weights[priced])
        sparsity = max(np.max(surplus / problem.weights[priced]) * SPARSITY_STEP**0.5, smallest)
        best = trial = solve(float(sparsity))
        while trial.problem.sparsity > smallest:
            previous, trial = trial, solve(trial.problem.sparsity / SPARSITY_STEP)
            best = better(best, trial)
            past_the_best = trial.criterion > max(
                best.criterion + CLEARLY_WORSE, previous.criterion
            )
            all_in = trial.flagged == np.isfinite(problem.weights).sum()
            if past_the_best or (all_in and abs(previous.criterion - trial.criterion) < NEGLIGIBLE):
                break
        return best


def reml(problem: Problem, solution: Solution, scale: float) -> float:
    """Laplace's approximation to -2 log marginal likelihood, for the dispersion ``scale``."""
    solution.factor = Cholesky(problem.hessian(solution.point))
    bending = np.count_nonzero(problem.design.penalty)
    prior = bending * np.log(problem.roughness) if problem.roughness else -np.inf
    return float(2 * solution.point.objective / scale + solution.factor.log_determinant() - prior)


def _walk_roughness(search: Search, criterion: Criterion, pilot: float, sparsity: float) -> Trial:
    """Step up from ``pilot`` while the criterion falls or, if it does not, down."""
    best = first = search.solve("roughness", criterion, pilot, sparsity)
    for step in (ROUGHNESS_STEP, 1 / ROUGHNESS_STEP):
        for _ in range(MAX_ROUGHNESS_STEPS):
            trial = search.solve(
                "roughness", criterion, best.problem.roughness * step, sparsity, best
            )
            gain, best = best.criterion - trial.criterion, better(best, trial)
            if gain < NEGLIGIBLE:
                break
        if best is not first:
            break
    return best
