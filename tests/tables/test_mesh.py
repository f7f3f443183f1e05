import numpy as np
import pytest
import shapely

from rstgam import InputError, Mesh
from rstgam.core import SplineSpace
from rstgam.studies import horseshoe
from rstgam.tables.mesh import locate

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def test_duplicate_vertices_and_clockwise_triangles_are_mended():
    mesh = Mesh([*SQUARE, [1, 1]], [[0, 1, 2], [0, 3, 4]])
    assert mesh.triangles.tolist() == [[0, 1, 2], [2, 3, 0]]
    assert SplineSpace(mesh.vertices, mesh.triangles, 2, 1).dimension == 7


@pytest.mark.parametrize(
    ("vertices", "triangles", "message"),
    [
        ([*SQUARE, [0.5, 0]], [[0, 1, 2], [0, 4, 1]], "triangles 1 .* are flat"),
        (SQUARE, [[1, 2, 3], [1, 3, 4]], "subtract 1"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "overlap"),
        (SQUARE, [[0, 1, 2], [2, 0, 1]], "listed twice"),
        ([*SQUARE, [0.5, 0.5]], [[0, 1, 2], [0, 4, 3], [4, 2, 3]], "middle of another"),
        ([[0, 0], [1, np.nan], [1, 1]], [[0, 1, 2]], "missing or infinite in rows 1"),
        (SQUARE, [0, 1, 2], "three columns"),
    ],
)
def test_bad_meshes_are_refused(vertices, triangles, message):
    with pytest.raises(InputError, match=message):
        Mesh(vertices, triangles)


def test_a_detailed_boundary_is_covered_and_keeps_its_hole():
    ring = shapely.Point(0, 0).buffer(1, 200).difference(shapely.Point(0, 0).buffer(0.5, 200))
    mesh = Mesh.from_boundary(ring, 100)
    assert 80 <= len(mesh.triangles) <= 120
    assert mesh.outline.buffer(1e-8).covers(ring) and mesh.areas.sum() < 1.15 * ring.area


def test_a_mesh_around_points_follows_a_bay_in_any_units():
    points = horseshoe.simulate(0, times=1)[["x", "y"]].to_numpy()
    mesh, in_metres = Mesh.around(points), Mesh.around(points[::-1] * 1000 + 5e6)
    assert not locate(mesh, points)[2].any()
    assert locate(mesh, np.array([[1.0, 0], [2, 0], [3, 0]]))[2].all()
    np.testing.assert_allclose(in_metres.vertices, mesh.vertices * 1000 + 5e6, rtol=0, atol=1e-3)


def test_islands_are_joined_to_the_land():
    islands = shapely.box(0, 0, 4, 4) | shapely.box(6, 1, 6.2, 1.2) | shapely.box(8, 1, 9, 2)
    mesh = Mesh.around(np.random.default_rng(0).random((200, 2)) * 4, boundary=islands)
    assert mesh.outline.geom_type == "Polygon" and mesh.outline.buffer(1e-6).covers(islands)
