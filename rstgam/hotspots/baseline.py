"""A fit that outliers do not move, made without slacks or thinning, so without a seed.

It is a quasi-likelihood fit that weighs each location by the null variance of its total and leaves
out the locations whose totals are unusual. The fit, its roughness, the null and the set left
out are updated in turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from rstgam.hotspots.null import Expectation, Null
from rstgam.model.design import Design
from rstgam.model.families import Family
from rstgam.solvers import Problem, Solution, newton
from rstgam.solvers.hessian import Hessian

WARM_UP_ROUNDS = 2
MAX_ROUNDS = 25
SETTLED = 0.02  # the rounds end when the null variances change by less than this share
ENOUGH = 1e-8  # the deviance that a last Newton step may promise
LEFT_OUT = 1e-12  # the weight of an unusual location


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


@dataclass(frozen=True)
class Known:
    """What the shared time course and the history say before the fit."""

    factors: np.ndarray  # (N,) on each row's mean, or a share's odds
    log_variance: np.ndarray  # (n,) of the error in a location's factors
    left_out: np.ndarray | bool = False  # (n,) the locations that the fit must not follow
    start: Baseline | None = None  # of the same design and factors, to go on from


def fit_baseline(
    design: Design, counts: np.ndarray, known: Known | None = None, kind: type[Null] = Null
) -> Baseline:
    """Estimate the baseline of ``counts``, and their null of this ``kind``."""
    known = known or Known(np.ones(design.rows), np.zeros(design.locations))
    design, family = kind.likelihood(design, known.factors)
    totals, known_error = design.totals(counts), known.log_variance
    if known.start is None:
        solution, expected, roughness = _warm_up(design, counts, family, kind)
        expected = replace(expected, log_variance=known_error)
        null = kind.with_spread(_first_spread(totals, expected))
    else:
        solution, expected = replace(known.start.solution, hessian=None), known.start.expected
        roughness, null = known.start.roughness, known.start.null
    for _ in range(MAX_ROUNDS):
        usual, before = null.usual(totals, expected) & np.logical_not(known.left_out), null
        # The quasi-likelihood weight: the family's variance over the null's (Wedderburn, 1974).
        inflation = null.dispersion + (null.effect_variance + known_error) * expected.information
        weights = np.where(usual, 1, LEFT_OUT) / inflation
        problem = _weighted(design, counts, family, weights, roughness)
        solution = newton.solve(problem, solution)
        curvature, none = problem.curvature(solution.point), solution.point.slack != 0
        solution.hessian = Hessian(design, curvature, none)
        factor = solution.hessian.factor(none, problem.ridge)
        covariance, fitted = factor.inverse(), solution.point.mean / design.spread(weights)
        variance = design.variances(covariance, curvature)
        expected = _leave_one_out(totals, kind.expect(design, fitted), weights, variance)
        expected = replace(expected, log_variance=expected.log_variance + known_error)
        null = null.refined(totals, expected)
        # The diagonal of (X'WX + S)^-1 X'WX: each coefficient's degrees of freedom.
        edf = 1 - (problem.ridge + factor.added) * np.diag(covariance)
        roughness = _next_roughness(problem, solution, edf)
        change = np.mean(np.abs(np.log(null.variance(expected) / before.variance(expected))))
        if change < SETTLED and abs(np.log(roughness / problem.roughness)) < 10 * SETTLED:
            break
    return Baseline(solution, fitted, expected, null, usual, roughness, float(edf.sum()))


def _warm_up(
    design: Design, counts: np.ndarray, family: Family, kind: type[Null]
) -> tuple[Solution, Expectation, float]:
    """A first fit and roughness, in which no total, however large, counts for much."""
    totals, exposure = design.totals(counts), design.totals(design.exposure)
    seen = exposure > 0  # a binomial fold can leave a place without trials
    typical = np.median((totals + 0.5)[seen] / exposure[seen])
    expected = kind.expect(design, typical * design.exposure)
    solution, roughness = None, None
    for _ in range(WARM_UP_ROUNDS):
        weights = 1 / (1 + np.maximum(expected.moved(totals).information, expected.information) / 4)
        roughness = roughness or _first_roughness(design, weights * expected.information)
        solution = newton.solve(_weighted(design, counts, family, weights, roughness), solution)
        expected = kind.expect(design, solution.point.mean / design.spread(weights))
    assert solution is not None and roughness is not None
    return solution, expected, roughness


def _weighted(
    design: Design, counts: np.ndarray, family: Family, weights: np.ndarray, roughness: float
) -> Problem:
    """Weighing a Poisson or binomial loss is the same as scaling its count and its exposure."""
    by_row, no_slack = design.spread(weights), np.full(design.locations, np.inf)
    return Problem(
        design.scaled(by_row), counts * by_row, family, no_slack, roughness, enough=ENOUGH
    )


def _first_roughness(design: Design, information: np.ndarray) -> float:
    """A roughness that leaves about one degree of freedom to ten locations, in any units."""
    space = design.space
    bending = space.penalty[space.penalty > 0]
    free = min(design.locations // 10, len(bending) // 2)
    return float(information.sum() / space.nodes.size / bending[free])


def _next_roughness(problem: Problem, solution: Solution, edf: np.ndarray) -> float:
    """A step towards the REML roughness, which rests once the surface is flat.

    It multiplies the roughness by the penalized degrees of freedom over the penalty: the update
    of Fellner and Schall, as in Wood and Fasiolo (2017).
    """
    penalty = problem.design.penalty
    bending = edf[penalty > 0].sum()
    spent = problem.ridge @ solution.point.coefficients**2
    largest = 1 if bending < 0.5 else 10
    return problem.roughness * float(np.clip(bending / max(spent, 1e-300), 0.1, largest))


def _first_spread(totals: np.ndarray, expected: Expectation) -> float:
    """The random effect's sd, as the scaled median absolute log ratio of the busier half."""
    busy = expected.information >= np.median(expected.information)
    return min(1.4826 * float(np.median(np.abs(expected.log_ratio(totals)[busy]))), 1.5)


def _leave_one_out(
    totals: np.ndarray, fitted: Expectation, weights: np.ndarray, variance: np.ndarray
) -> Expectation:
    """Take each location's own pull out of its expectation, by one Newton step.

    With leverage h, leaving a location out moves its predictor by -h / (1 - h) times its working
    residual, and divides that predictor's variance by 1 - h (Pregibon, 1981).
    """
    leverage = np.minimum(weights * fitted.information * variance, 0.999)
    pull = np.clip(leverage / (1 - leverage) * (totals - fitted.mean) / fitted.information, -2, 2)
    error = np.minimum(variance / (1 - leverage), 9)
    return replace(fitted.scaled(np.exp(-pull)), log_variance=error)
