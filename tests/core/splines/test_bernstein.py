"""Bernstein polynomials on one triangle, and the energy of a known polynomial."""

import numpy as np
import pytest

from rstgam.core.splines import bernstein


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_linear_precision_and_the_energy_of_a_quadratic(degree):
    corners = np.array([[0.0, 0], [2, 0], [1, 3]])  # of area 3
    coordinates = np.random.default_rng(0).dirichlet(np.ones(3), 60)
    values = bernstein.evaluate(coordinates, degree)
    np.testing.assert_allclose(values @ bernstein.exponents(degree) / degree, coordinates)
    x, y = (coordinates @ corners).T
    coefficients = np.linalg.lstsq(values, x**2 + 3 * x * y - y)[0]
    energy = bernstein.roughness(corners[None], np.array([3.0]), degree)[0]
    assert coefficients @ energy @ coefficients == pytest.approx(3 * (2**2 + 2 * 3**2))
