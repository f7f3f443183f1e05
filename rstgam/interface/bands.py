"""Pointwise and simultaneous bands for the parts of a fit.

Where counts are few, REML flattens a curve that they cannot tell from a straight line. That is a
good estimate, but a band under the same penalty would rule out bends that may well be there. So
the band of a curve, or of the effect of time, is computed with only a weak penalty on that part.
The other parts keep theirs, or many covariates would saturate a small map.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Factored, Solution
from rstgam.interface.neighbours import SharedNoise
from rstgam.interface.sandwich import Sandwich, standard_errors
from rstgam.tables.bases import Bases
from rstgam.tables.settings import check_level
from rstgam.tables.smooths import Smooths

# The draws that find a band's joint level: 1,000 of them lie beyond the 95% quantile.
DRAWS, BATCHES = 20_000, 40  # one batch is held at a time
MOST_POINTS = 500  # the surface is smooth, so a band that holds at these holds between them


class Bands:
    """The uncertainty of one fit. The methods take columns of the model."""

    def __init__(
        self, bases: Bases, smooths: Smooths, solution: Solution, dispersions: np.ndarray
    ) -> None:
        self._bases, self._smooths, self._solution = bases, smooths, solution
        self._dispersions = dispersions

    @cached_property
    def sandwich(self) -> Sandwich:
        """The covariance of the whole fit, for the surface, the slopes and the predictions."""
        return Sandwich(self._bases, self._smooths, self._solution, self._dispersions)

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
        tail = (1 - check_level(level)) / 2
        columns = self._smooths.turned(columns, part.start)
        sandwich = self._sandwich_of(part)
        covariance = sandwich.covariance[part, part] + self._from_neighbours(sandwich, part)
        estimate = columns @ self._solution.coefficients[part]
        error = np.hypot(standard_errors(columns, covariance), np.sqrt(beyond))
        if together is not None:
            together = self._smooths.turned(together, part.start)
            together = together[sandwich.estimable(together, part)]
        joint_tail = tail
        if together is not None and len(together):
            joint_tail = min(tail, _joint_tail(together, covariance, level))
        error[~sandwich.estimable(columns, part)] = np.inf
        degrees = sandwich.degrees(columns / error[:, None], part)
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

    def surface_margins(self, splines: Factored, level: float) -> np.ndarray:
        """Half-widths of a band for the surface that holds at all these points at once.

        They are one multiple of the standard errors, the median: each point's own is noisy.
        """
        errors = self.sandwich.surface_error(splines)
        sample = splines.toarray(np.random.default_rng(0).permutation(len(errors))[:MOST_POINTS])
        band = self.band(sample, slice(0, splines.width), level, together=sample)
        return errors * ((band["upper"] - band["estimate"]) / band["standard_error"]).median()

    def _sandwich_of(self, part: slice) -> Sandwich:
        """One in which this part is freed, if it is a penalized curve or the effect of time."""
        smooths = self._smooths
        if part in (smooths.timed, *(rotation.where for rotation in smooths.rotations)):
            return Sandwich(self._bases, smooths, self._solution, self._dispersions, freed=part)
        return self.sandwich

    def _from_neighbours(self, sandwich: Sandwich, part: slice) -> np.ndarray | float:
        """What the noise that neighbours share adds to the covariance, if this is a covariate."""
        if part not in self._bases.parts.values():
            return 0.0
        return self._shared_noise.covariance(sandwich.influence(part), sandwich.residuals)

    @cached_property
    def _shared_noise(self) -> SharedNoise:
        return SharedNoise.of(self._bases, self._solution, float(self._dispersions[0]))


def _joint_tail(columns: np.ndarray, covariance: np.ndarray, level: float) -> float:
    """The normal tail beyond the ``level`` quantile of the largest |z|, from fixed draws.

    The draws multiply the principal components of the points' correlations. So they do not depend
    on the basis of the coefficients, whose signs differ from one processor to another.
    """
    standardized = columns / standard_errors(columns, covariance)[:, None]
    variances, components = np.linalg.eigh(standardized @ covariance @ standardized.T)
    rank = min(columns.shape)
    loadings = (components * np.sqrt(np.maximum(variances, 0)))[:, -rank:]
    random = np.random.default_rng(0)
    loadings *= np.sign(random.standard_normal(len(loadings)) @ loadings)  # eigh's are arbitrary
    draws = (random.standard_normal((rank, DRAWS // BATCHES)) for _ in range(BATCHES))
    largest = [np.abs(loadings @ some).max(axis=0) for some in draws]
    return float(special.ndtr(-np.quantile(np.concatenate(largest), level)))
