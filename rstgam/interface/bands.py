"""Sandwich standard errors, with the location as the cluster, and bands from them.

Clustering allows for overdispersion and for any dependence between the counts of one location.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Cholesky, Factored, Solution
from rstgam.core.limits import TINY
from rstgam.interface.neighbours import shared_covariance
from rstgam.tables.bases import Bases
from rstgam.tables.separation import NOTHING, open_directions, separated_rows
from rstgam.tables.settings import check_level
from rstgam.tables.smooths import Smooths

CHUNK = 2048  # locations whose dense rows are held at once
# The draws that find a band's joint level: 1,000 of them lie beyond the 95% quantile.
DRAWS, BATCHES = 20_000, 40  # one batch is held at a time
MOST_POINTS = 500  # the surface is smooth, so a band that holds at these holds between them
FEWEST_DEGREES = 3  # below which Student's t has no variance
MOST_LEVERAGE = 0.9  # in the residuals' correction, which grows without limit towards 1
LEAST_PENALTY_SHARE = 1e-4  # that the bands leave on a curve's bends, so that they stay finite
# Fitting shrinks a residual by (1 - leverage) to a power between 1/2, without a penalty, and 1.
LEVERAGE_POWER = 0.75
FULL_LEVERAGE = 0.999  # a location with more has a coefficient to itself, and no residual
FREE_SLOPE_PENALTY = 1e-2  # on a slope that the bands leave free: a prior sd of 10 keeps it finite
NORMAL_KURTOSIS = 3  # a normal variable's mean fourth power, over its squared variance
DEGREES_SPENT_ON_TIME = 3  # by a level, a slope and one more coefficient


class Sandwich:
    """The covariance A^-1 (B + scale * S) A^-1 of the coefficients.

    A is the penalized Hessian. B sums the outer products of the locations' scores, each enlarged
    for its leverage. The penalties S add the expected smoothing bias, and with it the chance that
    times differ. What has no finite estimate gets an infinite standard error.

    It is in the coefficients of ``smooths``. The methods take columns of the model.
    """

    def __init__(
        self, bases: Bases, smooths: Smooths, solution: Solution, dispersions: np.ndarray
    ) -> None:
        problem, information = solution.problem, solution.information
        groups = problem.design.groups
        dispersion = float(dispersions[0])  # the surface's
        self._bases, self._smooths, self._solution = bases, smooths, solution
        self._coefficients, self._dispersion = solution.coefficients, dispersion

        # The bread, A^-1. Directions with no finite estimate are pinned, so that A has an inverse.
        unestimable = open_directions(bases, separated_rows(bases))
        columns_of_time = problem.design.width - len(unestimable)
        self._unestimable = np.pad(unestimable, ((0, columns_of_time), (0, 0)))
        pinned = information.matrix + problem.scale**2 * self._unestimable @ self._unestimable.T
        if bases.geography.space.piece_of_node.any():  # a stray point's piece could tilt at will
            pinned += np.pad(bases.tilt, (0, len(pinned) - len(bases.tilt)))
        penalties = _relaxed(smooths, solution)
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

    def band(
        self,
        columns: np.ndarray,
        part: slice,
        level: float,
        together: np.ndarray | None = None,
        beyond: np.ndarray | float = 0.0,
    ) -> pd.DataFrame:
        """Limits for ``columns @ coefficients[part]``, whose variances are larger by ``beyond``.

        The pointwise ones hold for each row; the others for all rows of ``together`` at once.
        """
        columns = self._smooths.turned(columns, part.start or 0)
        covariance = self._covariance_of(part)
        estimate = columns @ self._coefficients[part]
        error = np.hypot(_errors(columns, covariance), np.sqrt(beyond))
        tail = (1 - check_level(level)) / 2
        if together is not None:
            together = self._smooths.turned(together, part.start or 0)
            together = together[self._estimable(together, part)]
        joint_tail = tail
        if together is not None and len(together):
            joint_tail = min(tail, _joint_tail(together, covariance, level))
        error[~self._estimable(columns, part)] = np.inf
        degrees = self._degrees(columns / error[:, None], part)
        wide, narrow = (-special.stdtrit(degrees, chance) * error for chance in (joint_tail, tail))
        return pd.DataFrame(
            {
                "estimate": estimate,
                "standard_error": error,
                "lower": estimate - wide,
                "upper": estimate + wide,
                "pointwise_lower": estimate - narrow,
                "pointwise_upper": estimate + narrow,
            }
        )

    def surface_error(self, splines: Factored) -> np.ndarray:
        """The surface's standard error at the points that have these ``splines``."""
        part = slice(splines.width)
        dense = self._smooths.turned(splines.dense, splines.basis.shape[1])
        splines = replace(splines, dense=dense)
        error = np.sqrt(splines.variances(self.covariance[part, part]))
        for direction in self._unestimable[part].T:
            error[np.abs(splines @ direction) > NOTHING * np.abs(splines.basis).max()] = np.inf
        return error

    def surface_margins(self, splines: Factored, level: float) -> np.ndarray:
        """Half-widths of a band for the surface that holds at all these points at once.

        They are one multiple of the standard errors, the median: each point's own is noisy.
        """
        errors = self.surface_error(splines)
        sample = splines.toarray(np.random.default_rng(0).permutation(len(errors))[:MOST_POINTS])
        band = self.band(sample, slice(splines.width), level, together=sample)
        return errors * ((band["upper"] - band["estimate"]) / band["standard_error"]).median()

    def mean_square(self, columns: np.ndarray, part: slice) -> float:
        """The mean over rows of the square of ``columns @ coefficients[part]``, errors included."""
        columns = self._smooths.turned(columns, part.start or 0)
        errors = _errors(columns, self.covariance[part, part])
        return float(np.mean((columns @ self._coefficients[part]) ** 2 + errors**2))

    @property
    def degrees_of_time(self) -> float:
        """How many times are left to tell how times vary, after a level, a slope and one more."""
        timeline = self._smooths.timeline
        if timeline is None:
            return np.inf
        return max(len(timeline.times) - DEGREES_SPENT_ON_TIME, FEWEST_DEGREES)

    def _covariance_of(self, part: slice) -> np.ndarray:
        """A part's covariance. A covariate's allows for the noise that neighbours share."""
        covariance, first = self.covariance[part, part], self._bases.geography.space.dimension
        if not first <= (part.start or 0) < self._smooths.timed.start:
            return covariance
        own = slice(part.start - first, part.stop - first)
        values, vectors = np.linalg.eigh(self._shared[own, own])
        return covariance + (vectors * np.maximum(values, 0)) @ vectors.T

    @cached_property
    def _shared(self) -> np.ndarray:
        """What the noise that neighbours share adds to the covariates' covariance."""
        solution, information = self._solution, self._solution.information
        covariates = slice(self._bases.geography.space.dimension, self._smooths.timed.start)
        rows, means = self._bread[covariates], information.means
        weights = information.totals * (solution.slack == 0)
        influence = np.column_stack([weights * (means @ row) for row in rows])
        residuals = self._totals / information.totals
        return shared_covariance(self._bases, solution, self._dispersion, influence, residuals)

    def _estimable(self, columns: np.ndarray, part: slice) -> np.ndarray:
        drift = np.linalg.norm(columns @ self._unestimable[part], axis=1)
        return ~(drift > NOTHING * np.linalg.norm(columns, axis=1))

    def _degrees(self, standardized: np.ndarray, part: slice) -> np.ndarray:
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
    """The diagonal of the penalties, as the bands take them.

    A part that has shrunk to nothing would get a band of no width, though the counts cannot tell
    nothing from a little. So each slope is left free, and each curve's gentlest bend at least half
    free. What that would move the estimates is added to their errors.
    """
    penalties = solution.function.roughness_penalty.diagonal().copy()
    for part in smooths.parts:
        first = part.where[0]
        if part.kind == "slope":
            penalties[first] = min(penalties[first], FREE_SLOPE_PENALTY)
        elif part.kind == "bends":
            information = 1 / solution.hessian.inverse[first, first] - penalties[first]
            penalties[part.where] *= np.clip(information / penalties[first], LEAST_PENALTY_SHARE, 1)
    return penalties


def _errors(columns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", columns @ covariance, columns), TINY))


def _joint_tail(columns: np.ndarray, covariance: np.ndarray, level: float) -> float:
    """The normal tail beyond the ``level`` quantile of the largest |z|, from fixed draws.

    The draws multiply the principal components of the points' correlations. So they do not depend
    on the basis of the coefficients, whose signs differ from one processor to another.
    """
    standardized = columns / _errors(columns, covariance)[:, None]
    variances, components = np.linalg.eigh(standardized @ covariance @ standardized.T)
    rank = min(columns.shape)
    loadings = (components * np.sqrt(np.maximum(variances, 0)))[:, -rank:]
    random = np.random.default_rng(0)
    loadings *= np.sign(random.standard_normal(len(loadings)) @ loadings)  # eigh's are arbitrary
    draws = (random.standard_normal((rank, DRAWS // BATCHES)) for _ in range(BATCHES))
    largest = [np.abs(loadings @ some).max(axis=0) for some in draws]
    return float(special.ndtr(-np.quantile(np.concatenate(largest), level)))
