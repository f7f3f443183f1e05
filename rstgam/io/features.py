"""Read the layers of polygons in GeoJSON, TopoJSON, a shapefile or a GeoPackage."""

import importlib.util
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam.errors import InputError, name_some
from rstgam.io.archives import SHAPES, files_in
from rstgam.io.binary import damaged, typed_sheet
from rstgam.io.cells import Sheet, header_key
from rstgam.io.delimited import decode
from rstgam.io.files import option, record

RawLayer = tuple[str, pd.DataFrame, Any, str | None]  # the name, attributes, shapes and projection

DEGREES = ("4326", "CRS84", "4269", "4258")  # endings of the names of longitude-latitude systems
WRAP = 270  # degrees of longitude: an edge that seems longer goes the short way round the globe
RING_POINTS = 4  # the fewest in a closed ring: three corners, and the first again


@dataclass(frozen=True)
class Layer:
    """Features: their attributes, their shapely geometries, and the name of their projection."""

    name: str
    sheet: Sheet
    shapes: np.ndarray
    system: str | None

    def in_degrees(self) -> np.ndarray:
        """The shapes in longitude and latitude. Without pyproj, any that could be so are."""
        shapes, source = self.shapes, self.sheet.source
        named = self.system and not self.system.endswith(DEGREES)
        if named and (_beyond_degrees(shapes) or importlib.util.find_spec("pyproj")):
            with damaged(Path(source), "longitude and latitude"):
                change = _geo_extra("pyproj", source).Transformer.from_crs(
                    self.system, "EPSG:4326", always_xy=True
                )
                shapes = shapely.transform(shapes, change.transform, interleaved=False)
        if not _beyond_degrees(shapes):
            return _across_180(shapes)
        if not _beyond_degrees(shapely.transform(shapes, np.fliplr)):
            raise InputError(
                f"{source} has latitudes beyond 90. Its coordinates seem to be swapped: write it "
                "with the longitude first or, if they are not degrees, with its projection."
            )
        raise InputError(
            f"{source} is not in longitude and latitude, and does not name its projection."
        )


def read_layer(
    path: Path,
    names: Sequence[str] = (),
    wanted: str | None = None,
    matches: Callable[[Sheet], int] | None = None,
    encoding: str | None = None,
) -> Layer:
    """The layer ``wanted`` in a file or a folder of them, or else the one that suits best.

    That has the columns ``names``, polygons and most ``matches``. Among equals it is the only one
    with no feature left over; any other tie is refused.
    """
    files = [f for f in files_in(path) if f.suffix.lower() in SHAPES] if path.is_dir() else [path]
    every = [layer for file in files for layer in _layers(file, encoding)]
    layers = [layer for layer in every if wanted in (None, layer.name)]
    if not layers:
        others = f"no layer {wanted!r}, only {name_some(layer.name for layer in every)}"
        raise InputError(f"{path.name} holds {others if every else 'no shapes'}.")

    def score(layer: Layer) -> tuple[int, bool, int, bool]:
        found, size = sum(map(layer.sheet.has, names)), len(layer.shapes)
        hits = matches(layer.sheet) if matches and found == len(names) else 0
        return found, (shapely.area(layer.shapes) > 0).any(), hits, hits == size

    scores = [score(layer) for layer in layers]
    best = max(scores)
    first, *equals = (layer for layer, got in zip(layers, scores, strict=True) if got == best)
    if equals and all(map(first.sheet.has, names)):
        tied = [layer.name for layer in equals]
        flag = option("layer") if names else "--boundary-layer (layer= in Python)"
        remedy = "Unpack it, and give one file." if first.name in tied else f"Choose with {flag}."
        raise InputError(
            f"{path.name}: the layer {first.name!r} suits no better than "
            f"{name_some(map(repr, tied))}. {remedy}"
        )
    if len(layers) > 1:
        record(f"{path.name}: read the layer {first.name!r}.")
    if not np.isfinite(shapely.get_coordinates(first.shapes)).all():
        raise InputError(f"{path.name} has coordinates that are missing or infinite.")
    return first


def _layers(file: Path, encoding: str | None) -> list[Layer]:
    binary = file.suffix.lower() in (".shp", ".gpkg")
    read = _read_gdal if binary else _read_json
    with damaged(file, "a shapefile or GeoPackage" if binary else "GeoJSON"):
        return [
            Layer(name, typed_sheet(file.name, table, "feature"), shapely.force_2d(shapes), system)
            for name, table, shapes, system in read(file, encoding)
            if len(shapes)
        ]


