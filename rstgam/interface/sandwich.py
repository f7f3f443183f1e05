"""Sandwich standard errors, with the location as the cluster.

Clustering allows for overdispersion and for any dependence between the counts of one location.
"""

from dataclasses import replace

import numpy as np

from rstgam.core import Cholesky, Factored, Solution
from rstgam.core.limits import TINY
from rstgam.tables import timeline
from rstgam.tables.bases import Bases
from rstgam.tables.separation import NOTHING, open_directions, separated_rows
from rstgam.tables.smooths import Smooths

CHUNK = 2048  # locations whose dense rows are held at once
FEWEST_DEGREES = 3  # below which Student's t has no variance
MOST_LEVERAGE = 0.9  # in the residuals' correction, which grows without limit towards 1
LEAST_PENALTY_SHARE = 1e-4  # that stays on a curve's bends, so that their errors are finite
# Of the penalty on the trend's bends. It was set on simulated waves: with an eighth, the 95%
# interval of a policy that is in force just at the peak held in only four runs of five.
TREND_PENALTY_SHARE = 1 / 16
# Fitting shrinks a residual by (1 - leverage) to a power between 1/2, without a penalty, and 1.
LEVERAGE_POWER = 0.75
FULL_LEVERAGE = 0.999  # a location with more has a coefficient to itself, and no residual
FREE_SLOPE_PENALTY = 1e-2  # on a slope that is left free: a prior sd of 10 keeps it finite
WEAK_PENALTY = 1.0  # a prior sd of 1 on a curve's gentlest bend, or on the shock of one time
NORMAL_KURTOSIS = 3  # a normal variable's mean fourth power, over its squared variance
DEGREES_SPENT_ON_TIME = 3  # by a level, a slope and one more coefficient


