"""A fit that outliers do not move, made without slacks or thinning, so without a seed.

It is a quasi-likelihood fit that weighs each location by the null variance of its total and leaves
out the locations whose totals are unusual. The fit, its penalties, the null and the set left
out are updated in turn.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from rstgam.core import Binomial, Lasso, Problem, Solution, smoothing, solve
from rstgam.core.linalg.coded import Coded, CodedDesign
from rstgam.hotspots.expectation import ENDLESS, Expectation
from rstgam.hotspots.null import Null
from rstgam.tables.bases import Bases

MAX_ROUNDS = 25
SETTLED = 0.02  # the rounds end when the null variances change by less than this share
ENOUGH = 0.3  # the deviance that a last Newton step may promise
LEFT_OUT = 1e-12  # the weight of a location that the fit must not follow
REMOTE, VAGUE = 10, 1.0  # a predictor's variance is large at 10 times the usual, and always at 1
CAUTION = 1.0  # degrees of freedom against each bend: an outlier must not pass for one
SLOPE_PRECISION = 4.0  # of the prior on the slopes of ``Known.columns``


@dataclass(frozen=True)
class Baseline:
    """The fit, and what it expects at each location without that location's help."""

    solution: Solution
    mean: np.ndarray  # (N,) fitted
    trials: np.ndarray  # (N,) the most that each row can count
    expected: Expectation
    null: Null
    usual: np.ndarray  # (n,) the locations whose totals are in the null's usual range
    error: np.ndarray  # (n,) the variance of the predictor, as the other locations give it
    penalties: np.ndarray  # on each territory's surface, on each term, and on ``Known.columns``
    territory: np.ndarray  # (n,) as in ``Bases.territory_of``

    @property
    def remote(self) -> np.ndarray:
        """The locations that would have the fit to themselves, so far are they from the others."""
        typical = pd.Series(self.error).groupby(self.territory).transform("median").to_numpy()
        null, far = self.null, np.minimum(REMOTE * typical, VAGUE)
        noise = null.dispersion / self.expected.information + min(null.effect_variance, VAGUE)
        return self.error > np.maximum(far, noise)


@dataclass(frozen=True)
class Known:
    """What the shared time course and the history say before the fit."""

    factors: np.ndarray | float = 1.0  # (N,) on each row's mean, or a share's odds
    log_variance: np.ndarray | float = 0.0  # (n,) of the error in a location's factors
    columns: np.ndarray | None = None  # (n, any) more covariates
    left_out: np.ndarray | bool = False  # (n,) the locations that the fit must not follow
    start: Baseline | None = None  # of the same factors and columns, to go on from


@dataclass(frozen=True)
class _WithOffset(Binomial):
    """The binomial with a known part in each row's log odds."""

    offset: np.ndarray | float

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().loss(counts, eta + self.offset, exposure)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().curvature(counts, eta + self.offset, exposure)

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().mean(eta + self.offset, exposure)


def fit_baseline(problem: Problem, bases: Bases, known: Known = Known()) -> Baseline:
    """Estimate the baseline of the ``problem``'s counts, and their null.

    Its design has the columns of ``bases``, or only the first of them.
    """
    problem, ridges = _with_ridges(problem, bases, known.columns)
    if bases.settings.family == "binomial":
        trials = problem.exposure
        problem = replace(problem, family=_WithOffset(np.log(known.factors)))
    else:
        trials = np.full(len(problem.counts), ENDLESS)
        problem = replace(problem, exposure=problem.exposure * known.factors)
    now = known.start or _warm_up(problem, bases, ridges, trials)
    for _ in range(MAX_ROUNDS):
        old, now = now, _improved(now, problem, ridges, known)
        change = np.log(now.null.variance(now.expected) / old.null.variance(old.expected))
        if max(np.abs(change).mean(), abs(np.log(now.penalties / old.penalties)[0]) / 10) < SETTLED:
            break
    return now


def _improved(old: Baseline, problem: Problem, ridges: np.ndarray, known: Known) -> Baseline:
    """One round. Each weight is the family's variance over the null's (Wedderburn, 1974)."""
    groups, null = problem.design.groups, old.null
    totals, spread = groups.totals(problem.counts), null.effect_variance + known.log_variance
    weights = np.where(old.usual & ~old.remote & np.logical_not(known.left_out), 1, LEFT_OUT)
    weights /= null.dispersion + spread * old.expected.information
    solution, mean = _weighted_fit(problem, weights, old.penalties @ ridges, old.solution)
    fitted = Expectation.of(groups, mean, old.trials)
    expected, error = _leave_one_out(totals, fitted, weights, solution)
    expected = replace(expected, log_variance=error + known.log_variance)
    null = null.refined(totals, expected)
    fit = solution.coefficients, solution.hessian
    chosen = smoothing.updated(old.penalties[:-1], ridges[:-1], *fit, caution=CAUTION)[0]
    penalties = np.append(chosen, old.penalties[-1])
    usual = null.usual(totals, expected)
    return Baseline(
        solution, mean, old.trials, expected, null, usual, error, penalties, old.territory
    )