def _read_json(file: Path, encoding: str | None) -> Iterator[RawLayer]:
    document = json.loads(decode(file, encoding))
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{file.name} is JSON but not GeoJSON or TopoJSON.")
    system = (document.get("crs") or {}).get("properties", {}).get("name")
    topology = document["type"] == "Topology"
    arcs = [np.array([point[:2] for point in arc], float) for arc in document.get("arcs", ())]
    if topology and (grid := document.get("transform")):
        arcs = [arc.cumsum(axis=0) * grid["scale"] + grid["translate"] for arc in arcs]
    for name, part in (document["objects"] if topology else {file.stem: document}).items():
        features = part.get("geometries" if topology else "features", [part])
        table = pd.DataFrame(map(_attributes, features), range(len(features)), dtype=object)
        yield name, table, [_shape(f.get("geometry", f), arcs) for f in features], system


def _shape(geometry: dict[str, Any] | None, arcs: list[np.ndarray]) -> shapely.Geometry | None:
    """The polygons of a geometry, whose rings are points or, in TopoJSON, numbers of ``arcs``."""

    def rings(nested: list[Any]) -> list[Any]:
        if not nested or isinstance(nested[0], list):
            return [rings(part) for part in nested]
        if not arcs:
            return nested[:2]
        lines = [arcs[number] if number >= 0 else arcs[~number][::-1] for number in nested]
        points = np.concatenate([lines[0][:1], *(line[1:] for line in lines)]).tolist()
        # Simplifying an outline may leave an island with too few points.
        return points + points[-1:] * (RING_POINTS - len(points))

    if geometry and "geometries" in geometry:
        return shapely.geometrycollections(
            [_shape(part, arcs) for part in geometry["geometries"]] or [None]
        )
    if not geometry or geometry.get("type") not in ("Polygon", "MultiPolygon"):
        return None
    points = rings(geometry["arcs" if arcs else "coordinates"])
    return shapely.geometry.shape({"type": geometry["type"], "coordinates": points})


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    """The properties that are single values, and the feature's own ``id``."""
    properties = feature.get("properties") or {}
    if "id" in feature and "id" not in map(header_key, properties):
        properties = {**properties, "id": feature["id"]}
    return {name: v for name, v in properties.items() if not isinstance(v, list | dict)}


def _read_gdal(file: Path, encoding: str | None) -> Iterator[RawLayer]:
    """Text is UTF-8 if it can be, and otherwise in ``encoding`` or in the one that is declared."""
    pyogrio = _geo_extra("pyogrio", file.name)
    for name in (name for name, kind in pyogrio.list_layers(file) if kind is not None):
        read = partial(pyogrio.raw.read, file, layer=name, return_fids=True)
        for codec in ("utf-8", encoding):
            with suppress(UnicodeDecodeError):
                layout, keys, shapes, columns = read(encoding=codec)
                break
        else:
            raise InputError(
                f"{file.name} is not in the encoding that it declares. Set {option('encoding')}."
            )
        table = pd.DataFrame(dict(zip(layout["fields"], columns, strict=True)), range(len(shapes)))
        key = pyogrio.read_info(file, layer=name, encoding=codec)["fid_column"]
        if key and key not in table:
            table[key] = keys
        yield name, table, shapely.from_wkb(shapes), layout["crs"]


def _across_180(shapes: np.ndarray) -> np.ndarray:
    """The shapes, in longitudes from 0 to 360 where they can be, if any crosses longitude 180."""
    if not _wraps(shapes).any():
        return shapes
    east = shapely.transform(shapes, lambda x, y: (x % 360, y), interleaved=False)
    return np.where(_wraps(east), shapes, east)


def _wraps(shapes: np.ndarray) -> np.ndarray:
    """Which shapes have an edge that leaves the map at one side and returns at the other."""
    parts, shape = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    step = np.abs(np.diff(points[:, 0]))
    leaves = (np.diff(ring) == 0) & (step > WRAP) & (step < 360)  # 360 runs along a pole
    return np.isin(range(len(shapes)), shape[part[ring[1:][leaves]]])


def _beyond_degrees(shapes: np.ndarray) -> bool:
    return bool((np.abs(shapely.get_coordinates(shapes)) > (360, 90)).any())


def _geo_extra(module: str, source: str) -> Any:
    if not importlib.util.find_spec(module):
        raise InputError(
            f"Reading {source} needs the extra 'geo': pip install pyogrio pyproj. "
            "GeoJSON in longitude and latitude needs nothing more."
        )
    return importlib.import_module(module)