class Sandwich:
    """The covariance A^-1 (B + scale * S) A^-1 of the coefficients.

    A is the penalized Hessian. B sums the outer products of the locations' scores, each enlarged
    for its leverage. The penalties S add the expected smoothing bias, and with it the chance that
    times differ. What has no finite estimate gets an infinite standard error.

    It is in the coefficients of ``smooths``. Those in ``freed`` get no more than a weak penalty.
    """

    def __init__(
        self,
        bases: Bases,
        smooths: Smooths,
        solution: Solution,
        dispersions: np.ndarray,
        freed: slice = slice(0),
    ) -> None:
        problem, information = solution.problem, solution.information
        groups = problem.design.groups
        dispersion = float(dispersions[0])  # the surface's
        self._smooths, self._solution = smooths, solution

        # The bread, A^-1. Directions with no finite estimate are pinned, so that A has an inverse.
        unestimable = open_directions(bases, separated_rows(bases))
        columns_of_time = problem.design.width - len(unestimable)
        self._unestimable = np.pad(unestimable, ((0, columns_of_time), (0, 0)))
        pinned = information.matrix + problem.scale**2 * self._unestimable @ self._unestimable.T
        if bases.geography.space.piece_of_node.any():  # a stray point's piece could tilt at will
            pinned += np.pad(bases.tilt, (0, len(pinned) - len(bases.tilt)))
        penalties = _relaxed(smooths, solution)
        weak = WEAK_PENALTY * smooths.ridges.sum(axis=0)
        penalties[freed] = np.minimum(penalties, weak)[freed]
        self._bread = Cholesky(pinned, np.diag(penalties)).inverse

        # The meat, B + scale * S, from the scores as they would be if fitting had not shrunk them.
        leverage = information.totals * information.means.variances(self._bread)
        leverage *= solution.slack == 0
        slopes = problem.family.slope(problem.counts, solution.eta, problem.exposure)
        slopes = slopes / groups.spread(1 - np.minimum(leverage, MOST_LEVERAGE)) ** LEVERAGE_POWER
        # A location that is fitted exactly shows no error, so it gets the size of a typical one.
        typical = np.sqrt(dispersion / information.totals) * (leverage > FULL_LEVERAGE)
        slopes += solution.curvature * groups.spread(typical)
        self._totals, self._means = problem.design.averaged(slopes)
        self._priors = penalties * (dispersions @ (smooths.ridges > 0))
        meat = self._means.gram(self._totals**2) + np.diag(self._priors)

        # How far the estimates would move under the relaxed penalties counts as a further error.
        relaxed_by = solution.function.roughness_penalty.diagonal() - penalties
        shrinkage = self._bread @ (relaxed_by * solution.coefficients)
        self.covariance = self._bread @ meat @ self._bread + np.outer(shrinkage, shrinkage)

    def surface_error(self, splines: Factored) -> np.ndarray:
        """The surface's standard error at the points that have these ``splines``."""
        part = slice(splines.width)
        dense = self._smooths.turned(splines.dense, splines.basis.shape[1])
        splines = replace(splines, dense=dense)
        error = np.sqrt(splines.variances(self.covariance[part, part]))
        for direction in self._unestimable[part].T:
            error[np.abs(splines @ direction) > NOTHING * np.abs(splines.basis).max()] = np.inf
        return error

    def mean_square(self, columns: np.ndarray, part: slice) -> float:
        """The mean over rows of the square of ``columns @ coefficients[part]``, errors included."""
        columns = self._smooths.turned(columns, part.start or 0)
        errors = standard_errors(columns, self.covariance[part, part])
        return float(np.mean((columns @ self._solution.coefficients[part]) ** 2 + errors**2))

    @property
    def degrees_of_time(self) -> float:
        """How many times are left to tell how times vary, after a level, a slope and one more."""
        if self._smooths.timeline is None:
            return np.inf
        return max(len(self._smooths.timeline.times) - DEGREES_SPENT_ON_TIME, FEWEST_DEGREES)

    @property
    def residuals(self) -> np.ndarray:
        """Of each location's level, on the link's scale, as the meat has them."""
        return self._totals / self._solution.information.totals

    def influence(self, part: slice) -> np.ndarray:
        """How far a part's coefficients move with the level of each location, a row for each."""
        information = self._solution.information
        weights = information.totals * (self._solution.slack == 0)
        return np.column_stack([weights * (information.means @ row) for row in self._bread[part]])

    def estimable(self, columns: np.ndarray, part: slice) -> np.ndarray:
        """Which rows of these columns of ``smooths`` have a finite estimate."""
        drift = np.linalg.norm(columns @ self._unestimable[part], axis=1)
        return ~(drift > NOTHING * np.linalg.norm(columns, axis=1))

    def degrees(self, standardized: np.ndarray, part: slice) -> np.ndarray:
        """Satterthwaite's degrees of freedom: few if few locations or times make the variance."""
        loadings, locations = (standardized @ self._bread[part]).T, len(self._totals)
        fourth_powers = np.zeros(len(standardized))
        for start in range(0, locations, CHUNK):
            some = np.arange(start, min(start + CHUNK, locations))
            influence = self._totals[some, None] * (self._means.take(some) @ loadings)
            fourth_powers += np.square(np.square(influence)).sum(axis=0)
        timed = self._smooths.timed
        of_time = self._priors[timed] @ np.square(loadings[timed])
        inverse = fourth_powers / NORMAL_KURTOSIS + of_time**2 / self.degrees_of_time
        return np.clip(1 / np.maximum(inverse, TINY), FEWEST_DEGREES, locations)


def _relaxed(smooths: Smooths, solution: Solution) -> np.ndarray:
    """The diagonal of the penalties, as the standard errors take them.

    A part that has shrunk to nothing would seem to be known exactly, though the counts cannot tell
    nothing from a little. So each slope is left free, and each curve's gentlest bend at least half
    free. The trend is also undersmoothed: what smoothing cuts off an epidemic's peak goes to any
    covariate that peaks with it (Peng, Dominici and Louis, 2006). How far all this would move the
    estimates is added to their errors.
    """
    penalties = solution.function.roughness_penalty.diagonal().copy()
    for part in smooths.parts:
        first = part.where[0]
        if part.kind == "slope":
            penalties[first] = min(penalties[first], FREE_SLOPE_PENALTY)
        elif part.kind == "bends":
            information = 1 / solution.hessian.inverse[first, first] - penalties[first]
            most = TREND_PENALTY_SHARE if part.name == timeline.BENDS else 1
            penalties[part.where] *= np.clip(
                information / penalties[first], LEAST_PENALTY_SHARE, most
            )
    return penalties


def standard_errors(columns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Of each row of ``columns`` times coefficients that have this covariance."""
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", columns @ covariance, columns), TINY))
