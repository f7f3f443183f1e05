import numpy as np
import pyproj

from rstgam.tables.geography import project, unproject


def test_the_projection_matches_proj_and_inverts():
    points = np.random.default_rng(0).uniform((-125, 25), (-67, 49), (50, 2))
    other = pyproj.Proj(proj="laea", lon_0=-96, lat_0=38, R=6371008.8, units="km")
    flat = project(points, (-96, 38))
    np.testing.assert_allclose(flat, np.column_stack(other(*points.T)), atol=1e-6)
    np.testing.assert_allclose(unproject(flat, (-96, 38)), points)
