"""Far-apart groups of places get the mesh and the smoothness that each would get alone."""

import numpy as np
import pandas as pd
import pytest
import square

from rstgam import Mesh
from rstgam.tables import mesh
from rstgam.tables.territories import territories

RANDOM = np.random.default_rng(0)
MAINLAND = RANDOM.random((150, 2))


@pytest.mark.parametrize(
    ("others", "sizes"),
    [
        (np.empty((0, 2)), [150]),
        ([[160, 0], [0, -9]], [150, 1, 1]),
        (RANDOM.random((30, 2)) + 40, [150, 30]),
        (RANDOM.random((30, 2)) + np.array([1.5, 0]), [180]),  # across a strait
        (RANDOM.random((9, 2)) + 40, [150, 9]),
        (40 * np.mgrid[1:6, 1:6].reshape(2, -1).T, [150] + 25 * [1]),
        (4 * RANDOM.random((30, 2)), [180]),  # the country around a city
    ],
)
def test_which_places_are_apart(others, sizes):
    assert list(map(len, territories(np.vstack([MAINLAND, others])))) == sizes


def test_each_territory_has_the_mesh_that_it_would_have_alone():
    groups = MAINLAND, MAINLAND[:40] / 3 + 50
    alone = np.concatenate([Mesh.around(group).areas for group in groups])
    np.testing.assert_allclose(Mesh.around(np.vstack(groups)).areas, alone)


@pytest.mark.parametrize(
    "others",
    [
        np.vstack([40 + MAINLAND[:20] / 500, 40.012 + MAINLAND[:4] / 1000]),  # hamlets by a town
        0.5 + MAINLAND[:60] / 1e12,  # one spot, but for rounding
    ],
)
def test_awkward_maps_get_a_mesh_that_covers_them(others):
    points = np.vstack([MAINLAND, others])
    assert not mesh.locate(Mesh.around(points), points)[2].any()


def hilly(seed, height):
    table = square.panel(seed=seed)
    hills = height * (np.sin(7 * table["x"]) + np.cos(8 * table["y"]))
    town = np.where(table["place"] == 5, 2, 1)
    return table.assign(cases=np.random.default_rng(seed).poisson(40 * np.exp(hills) * town))


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
@pytest.mark.parametrize("places", [1, 9, 140])
def test_a_far_territory_changes_neither_the_mainlands_fit_nor_its_hotspot(places):
    mainland, options = hilly(0, 0.5), {"mesh": None, "smooth": [], "linear": []}
    flat = hilly(0, 0).query("place < @places").eval("x = x + 90\nplace = place + 1000")
    alone, both = (square.fit(t, **options) for t in (mainland, pd.concat([mainland, flat])))
    np.testing.assert_allclose(both.locations["surface"][:150], alone.surface()["estimate"], 0.01)
    assert 5 in both.hotspots().index and both.family == "poisson" and both.converged
    assert np.isfinite(both.surface()["standard_error"]).all()
    if places == 140:
        assert both.penalties["surface of territory 2"] > 100 * both.roughness


def city_amid_farms(seed, farms, width):
    table = square.panel(farms, seed=seed + 100).eval("place = place + 1000")
    table[["x", "y"]] = width * (table[["x", "y"]] - 0.5)
    table["cases"] = np.random.default_rng(seed).poisson(40, len(table))
    return pd.concat([hilly(seed, 0.5), table], ignore_index=True)


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_city_amid_farms_keeps_its_hills(seed):
    fit = square.fit(city_amid_farms(seed, 40, 8), mesh=None, smooth=[], linear=[])
    city = fit.locations[:150]
    truth = np.log(40) + (np.sin(7 * city["x"]) + np.cos(8 * city["y"])) / 2
    assert (city["surface"] - truth).std() < truth.std() / 4


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
@pytest.mark.parametrize("seed", range(3))
def test_the_baseline_does_not_run_off_at_far_places_on_the_same_piece(seed, monkeypatch):
    monkeypatch.setattr(mesh, "territories", lambda points: [points])
    fit = square.fit(city_amid_farms(seed, 8, 60), mesh=None, smooth=[], linear=[])
    assert np.abs(np.log(fit.model.screener.baseline.mean / 40)).max() < 20
    assert fit.hotspots(1)["p_value"].notna().all()
