import json
import sys

import numpy as np
import pytest
import shapely

from rstgam import DataWarning, InputError, io

RING = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
ISLAND = shapely.box(5, 0, 6, 1)


def geojson(*features):
    records = [
        {"type": "Feature", "id": code, "geometry": shape and shape.__geo_interface__}
        for code, shape in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": records})


def test_holes_and_islands_are_kept(write):
    path = write(geojson((1001, RING), (1003, ISLAND)), "a.geojson")
    assert io.read_boundary(path).equals(RING | ISLAND)
    with pytest.warns(DataWarning, match="no area for 1 of the locations: 01005"):
        areas = io.read_areas(path, "id", like=["01001", "01003", "01005"])
    assert areas["01001"].equals(RING)
    centres = io.centroids(areas)
    assert centres.loc["01003"].tolist() == [5.5, 0.5]
    assert RING.contains(shapely.Point(centres.loc["01001"]))


def test_a_bare_geometry_is_a_boundary(write):
    assert io.read_boundary(write(shapely.to_geojson(RING), "a.json")).equals(RING)


@pytest.mark.parametrize(
    ("second", "warning", "area"),
    [
        (("a", ISLAND), "united", 9),
        (("b", None), "left out feature 2", 8),
        (("b", shapely.Polygon([(5, 0), (7, 2), (7, 0), (5, 2)])), "mended .* feature 2", 10),
    ],
)
def test_untidy_features_warn(write, second, warning, area):
    with pytest.warns(DataWarning, match=warning):
        areas = io.read_areas(write(geojson(("a", RING), second), "a.geojson"), "id")
    assert shapely.area(areas.to_numpy()).sum() == pytest.approx(area)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "cannot be read as GeoJSON"),
        ("[1]", "not GeoJSON"),
        (geojson(("a", shapely.Point(0, 0))), "holds no polygons"),
        (geojson(("z", RING)), "no area matches a location"),
        (geojson(("a", shapely.box(0, 0, 5e5, 5e5))), "not in longitude and latitude"),
    ],
)
def test_unusable_files(write, content, message):
    with pytest.raises(InputError, match=message):
        io.read_areas(write(content, "a.geojson"), "id", like=["a"], lonlat=True)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_projected_files_are_converted_to_degrees(tmp_path, suffix):
    raw = pytest.importorskip("pyogrio.raw")
    one_degree = 111_319.49  # metres along the equator, in Web Mercator
    shapes, path = shapely.to_wkb([shapely.box(0, 0, one_degree, 100)]), tmp_path / f"a{suffix}"
    raw.write(path, shapes, [np.array([7.0])], ["CODE"], geometry_type="Polygon", crs="EPSG:3857")
    assert io.read_areas(path, "code")["7"].bounds[2] == one_degree
    assert io.read_areas(path, "code", lonlat=True)["7"].bounds[2] == pytest.approx(1)


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="needs the extra 'geo'"):
        io.read_boundary(write("shapes", "a.shp"))
