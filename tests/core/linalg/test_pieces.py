"""The products with the Bernstein matrix B, made pair by pair of nodes, are the plain ones."""

import numpy as np
import pytest
from scipy import sparse

from rstgam.core.linalg.pieces import Pieces

POINTS, NODES = 30, 6
TRIANGLE_NODES = np.array([[0, 1, 2], [2, 1, 3], [4, 3, 2]])  # with shared edges; 5 is unused


@pytest.fixture
def matrix():
    random = np.random.default_rng(0)
    nodes = TRIANGLE_NODES[random.integers(len(TRIANGLE_NODES), size=POINTS)]
    entries = random.random(nodes.size), nodes.ravel(), 3 * np.arange(POINTS + 1)
    return sparse.csr_array(entries, (POINTS, NODES))


def test_the_gram_matrix_is_that_of_the_splines(matrix):
    random = np.random.default_rng(1)
    weights, basis = random.random(POINTS), random.normal(size=(NODES, 4))
    splines = matrix.toarray() @ basis
    expected = splines.T @ np.diag(weights) @ splines
    np.testing.assert_allclose(Pieces(matrix).gram(weights, basis), expected)


def test_the_diagonal_is_that_of_the_whole_product(matrix):
    right = np.random.default_rng(1).normal(size=(NODES, 4))
    left = right * [1, 2, 3, 4]  # so that left @ right.T is symmetric
    whole = matrix.toarray() @ left @ right.T @ matrix.toarray().T
    np.testing.assert_allclose(Pieces(matrix).diagonal(left, right), np.diag(whole))
