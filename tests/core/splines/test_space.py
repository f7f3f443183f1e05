"""The surface's splines reproduce polynomials, join smoothly, and know their roughness."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rstgam import InputError, Mesh
from rstgam.core.splines import bernstein
from rstgam.core.splines.curves import b_splines, choose_knots
from rstgam.core.splines.smoothness import InteriorEdges
from rstgam.core.splines.triangles import barycentric
from rstgam.tables.geography import Geography

seeded = settings(derandomize=True, max_examples=15, deadline=None, database=None)
spaces = given(seed=st.integers(0, 999), degree=st.integers(2, 5), smoothness=st.integers(0, 2))


def over(region, triangles, degree, smoothness):
    return Geography(Mesh.from_boundary(region, triangles), None, degree, smoothness).space


def draw(seed, degree, smoothness):
    """A space over a square with a hole somewhere, and points in it."""
    random = np.random.default_rng(seed)
    corner = random.uniform(0.2, 0.5, 2)
    region = shapely.box(0, 0, 1, 1).difference(shapely.box(*corner, *corner + 0.3))
    points = random.random((300, 2))
    space = over(region, 30, degree, smoothness)
    return space, points[shapely.contains_xy(region, *points.T)], random


@seeded
@spaces
def test_partition_of_unity(seed, degree, smoothness):
    space, points, _ = draw(seed, degree, smoothness)
    values = space.at(points).pieces.matrix
    assert values.min() >= -1e-12
    np.testing.assert_allclose(values.sum(axis=1), 1)


@seeded
@spaces
def test_polynomials_are_reproduced(seed, degree, smoothness):
    space, points, random = draw(seed, degree, smoothness)
    target = (points @ random.normal(size=2) + 0.5) ** degree + points[:, 0] * points[:, 1]
    basis = space.at(points).toarray()
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, target)[0], target, atol=1e-7)


@seeded
@spaces
def test_derivatives_agree_across_edges(seed, degree, smoothness):
    space, _, random = draw(seed, degree, smoothness)
    pieces = space.to_bernstein(random.normal(size=space.dimension))
    vertices, triangles = np.unique(space.corners.reshape(-1, 2), axis=0, return_inverse=True)
    mesh = Mesh(vertices, triangles.reshape(-1, 3))
    steps = np.linspace(-0.2, 0.2, degree + 1)
    for pair in InteriorEdges.of(mesh.triangles).triangles:
        start, end = mesh.vertices[np.intersect1d(*mesh.triangles[pair])]
        line = start + random.random() * (end - start) + np.outer(steps, random.normal(size=2))
        values = [
            bernstein.evaluate(barycentric(mesh.vertices[mesh.triangles[[side]]], line), degree)
            @ pieces[side]
            for side in pair
        ]
        taylor = np.polynomial.polynomial.polyfit(steps, values[0] - values[1], degree)
        np.testing.assert_allclose(taylor[: smoothness + 1], 0, atol=1e-6)


@pytest.mark.parametrize("smoothness", [0, 1, 2])
def test_roughness_is_the_integral(smoothness):
    space = over(shapely.box(0, 0, 2, 1), 8, 3, smoothness)
    points = np.random.default_rng(0).random((2000, 2)) * [2, 1]
    x, y = points.T
    coefficients = np.linalg.lstsq(space.at(points).toarray(), x**3 + x * y + 4 * y)[0]
    assert space.penalty @ coefficients**2 == pytest.approx(96 + 4)  # of (6x)^2 + 2 * 1^2


def test_each_island_has_its_own_plane():
    islands = shapely.box(0, 0, 1, 1) | shapely.box(2, 0, 3, 1)
    penalty = over(islands, 30, 3, 1).penalty
    assert (penalty == 0).sum() == 6 and penalty[6] > 1e-6


def test_a_huge_space_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        over(shapely.box(0, 0, 1, 1), 1000, 9, 1)


def test_curve_knots_merge_ties_and_the_basis_sums_to_one():
    values = np.append(np.zeros(30), np.linspace(1, 2, 70))
    knots, degree = choose_knots(values, 4)
    assert (degree, len(knots)) == (3, 5)
    np.testing.assert_allclose(
        b_splines(np.array([-5, 0, 1.3, 2, 9]), knots, degree).sum(axis=1), 1
    )
