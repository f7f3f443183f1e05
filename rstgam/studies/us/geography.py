"""Names and boundaries of the 3,104 counties, from the Census Bureau's 2010 file."""

import gzip
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

BOUNDARIES = Path(__file__).with_name("counties.json.gz")
NEW_YORK_CITY = "36061"
EARTH_RADIUS_KM = 6371.0
LAND_BORDERS = [  # west, south, east, north: these hold all of the outline that is not sea coast
    (-122.7, 48.9, -60, 50),  # western Canada
    (-122, 41.2, -75, 50),  # the Great Lakes
    (-76, 44.9, -60, 50),  # eastern Canada
    (-117.1, 25, -97.6, 33),  # Mexico
]


def counties() -> pd.DataFrame:
    """Each county's ``name``, ``state`` and ``area`` (shapely, in degrees), by FIPS code."""
    return _read().copy()


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the index of FIPS codes into the first columns: ``fips``, ``county`` and ``state``."""
    names = _read().loc[table.index, ["name", "state"]].rename(columns={"name": "county"})
    return pd.concat([names, table], axis=1).rename_axis("fips").reset_index()


def albers(lonlat: np.ndarray) -> np.ndarray:
    """Project degrees, of shape (m, 2), to kilometres by Albers' equal-area conic for the US."""
    south, north, origin = np.radians([29.5, 45.5, 37.5])
    cone = (np.sin(south) + np.sin(north)) / 2

    def radius(latitude: np.ndarray) -> np.ndarray:
        squared = np.cos(south) ** 2 + 2 * cone * (np.sin(south) - np.sin(latitude))
        return EARTH_RADIUS_KM * np.sqrt(squared) / cone

    angle, distance = cone * np.radians(lonlat[:, 0] + 96), radius(np.radians(lonlat[:, 1]))
    return np.column_stack([distance * np.sin(angle), radius(origin) - distance * np.cos(angle)])


@cache
def projected() -> pd.Series:
    """Each county's area in equal-area kilometres."""
    areas = _read()["area"]
    return pd.Series(shapely.transform(areas.to_numpy(), albers), areas.index)


@cache
def states() -> np.ndarray:
    """The states' areas in equal-area kilometres."""
    return projected().groupby(_read()["state"]).agg(_dissolve).to_numpy()


def kilometres_to_sea(fips: pd.Index) -> pd.Series:
    """The distance from each county's edge to the Atlantic, the Gulf or the Pacific."""
    borders = shapely.union_all([shapely.box(*bounds) for bounds in LAND_BORDERS])
    coast = shapely.transform(mainland().boundary.difference(borders), albers)
    return projected().loc[fips].map(coast.distance)


@cache
def mainland() -> shapely.Geometry:
    """All the counties as one area, in degrees."""
    return _dissolve(_read()["area"])


def _dissolve(areas: ArrayLike) -> shapely.Geometry:
    """The union of ``areas``, without the slivers that simplifying leaves between them."""
    parts = shapely.get_parts(shapely.union_all(np.asarray(areas)))
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))


@cache
def _read() -> pd.DataFrame:
    text = gzip.decompress(BOUNDARIES.read_bytes())
    table = pd.DataFrame(feature["properties"] for feature in json.loads(text)["features"])
    return table.assign(area=shapely.get_parts(shapely.from_geojson(text))).set_index("fips")
