"""B-spline bases for the covariates' curves."""

import numpy as np
import scipy  # its slow modules load on first use
from numpy.typing import ArrayLike

from rstgam.core.checks import as_array, check_whole
from rstgam.errors import InputError

CUBIC = 3
TIE = 1e-9  # values tie if they are within this share of their range
MOST_KNOTS_LOST = 0.75  # to ties, as a share: with so few left, a curve could hardly bend


def curve_basis(values: ArrayLike, knots: int = 4) -> np.ndarray:
    """The paper's A(x)' at each value: B-splines less the first, centred and of unit variance.

    Parameters
    ----------
    values : array (N,)
        A covariate in every row.
    knots : int
        Interior knots, which give ``knots + 3`` columns unless values tie.
    """
    check_whole("knots", knots, least=0)
    values = as_array("values", values, (np.size(values),))
    if len(np.unique(values)) < 2:
        raise InputError("A curve needs at least two distinct values.")
    splines = b_splines(values, *choose_knots(values, knots))[:, 1:]
    return (splines - splines.mean(axis=0)) / splines.std(axis=0)


def choose_knots(values: np.ndarray, interior: int) -> tuple[np.ndarray, int]:
    """Knots and degree: cubic, on the extremes and equally spaced quantiles, with ties merged.

    A value on which the knots collapse counts only once, which spreads them over the others.
    A covariate with too few distinct values for a cubic gets a knot at each, and degree 1.
    """
    values = np.sort(values)
    distinct = np.unique(values)
    # Of two ties, one must go first: that towards the long tail, whichever way the scale runs.
    sign = 1 if np.mean((values - values.mean()) ** 3) >= 0 else -1
    while (signed_tie := collapse(sign * values, interior)) is not None:
        tie = sign * signed_tie
        others = values[np.abs(values - tie) > TIE * np.ptp(values)]
        if len(others) + 1 >= len(values):  # there are more knots than values
            break
        values = np.append(others, tie)
    quantiles = np.quantile(values, np.linspace(0, 1, interior + 2))
    # One that falls on a value must be that very value, or rounding would keep it from merging.
    below, remainder = np.divmod(np.arange(interior + 2) * (len(values) - 1), interior + 1)
    knots = np.unique(np.where(remainder == 0, np.sort(values)[below], quantiles))
    return (distinct, 1) if len(distinct) < len(knots) + CUBIC else (knots, CUBIC)


def collapse(values: np.ndarray, interior: int) -> float | None:
    """A value at which quantiles tie, if ties would cost three quarters of the ``interior`` knots.

    Fewer just merge, as they do for the horseshoe's x4, which is 0 in two rows of five.
    """
    knots = np.sort(values)[np.linspace(0, len(values) - 1, interior + 2).round().astype(int)]
    lost = knots[1:][np.diff(knots) <= TIE * np.ptp(values)]
    return float(lost[len(lost) // 2]) if len(lost) >= MOST_KNOTS_LOST * max(interior, 1) else None


def b_splines(values: np.ndarray, knots: np.ndarray, degree: int) -> np.ndarray:
    """All B-splines on ``knots``, a column each, held constant beyond the end knots."""
    splines = scipy.interpolate.BSpline(
        np.pad(knots, degree, mode="edge"), np.eye(len(knots) + degree - 1), degree
    )
    return splines(np.clip(values, knots[0], knots[-1]))


def roughness_root(knots: np.ndarray, degree: int) -> np.ndarray:
    """D, such that |D c|^2 is the integral of the squared second derivative of ``b_splines`` @ c.

    For a cubic, Gauss's two points in each interval are exact. Straight pieces have no second
    derivative, so each change of slope is spread over the half intervals beside it.
    """
    knots = (knots - knots[0]) / np.ptp(knots)
    widths, count = np.diff(knots), len(knots) + degree - 1
    if degree == 1:
        changes = np.diff(np.diff(np.eye(count), axis=0) / widths[:, None], axis=0)
        return changes / np.sqrt((widths[1:] + widths[:-1]) / 2)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(2)
    points = knots[:-1, None] + widths[:, None] * (nodes + 1) / 2
    splines = scipy.interpolate.BSpline(np.pad(knots, degree, mode="edge"), np.eye(count), degree)
    return splines(points.ravel(), 2) * np.sqrt(np.outer(widths / 2, weights)).reshape(-1, 1)
