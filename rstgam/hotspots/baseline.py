"""A fit that outliers do not move, made without slacks or thinning, so without a seed.

It is a quasi-likelihood fit that weighs each location by the null variance of its total and leaves
out the locations whose totals are unusual. The fit, its penalties, the null and the set left
out are updated in turn.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.core import Problem, Solution, smoothing
from rstgam.hotspots.expectation import HALF_CASE, Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.quasi_likelihood import MAX_ERROR_VARIANCE, QuasiLikelihood, leave_one_out
from rstgam.hotspots.stiffness import stiff_penalties
from rstgam.tables.bases import Bases

# Most fits settle within FULL_ROUNDS. On a small map the updates may overshoot and cycle instead,
# so each later round takes a shorter step, which leads to the middle of the cycle.
FULL_ROUNDS, MAX_ROUNDS = 15, 40
VARIANCE_TOLERANCE = 0.02  # of the null's log variances, on average: it moves a score by 1%
ROUGHNESS_TOLERANCE = 0.2  # of the log roughness, to which a surface responds only slowly
LEFT_OUT = 1e-12  # the weight of a location that the fit must not follow; at 0 it would lose a mean
# A location that is left out, and that no other informs, still counts for this many cases. That is
# too few to move the others, but it keeps the surface from running off to any height there.
TETHER = 0.05
CAUTION = 1.0  # degrees of freedom against each penalized part: an outlier must not pass for one

# A predictor's variance is large at this many times that of the territory's median location,
REMOTE_RATIO = 10
VAGUE_VARIANCE = 1.0  # and always from here on, where one sd is a factor of e

# The first fit knows no null yet, so it is stiff and trusts no location much.
FIRST_VARIANCE = 0.25  # of a location's log ratio, so that no total counts for more than 4 cases
MAD_TO_SD = 1.4826  # a normal distribution's sd over its median absolute deviation
MAX_FIRST_SD = 1.5  # of the log ratios; under a wider null, no total would be unusual


@dataclass(frozen=True)
class Baseline:
    """The fit, and what it expects at each location without that location's help."""

    solution: Solution  # in the model's own basis
    mean: np.ndarray  # (N,) fitted
    trials: np.ndarray  # (N,) the most that each row can count
    expected: Expectation
    null: Null
    usual: np.ndarray  # (n,) the locations whose totals are in the null's usual range
    error: np.ndarray  # (n,) the variance of the predictor, as the other locations give it
    penalties: np.ndarray  # on each territory's surface, then on each curve's slope and bends
    territory: np.ndarray  # (n,) as in ``Bases.territory_of``
    rotated: Solution  # ``solution`` as it was found: with each curve as a slope and bends

    @property
    def remote(self) -> np.ndarray:
        """The locations that would have the fit to themselves, so far are they from the others.

        The variance of their predictor is large, and also exceeds that of their own log ratio.
        """
        typical = pd.Series(self.error).groupby(self.territory).transform("median").to_numpy()
        large = np.minimum(REMOTE_RATIO * typical, VAGUE_VARIANCE)
        of_counting = self.null.dispersion / self.expected.information
        of_the_place = min(self.null.effect_variance, VAGUE_VARIANCE)
        return (self.error > large) & (self.error > of_counting + of_the_place)


@dataclass(frozen=True)
class Known:
    """What the shared time course and the history say before the fit."""

    factors: np.ndarray | float = 1.0  # (N,) on each row's mean, or a share's odds
    log_variance: np.ndarray | float = 0.0  # (n,) of the error in a location's factors
    columns: np.ndarray | None = None  # (n, any) more covariates
    left_out: np.ndarray | bool = False  # (n,) the locations that the fit must not follow
    outbreaks: np.ndarray | bool = False  # (n,) those that neither the fit nor the null may follow
    start: Baseline | None = None  # of the same factors and columns, to go on from


def fit_baseline(problem: Problem, bases: Bases, known: Known = Known()) -> Baseline:
    """Estimate the baseline of the ``problem``'s counts, and their null.

    Its design has the columns of ``bases``, or only the first of them.
    """
    model = QuasiLikelihood.of(problem, bases, known.factors, known.columns)
    baseline = _as_start(known.start or _first_fit(model, bases))
    for number in range(1, MAX_ROUNDS + 1):
        step = 1 / (1 + max(number - FULL_ROUNDS, 0))
        previous, baseline = baseline, _as_start(_next_round(baseline, model, known, step))
        if _has_settled(previous, baseline):
            break
    rotated = baseline.rotated.without_hessians()
    # The rounds have no use for the model's own basis, so it is restored only here.
    return replace(baseline, solution=model.in_model_basis(rotated), rotated=rotated)


