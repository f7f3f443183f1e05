"""The factor gives what the plain inverse would, and exists for a singular matrix too."""

import numpy as np
import pytest

from rstgam.core import Cholesky


def test_the_factor_agrees_with_the_inverse():
    root = np.random.default_rng(0).normal(size=(9, 5))
    matrix, penalty = root.T @ root, np.diag(np.arange(5.0))
    factor, inverse = Cholesky(matrix, penalty), np.linalg.inv(matrix + penalty)
    np.testing.assert_allclose(factor.solve(root[0]), inverse @ root[0])
    np.testing.assert_allclose(factor.edf, np.diag(inverse @ matrix))
    assert factor.log_determinant == pytest.approx(-np.linalg.slogdet(inverse)[1])


def test_a_singular_matrix_has_its_rank_as_degrees_of_freedom():
    assert Cholesky(np.ones((3, 3)), np.zeros((3, 3))).edf.sum() == pytest.approx(1, abs=0.01)
