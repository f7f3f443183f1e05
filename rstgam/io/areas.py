"""The polygons of the locations or of the whole region, and their centres."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely

from rstgam.cleaning.cells import name_rows
from rstgam.errors import InputError, name_some
from rstgam.io.archives import unpacked
from rstgam.io.cells import Sheet
from rstgam.io.features import read_features
from rstgam.io.files import FilePath, note
from rstgam.io.identifiers import identified_rows, respell
from rstgam.io.tables import as_names


def read_areas(
    path: FilePath,
    location: str | Sequence[str],
    *,
    like: Iterable[object] | None = None,
    lonlat: bool = False,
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
    """
    sheet, shapes = _read_polygons(path, lonlat)
    names = identified_rows(sheet, as_names(location))[1]
    if like is not None:
        names = _matched(sheet.source, names, pd.Series(list(like)).drop_duplicates())
    shared = names[names.duplicated()].unique()
    if len(shared):
        note(f"{sheet.source}: united the features that share the name {name_some(shared)}.")
    parts = shapes[names.index].groupby(pd.Index(names.tolist(), name=names.name))
    return parts.agg(lambda part: shapely.union_all(part.to_numpy())).rename("area")


def read_boundary(path: FilePath, *, lonlat: bool = False) -> shapely.Geometry:
    """Read all the polygons in a file as one region, for ``rstgam.fit(..., mesh=region)``."""
    return shapely.union_all(_read_polygons(path, lonlat)[1].to_numpy())


def centroids(areas: pd.Series) -> pd.DataFrame:
    """Each area's centre as ``x`` and ``y``: its centroid, or a point inside if that is not."""
    shapes = areas.to_numpy()
    centres = shapely.centroid(shapes)
    centres = np.where(shapely.contains(shapes, centres), centres, shapely.point_on_surface(shapes))
    return pd.DataFrame({"x": shapely.get_x(centres), "y": shapely.get_y(centres)}, areas.index)


def _read_polygons(path: FilePath, lonlat: bool) -> tuple[Sheet, pd.Series]:
    with unpacked(path) as (file, _):
        sheet, shapes = read_features(file, lonlat)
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
    if not solid.all():
        note(f"{sheet.source}: left out {name_rows(features, ~solid)}, with no polygon.")
    return sheet.keeping(solid), pd.Series(shapes, features)[solid]


def _matched(source: str, names: pd.Series, wanted: pd.Series) -> pd.Series:
    matched = respell(names, wanted).dropna()
    if matched.empty:
        raise InputError(
            f"{source}: no area matches a location. Its {names.name!r} holds "
            f"{name_some(names, 3)}; the locations are {name_some(wanted, 3)}."
        )
    lost = wanted[~wanted.isin(matched)]
    if len(lost):
        note(f"{source} has no area for {len(lost):,} of the locations: {name_some(lost, 10)}.")
    return matched
