"""Read the shapes and attributes in GeoJSON, a shapefile or a GeoPackage."""

import importlib
import json
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam.errors import InputError, name_some
from rstgam.io.binary import damaged, typed_sheet
from rstgam.io.cells import Sheet, header_key
from rstgam.io.delimited import decode
from rstgam.io.files import note

SHAPE_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".zip")
DEGREES = ("4326", "CRS84", "4269", "4258")  # endings of the names of longitude-latitude systems


def read_features(file: Path, lonlat: bool) -> tuple[Sheet, np.ndarray]:
    """A file's attributes and its shapely geometries, in degrees if ``lonlat``."""
    read = _read_gdal if file.suffix.lower() in (".shp", ".gpkg", ".zip") else _read_geojson
    attributes, shapes, system = read(file)
    sheet = typed_sheet(file.name, attributes, "feature")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{file.name} has coordinates that are missing or infinite.")
    if lonlat and system and not system.endswith(DEGREES):
        pyproj = _geo_extra("pyproj", file)
        with damaged(file, "longitude and latitude"):
            change = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
            shapes = shapely.transform(shapes, change.transform, interleaved=False)
    if lonlat and (np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any():
        raise InputError(
            f"{file.name} is not in longitude and latitude, and does not name its projection."
        )
    return sheet, shapely.force_2d(shapes)


def _read_geojson(file: Path) -> tuple[pd.DataFrame, np.ndarray, str | None]:
    text = decode(file, None)
    with damaged(file, "GeoJSON"):
        document = json.loads(text)
        kind = document.get("type") if isinstance(document, dict) else None
        if kind in (None, "Topology"):
            raise InputError(f"{file.name} is JSON but not GeoJSON: it has no features.")
        single = document if kind == "Feature" else {"geometry": document}
        features = document["features"] if kind == "FeatureCollection" else [single]
        shapes = np.array([_shape(feature.get("geometry")) for feature in features], dtype=object)
        attributes = pd.DataFrame(map(_attributes, features), range(len(features)), dtype=object)
        system = (document.get("crs") or {}).get("properties", {}).get("name")
    return attributes, shapes, system


def _shape(geometry: dict[str, Any] | None) -> shapely.Geometry | None:
    return None if geometry is None else shapely.geometry.shape(geometry)


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    """The properties that are single values, and the feature's own ``id``."""
    properties = feature.get("properties") or {}
    if "id" in feature and "id" not in map(header_key, properties):
        properties = {**properties, "id": feature["id"]}
    return {name: v for name, v in properties.items() if not isinstance(v, list | dict)}


def _read_gdal(file: Path) -> tuple[pd.DataFrame, np.ndarray, str | None]:
    pyogrio = _geo_extra("pyogrio", file)
    with damaged(file, "a shapefile or GeoPackage"):
        layers = [name for name, kind in pyogrio.list_layers(file) if kind is not None]
        if not layers:
            raise InputError(f"{file.name} holds no shapes.")
        if layers[1:]:
            note(f"{file.name}: read the layer {layers[0]!r} and not {name_some(layers[1:])}.")
        layout, _, shapes, columns = pyogrio.raw.read(file, layer=layers[0])
        attributes = dict(zip(layout["fields"], columns, strict=True))
        return pd.DataFrame(attributes, range(len(shapes))), shapely.from_wkb(shapes), layout["crs"]


def _geo_extra(module: str, file: Path) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"Reading {file.name} needs the extra 'geo': pip install pyogrio pyproj. "
            "GeoJSON in longitude and latitude needs nothing more."
        ) from error
