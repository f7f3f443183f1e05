"""A fit that outliers do not move, made without slacks or thinning, so without a seed.

It is a quasi-likelihood fit that weighs each location by the null variance of its total and leaves
out the locations whose totals are unusual. The fit, its roughness, the null and the set left
out are updated in turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from rstgam.core import Lasso, Problem, Solution, SplineSpace, solve
from rstgam.hotspots.null import Expectation, Null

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
    problem: Problem, space: SplineSpace, known: Known | None = None, kind: type[Null] = Null
) -> Baseline:
    """Estimate the baseline of the ``problem``'s counts, and their null of this ``kind``."""
    groups = problem.design.groups
    known = known or Known(np.ones(problem.design.rows), np.zeros(groups.count))
    problem = kind.likelihood(problem, known.factors)
    totals, known_error = groups.totals(problem.counts), known.log_variance
    if known.start is None:
        solution, expected = _warm_up(problem, space, kind)
        expected, roughness = replace(expected, log_variance=known_error), solution.roughness
        null = kind.with_spread(_first_spread(totals, expected))
    else:
        solution, expected = replace(known.start.solution, recent=None), known.start.expected
        roughness, null = known.start.roughness, known.start.null
    for _ in range(MAX_ROUNDS):
        usual, before = null.usual(totals, expected) & np.logical_not(known.left_out), null
        # The quasi-likelihood weight: the family's variance over the null's (Wedderburn, 1974).
        inflation = null.dispersion + (null.effect_variance + known_error) * expected.information
        weights = np.where(usual, 1, LEFT_OUT) / inflation
        solution = _weighted_fit(problem, weights, roughness, solution)
        fitted, edf = solution.fitted / groups.spread(weights), solution.hessian.edf
        variance = solution.information.means.variances(solution.hessian.inverse)
        expected = _leave_one_out(totals, kind.expect(problem, fitted), weights, variance)
        expected = replace(expected, log_variance=expected.log_variance + known_error)
        null, roughness = null.refined(totals, expected), _next_roughness(solution, edf)
        solution = replace(solution, recent=solution.information)
        change = np.mean(np.abs(np.log(null.variance(expected) / before.variance(expected))))
        if change < SETTLED and abs(np.log(roughness / solution.roughness)) < 10 * SETTLED:
            break
    return Baseline(solution, fitted, expected, null, usual, roughness, float(edf.sum()))


def _warm_up(
    problem: Problem, space: SplineSpace, kind: type[Null]
) -> tuple[Solution, Expectation]:
    """A first fit, in which no total, however large, counts for much."""
    groups = problem.design.groups
    totals, exposure = groups.totals(problem.counts), groups.totals(problem.exposure)
    seen = exposure > 0  # a binomial fold can leave a place without trials
    typical = np.median((totals + 0.5)[seen] / exposure[seen])
    expected = kind.expect(problem, typical * problem.exposure)
    solution, roughness = None, None
    for _ in range(WARM_UP_ROUNDS):
        weights = 1 / (1 + np.maximum(expected.moved(totals).information, expected.information) / 4)
        roughness = roughness or _first_roughness(space, weights * expected.information)
        solution = _weighted_fit(problem, weights, roughness, solution)
        expected = kind.expect(problem, solution.fitted / groups.spread(weights))
    assert solution is not None
    return solution, expected


def _weighted_fit(
    problem: Problem, weights: np.ndarray, roughness: float, start: Solution | None
) -> Solution:
    """Weighing a Poisson or binomial loss is the same as scaling its count and its exposure."""
    by_row = problem.design.groups.spread(weights)
    problem = replace(problem, counts=problem.counts * by_row, exposure=problem.exposure * by_row)
    return solve(problem, roughness, penalty=Lasso(np.inf), start=start, rough=ENOUGH)


def _first_roughness(space: SplineSpace, information: np.ndarray) -> float:
    """A roughness that leaves about one degree of freedom to ten locations, in any units."""
    bending = space.penalty[space.penalty > 0]
    free = min(len(information) // 10, len(bending) // 2)
    return float(information.sum() / space.nodes.size / bending[free])


def _next_roughness(solution: Solution, edf: np.ndarray) -> float:
    """A step towards the REML roughness, which rests once the surface is flat.

    It multiplies the roughness by the penalized degrees of freedom over the penalty: the update
    of Fellner and Schall, as in Wood and Fasiolo (2017).
    """
    penalty = solution.problem.roughness_matrix.diagonal()
    bending = edf[penalty > 0].sum()
    spent = solution.roughness * penalty @ solution.coefficients**2
    largest = 1 if bending < 0.5 else 10
    return solution.roughness * float(np.clip(bending / max(spent, 1e-300), 0.1, largest))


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
