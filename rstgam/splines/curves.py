"""Cubic B-spline bases for the covariates' curves."""

import numpy as np
from scipy.interpolate import BSpline

DEGREE = 3


def quantile_knots(values: np.ndarray, interior: int) -> np.ndarray:
    """The extremes and ``interior`` equally spaced quantiles of ``values``; ties merge."""
    return np.unique(np.quantile(values, np.linspace(0, 1, interior + 2)))


def b_splines(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """All cubic B-splines on ``knots``, a column each, held constant beyond the end knots."""
    padded = np.pad(knots, DEGREE, mode="edge")
    splines = BSpline(padded, np.eye(len(knots) + DEGREE - 1), DEGREE)
    return splines(np.clip(values, knots[0], knots[-1]))