def _as_start(baseline: Baseline) -> Baseline:
    """With the Hessian from which the next round's solve starts, and no other."""
    start = replace(baseline.rotated, last_hessian=baseline.rotated.information)
    return replace(baseline, solution=start, rotated=start)


def _next_round(old: Baseline, model: QuasiLikelihood, known: Known, step: float) -> Baseline:
    """Update the fit, and from it the null, the penalties and the set of usual locations.

    The null and the penalties take the share ``step`` of their update. Once the steps are short,
    a location that is left out stays out: one on the edge could go in and out without end.
    """
    groups = model.problem.design.groups
    totals = groups.totals(model.problem.counts)
    weights = _weights(old, totals, known)
    solution, mean = model.fit(weights, old.penalties, old.rotated)

    fitted = Expectation.of(groups, mean, model.trials)
    expected, error = leave_one_out(totals, fitted, weights, solution)
    expected = replace(expected, log_variance=error + known.log_variance)
    others = ~np.broadcast_to(known.outbreaks, len(totals))
    null = old.null.towards(old.null.refined(totals[others], expected.at(others)), step)
    penalties, _ = smoothing.updated(
        old.penalties,
        model.smooths.ridges,
        solution.coefficients,
        solution.hessian,
        caution=CAUTION,
    )
    usual = null.usual(totals, expected)
    return replace(
        old,
        solution=solution,
        rotated=solution,
        mean=mean,
        expected=expected,
        null=null,
        usual=usual if step == 1 else usual & old.usual,
        error=error,
        penalties=old.penalties ** (1 - step) * penalties**step,
    )


def _weights(baseline: Baseline, totals: np.ndarray, known: Known) -> np.ndarray:
    """The family's variance of each total over the null's (Wedderburn, 1974).

    If the family's is V, the null's is dispersion * V + (the variance of a place's effect) * V^2.
    """
    null = baseline.null
    effect_variance = null.effect_variance + known.log_variance
    inflation = null.dispersion + effect_variance * baseline.expected.information
    followed = baseline.usual & ~baseline.remote & np.logical_not(known.left_out | known.outbreaks)
    left_out = np.where(baseline.error < MAX_ERROR_VARIANCE, LEFT_OUT, TETHER / (totals + 1))
    return np.where(followed, 1 / inflation, left_out)


def _has_settled(old: Baseline, new: Baseline) -> bool:
    """Whether a round has hardly changed the null variances and the surface's roughness."""
    variance_change = np.log(new.null.variance(new.expected) / old.null.variance(old.expected))
    roughness_change = np.log(new.penalties[0] / old.penalties[0])
    return bool(
        np.abs(variance_change).mean() < VARIANCE_TOLERANCE
        and abs(roughness_change) < ROUGHNESS_TOLERANCE
    )


def _first_fit(model: QuasiLikelihood, bases: Bases) -> Baseline:
    """A stiff fit in which no total, however large, counts for much, and a null to go with it.

    It is made twice: with weights from the median rate, and then with weights from its own means.
    """
    problem, groups = model.problem, model.problem.design.groups
    totals, exposure = groups.totals(problem.counts), groups.totals(problem.exposure)
    median_rate = np.median((totals + HALF_CASE)[exposure > 0] / exposure[exposure > 0])
    expected = Expectation.of(groups, median_rate * problem.exposure, model.trials)

    solution = None
    for _ in range(2):
        # The weights of ``_weights``, for the larger of the observed and the expected total.
        as_observed = expected.shifted(expected.log_ratio(totals))
        information = np.maximum(as_observed.information, expected.information)
        weights = 1 / (1 + FIRST_VARIANCE * information)
        penalties = np.ones(len(model.smooths.parts))  # a prior sd of 1 for a slope or a bend
        of_surface = stiff_penalties(bases, problem.design, weights * expected.information)
        penalties[: len(of_surface)] = of_surface
        solution, mean = model.fit(weights, penalties, solution)
        expected = Expectation.of(groups, mean, model.trials)

    assert solution is not None
    null = _first_null(totals, expected)
    return Baseline(
        solution=solution,
        rotated=solution,
        mean=mean,
        trials=model.trials,
        expected=expected,
        null=null,
        usual=null.usual(totals, expected),
        error=np.zeros(len(totals)),
        penalties=penalties,
        territory=bases.territory_of(problem.design),
    )


def _first_null(totals: np.ndarray, expected: Expectation) -> Null:
    """Lognormal place effects, with the robust sd of the log ratios in the busier half."""
    busy = expected.information >= np.median(expected.information)
    sd = MAD_TO_SD * float(np.median(np.abs(expected.log_ratio(totals)[busy])))
    return Null(1.0, np.expm1(min(sd, MAX_FIRST_SD) ** 2))
