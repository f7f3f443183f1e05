import numpy as np
import pandas as pd
import pytest
import shapely

from rstgam.studies import us
from rstgam.studies.us import geography


def test_shipped_counties():
    counties = us.counties()
    assert geography.BOUNDARIES.stat().st_size < 1_500_000
    assert len(counties) == 3_104
    assert counties["state"].nunique() == 49
    assert shapely.is_valid(counties["area"].to_numpy()).all()
    names = counties.loc[["48347", "35013", "29189", "29510", "36061"], "name"].tolist()
    assert names == [
        "Nacogdoches County",
        "Doña Ana County",
        "St. Louis County",
        "St. Louis city",
        "New York City",
    ]
    brooklyn = shapely.Point(-73.95, 40.65)
    assert counties.loc["36061", "area"].contains(brooklyn)


@pytest.mark.parametrize(("lon", "lat"), [(-120, 48), (-96, 37), (-81, 25)])
def test_projection_keeps_areas(lon, lat):
    cell = shapely.box(lon, lat, lon + 1, lat + 1).segmentize(0.01)
    on_the_sphere = 6371**2 * np.radians(1) * np.diff(np.sin(np.radians([lat, lat + 1])))[0]
    assert shapely.transform(cell, geography.albers).area == pytest.approx(on_the_sphere, rel=1e-6)


def test_the_coast_is_the_sea_and_not_lakes_or_land_borders():
    coast = ["53033", "06073", "48061", "22071", "12086", "36061", "23005"]
    chicago, buffalo, el_paso, burlington, st_louis = "17031", "36029", "48141", "50007", "29189"
    assert (geography.kilometres_to_sea(coast) < 20).all()
    assert (
        geography.kilometres_to_sea([chicago, buffalo, el_paso, burlington, st_louis]) > 150
    ).all()


def test_naming_keeps_order_and_repeats():
    table = pd.DataFrame({"value": [1, 2, 3]}, index=["29189", "01001", "29189"])
    assert geography.with_names(table).to_numpy().tolist() == [
        ["29189", "St. Louis County", "MO", 1],
        ["01001", "Autauga County", "AL", 2],
        ["29189", "St. Louis County", "MO", 3],
    ]
