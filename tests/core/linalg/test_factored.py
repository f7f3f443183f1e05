"""A matrix that is kept as [B Q2, dense] behaves as the plain matrix would."""

import numpy as np
import pytest
from scipy import sparse

from rstgam.core import Factored
from rstgam.core.linalg.pieces import Pieces

POINTS, NODES, SPLINES, DENSE = 30, 6, 4, 2
WIDTH = SPLINES + DENSE


@pytest.fixture
def matrices():
    """One matrix, factored and plain. Each point lies in one of four triangles in a strip."""
    random = np.random.default_rng(0)
    bernstein = np.zeros((POINTS, NODES))
    for row, first in zip(bernstein, random.integers(4, size=POINTS), strict=True):
        row[first : first + 3] = random.dirichlet(np.ones(3))
    basis, dense = random.normal(size=(NODES, SPLINES)), random.normal(size=(POINTS, DENSE))
    factored = Factored(Pieces(sparse.csr_array(bernstein)), basis, dense)
    return factored, np.hstack([bernstein @ basis, dense])


def test_rows_and_products(matrices):
    factored, plain = matrices
    random, rows = np.random.default_rng(1), np.array([7, 2, 7])
    coefficients, values = random.normal(size=WIDTH), random.normal(size=(POINTS, 3))
    np.testing.assert_allclose(factored.toarray(rows), plain[rows])
    np.testing.assert_allclose(factored.take(rows).toarray(), plain[rows])
    np.testing.assert_allclose(factored.beside(values).toarray(), np.hstack([plain, values]))
    np.testing.assert_allclose(factored @ coefficients, plain @ coefficients)
    np.testing.assert_allclose(factored.transposed(values), plain.T @ values)


@pytest.mark.parametrize("weighted_rows", [NODES - 1, POINTS], ids=["by rows", "by nodes"])
def test_both_ways_to_the_gram_matrix(matrices, weighted_rows):
    factored, plain = matrices
    weights = np.random.default_rng(1).random(POINTS)
    weights[weighted_rows:] = 0
    np.testing.assert_allclose(factored.gram(weights), plain.T @ np.diag(weights) @ plain)


def test_the_variance_of_each_row(matrices):
    factored, plain = matrices
    covariance = np.cov(np.random.default_rng(1).normal(size=(WIDTH, 20)))
    expected = np.diag(plain @ covariance @ plain.T)
    np.testing.assert_allclose(factored.variances(covariance), expected)
