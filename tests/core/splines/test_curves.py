"""A curve's basis spans the cubic splines on the quantiles, and its penalty is their roughness."""

import numpy as np
import pytest

from rstgam.core import curve_basis
from rstgam.core.splines.curves import b_splines, choose_knots, roughness_root

VALUES = np.random.default_rng(0).gamma(4, size=201)


def test_the_basis_is_standardized_and_spans_the_truncated_powers():
    basis, knots = curve_basis(VALUES, knots=3), np.quantile(VALUES, [0.25, 0.5, 0.75])
    x = VALUES[:, None]
    powers = np.hstack([x, x**2, x**3, np.maximum(x - knots, 0) ** 3])
    powers -= powers.mean(axis=0)
    assert basis.shape == powers.shape
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, powers)[0], powers, atol=1e-8)
    np.testing.assert_allclose(basis.mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(basis.std(axis=0), 1)


def test_a_value_that_fills_most_rows_counts_once_among_the_knots():
    knots, degree = choose_knots(np.append(np.zeros(500), np.arange(1, 21)), 3)
    assert (knots.tolist(), degree) == ([0, 5, 10, 15, 20], 3)


def test_too_few_values_for_a_cubic_are_joined_by_lines_that_level_off_at_the_ends():
    knots, degree = choose_knots(np.repeat([0.0, 1, 4], 10), 4)
    x, heights = np.linspace(-1, 5, 25), np.array([2, -1, 3])
    curve = b_splines(x, knots, degree) @ heights
    np.testing.assert_allclose(curve, np.interp(x, [0, 1, 4], heights), atol=1e-12)


def test_the_roughness_is_the_integral_over_a_range_of_length_one():
    """The second derivative of u^3 is 6 u, whose square has the integral 12 from 0 to 1."""
    knots, degree = choose_knots(VALUES, 4)
    u = (VALUES - VALUES.min()) / np.ptp(VALUES)
    coefficients = np.linalg.lstsq(b_splines(VALUES, knots, degree), 5 - 2 * u + u**3)[0]
    assert np.sum((roughness_root(knots, degree) @ coefficients) ** 2) == pytest.approx(12)


def test_straight_pieces_through_a_parabola_have_its_roughness_between_the_outer_midpoints():
    """The second derivative of u^2 is 2, and those midpoints are 0.1 and 0.85."""
    knots = np.array([0, 0.2, 0.3, 0.7, 1])
    assert np.sum((roughness_root(knots, 1) @ knots**2) ** 2) == pytest.approx(2**2 * (0.85 - 0.1))
