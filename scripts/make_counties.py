"""Rebuild the county boundaries and names that ship in rstgam/studies/us.

    pip install plotly-geo==1.0.0 pyogrio
    python scripts/make_counties.py

The source is the US Census Bureau's 2010 cartographic boundary file (public domain).
"""

import gzip
import json
from importlib.resources import files

import pandas as pd
import pyogrio.raw
import shapely

from rstgam.atomic import atomic_path
from rstgam.studies.us.geography import BOUNDARIES, NEW_YORK_CITY

OFF_THE_MAINLAND = ["02", "15", "72"]  # Alaska, Hawaii, Puerto Rico
# The case counts hold the five boroughs as one, and Bedford city within Bedford County.
MERGED = dict.fromkeys(["36005", "36047", "36081", "36085"], NEW_YORK_CITY) | {"51515": "51019"}
TOLERANCE = 0.05  # degrees, as is GRID
GRID = 0.001
SMALLEST_ISLAND = 0.002  # square degrees, about 20 square kilometres


def read_census(name: str) -> pd.DataFrame:
    """One of plotly-geo's shapefiles, with its shapes in the column ``area``."""
    path = files("_plotly_geo") / "package_data" / f"{name}.shp"
    layout, _, shapes, columns = pyogrio.raw.read(str(path), encoding="latin1")
    table = pd.DataFrame(dict(zip(layout["fields"], columns, strict=True)))
    return table.assign(area=shapely.from_wkb(shapes))


def without_islets(area: shapely.Geometry) -> shapely.Geometry:
    """Keep a county's largest part, and those others that would show on a national map."""
    parts = shapely.get_parts(area)
    sizes = shapely.area(parts)
    return shapely.union_all(parts[sizes >= min(SMALLEST_ISLAND, sizes.max())])


def mainland_counties() -> pd.DataFrame:
    """Name, state and simplified area of each county, by FIPS code."""
    census = read_census("gz_2010_us_050_00_500k")
    census = census[~census["STATE"].isin(OFF_THE_MAINLAND)]
    census = census.set_index(census["STATE"] + census["COUNTY"])
    states = read_census("cb_2016_us_state_500k").set_index("STATEFP")["STUSPS"]
    areas = census["area"].rename(MERGED).groupby(level=0).agg(shapely.union_all)
    simple = shapely.coverage_simplify(areas.map(without_islets).to_numpy(), TOLERANCE)
    names = (census["NAME"] + " " + census["LSAD"].fillna("")).str.strip()
    names[NEW_YORK_CITY] = "New York City"
    counties = pd.DataFrame(
        {"area": shapely.set_precision(shapely.make_valid(simple, method="structure"), GRID)},
        index=areas.index,
    )
    return counties.assign(name=names, state=census["STATE"].map(states))


def main() -> None:
    """Write the counties as gzipped GeoJSON; a rerun gives the same bytes."""
    features = [
        {
            "type": "Feature",
            "properties": {"fips": fips, "name": county["name"], "state": county["state"]},
            "geometry": shapely.geometry.mapping(county["area"]),
        }
        for fips, county in mainland_counties().iterrows()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    with atomic_path(BOUNDARIES) as draft:
        draft.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(f"{len(features):,} counties, {BOUNDARIES.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