def _warm_up(problem: Problem, bases: Bases, ridges: np.ndarray, trials: np.ndarray) -> Baseline:
    """A first fit, in which no total, however large, counts for much.

    It is ten times as stiff as one that leaves a degree of freedom to ten locations, in any units,
    so that it does not follow a group of outliers. Its null's spread is the scaled median absolute
    log ratio of the busier half.
    """
    groups, penalties = problem.design.groups, np.ones(len(ridges))
    totals, exposure = groups.totals(problem.counts), groups.totals(problem.exposure)
    typical = np.median((totals + 0.5)[exposure > 0] / exposure[exposure > 0])
    expected, solution = Expectation.of(groups, typical * problem.exposure, trials), None
    territory, space = bases.territory_of(problem.design), bases.geography.space
    for _ in range(2):
        own = expected.shifted(expected.log_ratio(totals)).information
        weights = 1 / (1 + np.maximum(own, expected.information) / 4)
        for row, ridge in enumerate(bases.surface_ridges):
            energies = ridge[ridge > 0]
            nodes = space.nodes.size * (len(energies) / np.count_nonzero(space.penalty))
            inside = territory == row
            unit = nodes * energies[min(inside.sum() // 10, len(energies) // 2)]
            information = weights[inside] @ expected.information[inside] if inside.any() else 1
            penalties[row] = 10 * information / unit
        solution, mean = _weighted_fit(problem, weights, penalties @ ridges, solution)
        expected = Expectation.of(groups, mean, trials)
    busy = expected.information >= np.median(expected.information)
    spread = min(1.4826 * float(np.median(np.abs(expected.log_ratio(totals)[busy]))), 1.5)
    null, first = Null(1.0, np.expm1(spread**2)), cast(Solution, solution)
    usual = null.usual(totals, expected)
    return Baseline(first, mean, trials, expected, null, usual, 0 * totals, penalties, territory)


def _weighted_fit(
    problem: Problem, weights: np.ndarray, ridge: np.ndarray, start: Solution | None
) -> tuple[Solution, np.ndarray]:
    """The fit and its means. To weigh a Poisson or binomial loss, scale its count and exposure."""
    rows = problem.design.groups.spread(weights)
    problem = replace(
        problem,
        counts=problem.counts * rows,
        exposure=problem.exposure * rows,
        roughness_matrix=problem.roughness_matrix + np.diag(ridge),
    )
    start = start and replace(
        start, last_hessian=vars(start).get("information", start.last_hessian)
    )
    solution = solve(problem, penalty=Lasso(np.inf), start=start, tolerance=ENOUGH)
    return solution, solution.fitted / rows


def _with_ridges(
    problem: Problem, bases: Bases, columns: np.ndarray | None
) -> tuple[Problem, np.ndarray]:
    """The problem with more ``columns``, and the diagonals of its penalties.

    They are on the surface's roughness, on each curve's B-splines, and on the new slopes.
    These curves are penalized in any model, or one place could set a curve's end. For the
    same reason, the problem's own matrix is a fixed and weak prior on the surface's tilt.
    """
    design, surfaces = problem.design, bases.surface_ridges
    ridges = np.vstack([surfaces, np.zeros((len(bases.terms) + 1, bases.design.width))])
    for row, term in enumerate(bases.terms, len(surfaces)):
        ridges[row, bases.parts[term.name]] = (term.kind == "curve") / np.square(term.scale)
    ridges = ridges[:, : design.width]
    if columns is not None:
        where = np.full(columns.shape[1], design.invariant.width)
        ridges = np.insert(ridges, where, SLOPE_PRECISION * np.eye(len(ridges))[:, -1:], axis=1)
        design = CodedDesign(Coded.of(design), design.groups, design.invariant.beside(columns))
    tilt = np.pad(bases.tilt, (0, design.width - len(bases.tilt)))
    return replace(problem, design=design, roughness_matrix=tilt), ridges


def _leave_one_out(
    totals: np.ndarray, fitted: Expectation, weights: np.ndarray, solution: Solution
) -> tuple[Expectation, np.ndarray]:
    """Each location's expectation without its own influence, by one Newton step, and its variance.

    With leverage h, leaving a location out moves its predictor by -h / (1 - h) times its working
    residual, and divides that predictor's variance by 1 - h (Pregibon, 1981).
    """
    variance = solution.information.means.variances(solution.hessian.inverse)
    leverage = np.minimum(weights * fitted.information * variance, 0.999)
    influence = np.clip(
        leverage / (1 - leverage) * (totals - fitted.mean) / fitted.information, -2, 2
    )
    return fitted.shifted(-influence), np.minimum(variance / (1 - leverage), 4)
