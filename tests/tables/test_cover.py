"""The automatic mesh covers every location, however awkwardly they lie."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rstgam import DataWarning, Mesh, Model
from rstgam.tables.geography import Geography
from rstgam.tables.mesh import locate
from rstgam.tables.territories import territories

SHAPES = {
    "uniform": lambda random, n: random.random((n, 2)),
    "heavy tails": lambda random, n: random.standard_cauchy((n, 2)),
    "towns": lambda random, n: (
        random.random((4, 2))[np.arange(n) % 4] + random.random((n, 2)) / 1e3
    ),
    "river": lambda random, n: random.random((n, 2)) * [1, 0.002],
    "ring": lambda random, n: np.exp(2j * np.pi * random.random((n, 1))).view(float),
    "grid with repeats": lambda random, n: random.integers(0, 8, (n, 2)).astype(float),
    "two roads": lambda random, n: random.random((n, 1)) * np.eye(2)[np.arange(n) % 2],
    "far island": lambda random, n: np.vstack([random.random((n, 2)), [[300, 5]]]),
}
REGIONS = {  # west, south, width and height, in degrees
    "city": (2, 48, 0.05, 0.05),
    "date line": (170, -48, 25, 15),
    "far north": (-140, 42, 88, 41),
    "pole": (-180, 65, 360, 20),
    "world": (-170, -55, 350, 125),
}
repeatable = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@st.composite
def point_sets(draw):
    """Points in the unit square that do not lie on one line."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    points = SHAPES[draw(st.sampled_from(list(SHAPES)))](random, draw(st.integers(4, 150)))
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    assume(spread[1] > 1e-4 * spread[0])
    return points


def on_the_globe(points, boundary=None):
    panel = SimpleNamespace(points=points, locations=pd.RangeIndex(len(points)))
    return Geography.of(panel, boundary, True, SimpleNamespace(degree=2, smoothness=1), [])[0]


@repeatable
@given(point_sets(), st.sampled_from([1e-4, 1, 1e6]), st.sampled_from([0, -1e3]))
def test_a_mesh_in_the_plane_is_a_modest_piece_for_each_territory(points, unit, origin):
    mesh = Mesh.around(points := (points + origin) * unit)
    assert not locate(mesh, points)[2].any()
    assert shapely.get_num_geometries(mesh.outline) == len(territories(np.unique(points, axis=0)))
    assert len(mesh.triangles) < 400


@repeatable
@given(point_sets(), st.sampled_from(list(REGIONS)))
def test_a_mesh_on_the_globe_is_under_every_point(points, region):
    points = points * REGIONS[region][2:] + REGIONS[region][:2]
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if region in ("pole", "world") else "error", DataWarning)
        assert not on_the_globe(points).splines(points)[1].any()


@pytest.mark.parametrize("seed", [261, 527, 562])
def test_a_point_that_the_simplified_outline_cuts_off_is_covered(seed):
    random = np.random.default_rng(seed)
    points = random.random((random.integers(10, 120), 2))
    assert not locate(Mesh.around(points), points)[2].any()


def test_locations_round_a_pole_are_meshed_in_degrees_with_a_warning():
    points = np.random.default_rng(0).uniform((-180, 65), (180, 85), (60, 2))
    table = pd.DataFrame(points, columns=["x", "y"]).assign(place=range(60), n=[0, 3, 5] * 20)
    columns = {"count": "n", "location": "place", "coords": ("x", "y"), "lonlat": True}
    with pytest.warns(DataWarning, match="smoothed in degrees"):
        fit = Model(table, **columns, family="poisson").solve()
    assert fit.model.bases.geography.centre is None and "smoothed in degrees" in fit.warnings[0]


def test_a_boundary_in_degrees_holds_the_points_along_its_long_edges():
    points = np.random.default_rng(0).uniform((-125, 25), (-65, 50), (200, 2))
    geography = on_the_globe(points, shapely.box(-125, 25, -65, 50))
    outside = geography.splines(np.array([[-95, 25.01], [-95, 49.99], [-95, 20]]))[1]
    assert outside.tolist() == [False, False, True]
