"""The polygons of the locations or of the whole region, and their centres."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam.cleaning.cells import name_rows
from rstgam.errors import InputError, name_some
from rstgam.io.archives import unpacked
from rstgam.io.cells import Sheet
from rstgam.io.features import Layer, read_layer
from rstgam.io.files import FilePath, note, option
from rstgam.io.identifiers import identified_rows, labels, respell, spellings
from rstgam.io.tables import as_names


def read_areas(
    path: FilePath,
    location: str | Sequence[str],
    *,
    like: Iterable[object] | None = None,
    lonlat: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one polygon for each location, as a Series of shapely geometries.

    Parameters
    ----------
    path
        GeoJSON, TopoJSON or, with the extra ``geo``, a shapefile (also zipped) or a GeoPackage.
    location
        The attribute, or attributes, that identify a location. Features that share it are united.
    like
        The identifiers in your table. Only their areas are returned, under your spelling
        (01001 matches 1001), and a ``DataWarning`` names those that have none.
    lonlat
        Convert to longitude and latitude if the file names another projection.
    layer
        Which of several layers to read; by default the one whose identifiers match ``like``.
    encoding
        That of names that are not Unicode, if a shapefile declares none or a wrong one.
    """
    if like is not None:
        like = pd.Series(np.asarray(like) if hasattr(like, "__array__") else [*like]).unique()
    found = best_layer(path, as_names(location), like, layer, encoding)
    sheet, shapes = _polygons(found, lonlat)
    names = identified_rows(sheet, as_names(location))[1]
    if like is not None:
        theirs, names = names, respell(names, like).dropna()
        foreign = [name for name in theirs.drop(names.index) if not name.isascii()]
        advice = f" If {foreign[0]!r} is garbled, set {option('encoding')}." if foreign else ""
        if names.empty:
            raise InputError(
                f"{sheet.source}: no area matches a location. Its {names.name!r} holds "
                f"{name_some(theirs, 3)}; the locations are {name_some(like, 3)}.{advice}"
            )
        if len(lost := pd.Index(like).difference(names, sort=False)):
            note(
                f"{sheet.source} has no area for {len(lost):,} of the locations: "
                f"{name_some(lost, 10)}.{advice}"
            )
    if len(shared := names[names.duplicated()].unique()):
        note(f"{sheet.source}: united the features that share the name {name_some(shared)}.")
    parts = shapes[names.index].groupby(pd.Index(names.tolist(), name=names.name))
    return parts.agg(lambda part: shapely.union_all(part.to_numpy())).rename("area")


def read_boundary(
    path: FilePath, *, lonlat: bool = False, layer: str | None = None
) -> shapely.Geometry:
    """Read all the polygons in a file as one region, for ``rstgam.fit(..., mesh=region)``.

    ``lonlat`` and ``layer`` are as in ``read_areas``.
    """
    found = best_layer(path, [], None, layer, "latin-1")  # no name is needed, and this never fails
    return shapely.union_all(_polygons(found, lonlat)[1].to_numpy())


def centroids(areas: pd.Series) -> pd.DataFrame:
    """Each area's centre as ``x`` and ``y``: its centroid, or a point inside if that is not."""
    shapes = areas.to_numpy()
    centres = shapely.centroid(shapes)
    centres = np.where(shapely.contains(shapes, centres), centres, shapely.point_on_surface(shapes))
    return pd.DataFrame({"x": shapely.get_x(centres), "y": shapely.get_y(centres)}, areas.index)


def best_layer(
    path: FilePath, columns: list[str], like: Any, name: str | None, encoding: str | None = None
) -> Layer:
    """The layer ``name``, or else the one whose ``columns`` have most of the places ``like``."""

    def matches(sheet: Sheet) -> int:
        return len(set(spellings(labels(sheet, columns).values, like)[0].values()))

    with unpacked(path, None) as (file, _):
        return read_layer(file, columns, name, None if like is None else matches, encoding)


def _polygons(layer: Layer, lonlat: bool) -> tuple[Sheet, pd.Series]:
    """The features that have an area, and their polygons, mended where edges cross."""
    sheet = layer.sheet
    shapes = layer.in_degrees() if lonlat else layer.shapes
    features = sheet.body.index
    broken = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[mixed] = shapely.buffer(shapes[mixed], 0)  # keeps the polygons of a collection
    solid = shapely.area(shapes) > 0
    if not solid.any():
        raise InputError(f"{sheet.source} holds no polygons.")
    if broken.any():
        note(f"{sheet.source}: mended crossing edges in {name_rows(features, broken)}.")
    polygons = pd.Series(shapes, features)[solid]
    return sheet.without(~solid, "left out {rows}, with no polygon."), polygons
