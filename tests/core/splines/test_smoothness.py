"""The conditions Psi join the triangles' polynomials, and the basis Q2 spans their null space."""

from math import comb

import numpy as np
import pytest
from scipy import linalg
from scipy.spatial import Delaunay

from rstgam.core.splines import bernstein
from rstgam.core.splines.smoothness import InteriorEdges, conditions, smooth_basis

MESH = Delaunay(np.random.default_rng(0).random((14, 2)))  # its triangles run anticlockwise
CORNERS, EDGES = MESH.points[MESH.simplices], InteriorEdges.of(MESH.simplices)


def test_the_interior_edges_are_those_between_neighbours():
    neighbours = [
        [one, other] for one, row in enumerate(MESH.neighbors) for other in row if one < other
    ]
    assert sorted(np.sort(EDGES.triangles).tolist()) == sorted(neighbours)
    ends = MESH.simplices[EDGES.triangles[:, :, None], EDGES.corners[:, :, 1:]]
    np.testing.assert_array_equal(ends[:, 0], ends[:, 1])


def test_one_polynomial_meets_the_conditions_and_a_changed_piece_does_not():
    """A plane's Bernstein coefficients are its heights at the triangle's evenly spaced nodes."""
    degree = 3
    nodes = bernstein.exponents(degree) / degree @ CORNERS
    coefficients = 1 + nodes @ [2, -3]
    psi = conditions(CORNERS, EDGES, degree, 2)
    np.testing.assert_allclose(psi @ coefficients.ravel(), 0, atol=1e-10)
    coefficients[0] += 1
    assert np.abs(psi @ coefficients.ravel()).max() > 0.1


@pytest.mark.parametrize(("degree", "smoothness"), [(2, 0), (4, 1), (5, 1)])
def test_the_basis_spans_the_null_space_and_has_the_known_dimension(degree, smoothness):
    """The dimension is Schumaker's count from the edges and vertices, in general position."""
    basis = smooth_basis(CORNERS, EDGES, degree, smoothness)
    by_svd = linalg.null_space(conditions(CORNERS, EDGES, degree, smoothness).toarray())
    np.testing.assert_allclose(basis @ basis.T, by_svd @ by_svd.T, atol=1e-7)

    of_one_polynomial = comb(degree + 2, 2)
    for_each_edge = comb(degree - smoothness + 1, 2)
    for_each_vertex = of_one_polynomial - comb(smoothness + 2, 2)
    interior_vertices = len(MESH.points) - len(MESH.convex_hull)
    gained, lost = for_each_edge * len(EDGES.triangles), for_each_vertex * interior_vertices
    assert basis.shape[1] == of_one_polynomial + gained - lost
