"""Sandwich standard errors, with the location as the cluster, and bands from them.

Clustering allows for overdispersion and for any dependence between the counts of one location.
"""

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Cholesky, Factored, Solution
from rstgam.interface.diagnostics import design_effect
from rstgam.tables.bases import Bases
from rstgam.tables.separation import NOTHING, open_directions, separated_rows
from rstgam.tables.settings import check_level

CHUNK = 2048  # locations whose dense rows are held at once
DRAWS = 20_000
MOST_POINTS = 500  # the surface is smooth, so a band that holds at these holds between them
FEWEST_DEGREES = 3
# Fitting shrinks a residual by (1 - leverage) to a power between 1/2, without a penalty, and 1.
LEVERAGE_POWER = 0.75
ALONE = 0.999  # the leverage of a location that has a coefficient to itself


class Sandwich:
    """The covariance A^-1 (B + scale * S) A^-1 of the coefficients.

    A is the penalized Hessian. B sums the outer products of the locations' scores, each enlarged
    for its leverage. The roughness matrix S adds the expected smoothing bias. What has no finite
    estimate gets an infinite standard error.
    """

    def __init__(self, bases: Bases, solution: Solution) -> None:
        problem, information = solution.problem, solution.information
        groups, bending = problem.design.groups, solution.function.bending
        self._coefficients = solution.coefficients
        self._open = open_directions(bases, separated_rows(bases))
        closed = information.matrix + problem.scale**2 * self._open @ self._open.T
        self._bread, dispersion = Cholesky(closed, bending).inverse, design_effect(solution)
        leverage = information.totals * information.means.variances(self._bread)
        leverage *= solution.slack == 0
        slopes = problem.family.slope(problem.counts, solution.eta, problem.exposure)
        slopes = slopes / groups.spread(1 - np.minimum(leverage, 0.9)) ** LEVERAGE_POWER
        # A location that is fitted exactly shows no error, so it gets the size of a typical one.
        typical = np.sqrt(dispersion / information.totals) * (leverage > ALONE)
        slopes += solution.curvature * groups.spread(typical)
        self._totals, self._means = problem.design.averaged(slopes)
        meat = self._means.gram(self._totals**2) + dispersion * bending
        self.covariance = self._bread @ meat @ self._bread

    def band(
        self, columns: np.ndarray, part: slice, level: float, together: np.ndarray | None = None
    ) -> pd.DataFrame:
        """Limits for ``columns @ coefficients[part]``.

        The pointwise ones hold for each row; the others for all rows of ``together`` at once.
        """
        estimate, covariance = columns @ self._coefficients[part], self.covariance[part, part]
        error, tail = _errors(columns, covariance), (1 - check_level(level)) / 2
        together = None if together is None else together[self._estimable(together, part)]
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
        error = np.sqrt(splines.variances(self.covariance[part, part]))
        for direction in self._open[part].T:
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

    def _estimable(self, columns: np.ndarray, part: slice) -> np.ndarray:
        drift = np.linalg.norm(columns @ self._open[part], axis=1)
        return ~(drift > NOTHING * np.linalg.norm(columns, axis=1))

    def _degrees(self, standardized: np.ndarray, part: slice) -> np.ndarray:
        """Satterthwaite's degrees of freedom: few where few locations make the variance."""
        influence = np.column_stack(
            [self._totals * (self._means @ row) for row in self._bread[part]]
        )
        fourth = sum(
            np.square(np.square(influence[start : start + CHUNK] @ standardized.T)).sum(axis=0)
            for start in range(0, len(influence), CHUNK)
        )
        return np.clip(3 / np.maximum(fourth, 1e-300), FEWEST_DEGREES, len(influence))


def _errors(columns: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", columns @ covariance, columns), 1e-300))


def _joint_tail(columns: np.ndarray, covariance: np.ndarray, level: float) -> float:
    """The normal tail beyond the ``level`` quantile of the largest |z|, from fixed draws."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    loadings = columns @ root / _errors(columns, covariance)[:, None]
    draws = np.random.default_rng(0).standard_normal((DRAWS, len(values)))
    largest = [np.abs(loadings @ some.T).max(axis=0) for some in np.array_split(draws, 40)]
    return float(special.ndtr(-np.quantile(np.concatenate(largest), level)))
