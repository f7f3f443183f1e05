"""A fit that outliers do not move, made without slacks or thinning, so without a seed.

It is a quasi-Poisson fit that weighs each location by the null variance of its total and leaves
out the locations whose totals are unusual. The fit, its roughness, the null and the set left
out are updated in turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from rstgam.model.design import Design
from rstgam.model.families import Poisson
from rstgam.screening.null import Expectation, Null
from rstgam.solvers import Problem, Solution, newton
from rstgam.solvers.cholesky import Cholesky

WARM_UP_ROUNDS = 2
MAX_ROUNDS = 25
SETTLED = 0.02  # the rounds end when the null variances change by less than this share
LEFT_OUT = 1e-12  # the weight of an unusual location
SMALLEST_MEAN = 1e-4


@dataclass(frozen=True)
class Baseline:
    """The fit, and what it expects at each location without that location's help."""

    solution: Solution
    mean: np.ndarray  # (N,) fitted
    expected: Expectation
    null: Null
    usual: np.ndarray  # (n,) the locations that the fit used
    roughness: float
    edf: float


def fit_baseline(design: Design, counts: np.ndarray) -> Baseline:
    """Estimate the baseline and the null of ``counts``."""
    totals = design.totals(counts)
    mean = _typical_totals(design, totals)
    solution, roughness = None, None
    for _ in range(WARM_UP_ROUNDS):
        weights = 1 / (1 + np.maximum(totals, mean) / 4)  # no total, however large, counts for much
        roughness = roughness or _first_roughness(design, weights * mean)
        solution = newton.solve(_weighted(design, counts, weights, roughness), solution)
        mean = design.totals(np.exp(design.predictor(solution.point.coefficients)))
    assert solution is not None and roughness is not None

    expected = Expectation(np.maximum(mean, SMALLEST_MEAN), np.zeros(len(mean)))
    null = _first_null(totals, expected.mean)
    for _ in range(MAX_ROUNDS):
        usual, before = null.usual(totals, expected), null
        weights = np.where(usual, 1, LEFT_OUT) / (null.batch + null.lasting * expected.mean)
        problem = _weighted(design, counts, weights, roughness)
        solution = newton.solve(problem, solution)
        factor = Cholesky(problem.hessian(solution.point))
        solution, covariance = replace(solution, factor=factor), factor.inverse()
        fitted = np.exp(design.predictor(solution.point.coefficients))
        expected = _leave_one_out(design, totals, fitted, weights, covariance)
        null = null.refined(totals, expected)
        freedom = 1 - (problem.ridge + factor.added) * np.diag(covariance)
        roughness = _next_roughness(problem, solution, freedom)
        change = np.mean(np.abs(np.log(null.variance(expected) / before.variance(expected))))
        if change < SETTLED and abs(np.log(roughness / problem.roughness)) < 10 * SETTLED:
            break
    return Baseline(solution, fitted, expected, null, usual, roughness, float(freedom.sum()))


def _weighted(design: Design, counts: np.ndarray, weights: np.ndarray, roughness: float) -> Problem:
    """Weighing a Poisson loss is the same as scaling its count and its exposure."""
    by_row, no_slack = design.spread(weights), np.full(design.locations, np.inf)
    return Problem(design.scaled(by_row), counts * by_row, Poisson(), no_slack, roughness)


def _typical_totals(design: Design, totals: np.ndarray) -> np.ndarray:
    exposure = design.totals(np.exp(design.offset))
    return exposure * np.median((totals + 0.5) / exposure)


def _first_roughness(design: Design, information: np.ndarray) -> float:
    """A roughness that leaves about one degree of freedom to ten locations, in any units."""
    space = design.space
    bending = space.penalty[space.penalty > 0]
    free = min(design.locations // 10, len(bending) // 2)
    return float(information.sum() / space.nodes.size / bending[free])


def _next_roughness(problem: Problem, solution: Solution, freedom: np.ndarray) -> float:
    """Fellner and Schall's step towards the REML roughness; it rests once the surface is flat."""
    penalty = problem.design.penalty
    bending = freedom[penalty > 0].sum()
    spent = problem.ridge @ solution.point.coefficients**2
    largest = 1 if bending < 0.5 else 10
    return problem.roughness * float(np.clip(bending / max(spent, 1e-300), 0.1, largest))


def _first_null(totals: np.ndarray, mean: np.ndarray) -> Null:
    """From the median size of the log ratios at the busier half of the locations."""
    busy = mean >= np.median(mean)
    ratios = np.log((totals[busy] + 0.5) / (mean[busy] + 0.5))
    spread = 1.4826 * np.median(np.abs(ratios))
    return Null(1.0, float(np.expm1(min(spread, 1.5) ** 2)))


def _leave_one_out(
    design: Design,
    totals: np.ndarray,
    fitted: np.ndarray,
    weights: np.ndarray,
    covariance: np.ndarray,
) -> Expectation:
    """Take each location's own pull out of its expectation, by one Newton step."""
    mean = np.maximum(design.totals(fitted), SMALLEST_MEAN)
    variance = design.variances(covariance, fitted)
    leverage = np.minimum(weights * mean * variance, 0.999)
    pull = np.clip(leverage / (1 - leverage) * (totals / mean - 1), -2, 2)
    return Expectation(mean * np.exp(-pull), np.minimum(variance / (1 - leverage), 9))
