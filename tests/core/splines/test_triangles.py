"""Areas, barycentric coordinates, and the triangle that holds a point, against SciPy's."""

import numpy as np
from scipy.spatial import Delaunay

from rstgam.core.splines.triangles import barycentric, holders, signed_areas

MESH = Delaunay(np.random.default_rng(0).random((12, 2)))  # its triangles run anticlockwise
CORNERS = MESH.points[MESH.simplices]


def test_an_area_is_half_a_determinant_and_changes_sign_with_the_direction():
    areas = np.linalg.det(CORNERS[:, 1:] - CORNERS[:, :1]) / 2
    assert (signed_areas(CORNERS) > 0).all()
    np.testing.assert_allclose(signed_areas(CORNERS), areas)
    np.testing.assert_allclose(signed_areas(CORNERS[:, ::-1]), -areas)


def test_barycentric_coordinates_are_the_corners_weights_inside_and_outside():
    weights = 2 * np.random.default_rng(1).dirichlet(np.ones(3), len(CORNERS)) - 1 / 3
    points = np.einsum("tc,tcx->tx", weights, CORNERS)
    assert (weights < 0).any()
    np.testing.assert_allclose(barycentric(CORNERS, points), weights)


def test_each_point_is_found_in_its_triangle_or_in_none():
    points = np.random.default_rng(1).random((200, 2))
    expected = MESH.find_simplex(points)
    assert (expected == -1).any()
    np.testing.assert_array_equal(holders(CORNERS, points), expected)


def test_a_vertex_is_held_by_a_triangle_of_which_it_is_a_corner():
    found = holders(CORNERS, MESH.points)
    assert (found >= 0).all()
    assert all(vertex in MESH.simplices[triangle] for vertex, triangle in enumerate(found))
