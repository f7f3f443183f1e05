"""B-spline bases for the covariates' curves."""

import numpy as np
import scipy  # its slow modules load on first use
from numpy.typing import ArrayLike

CUBIC = 3


def curve_basis(values: ArrayLike, knots: int = 4) -> np.ndarray:
    """The paper's A(x)' at each value: B-splines less the first, centred and of unit variance.

    Parameters
    ----------
    values : array (N,)
        A covariate in every row.
    knots : int
        Interior knots, which give ``knots + 3`` columns unless values tie.
    """
    values = np.asarray(values, dtype=float)
    splines = b_splines(values, *choose_knots(values, knots))[:, 1:]
    return (splines - splines.mean(axis=0)) / splines.std(axis=0)


def choose_knots(values: np.ndarray, interior: int) -> tuple[np.ndarray, int]:
    """Knots and degree: cubic, on the extremes and equally spaced quantiles, with ties merged.

    A covariate with too few distinct values for that gets straight lines between its values.
    """
    values = np.sort(values)
    knots = np.unique(np.quantile(values, np.linspace(0, 1, interior + 2)))
    distinct = values[np.append(True, values[1:] > values[:-1])]
    return (distinct, 1) if len(distinct) < len(knots) + CUBIC else (knots, CUBIC)


def b_splines(values: np.ndarray, knots: np.ndarray, degree: int) -> np.ndarray:
    """All B-splines on ``knots``, a column each, held constant beyond the end knots."""
    splines = scipy.interpolate.BSpline(
        np.pad(knots, degree, mode="edge"), np.eye(len(knots) + degree - 1), degree
    )
    return splines(np.clip(values, knots[0], knots[-1]))
