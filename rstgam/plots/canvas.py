"""What the plots have in common: axes, map proportions, polygons and colour bars."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.spatial import KDTree

from rstgam import Fit
from rstgam.errors import InputError, name_some
from rstgam.plots.style import OUTLINE, plain

WIDTH = 7.0  # inches
# Where a map of the surface is hatched as far from the data: see ``far_from_data``. These were
# chosen by eye, and change no estimate.
NEIGHBOUR = 4  # a location reaches twice as far as this neighbour
LONGEST_REACH = 4  # as a multiple of the median location's
NEVER_FAR = 0.02  # as a share of the map's width
LEAST_COSINE = 0.05  # of the latitude: a map at a pole is stretched no more than 20-fold
MANY_AREAS = 1000  # above this number, areas are so small that white edges would hide them
LEAST_MARK = 20  # square points: what a flagged location's marker has more than a dot


def figure_of(ax: Axes) -> Figure:
    """The whole figure that holds ``ax``."""
    return cast(Figure, ax.figure.figure)


def panels(
    count: int, columns: int, panel: tuple[float, float], margin: float = 0.3, **share: Any
) -> tuple[Figure, np.ndarray]:
    """A new figure of ``count`` axes in rows of ``columns``, and the axes by row and column.

    Each takes a ``panel`` of inches, and ``margin`` more are left for a title or a legend.
    """
    rows = math.ceil(count / columns)
    size = (columns * panel[0], rows * panel[1] + margin)
    figure, axes = plt.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **share
    )
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, axes


def stretch(south: float, north: float, lonlat: bool) -> float:
    """The length of a unit of y, in units of x, on a map from ``south`` to ``north``."""
    return 1 / max(np.cos(np.radians((south + north) / 2)), LEAST_COSINE) if lonlat else 1.0


def map_axes(
    ax: Axes | None, bounds: np.ndarray, lonlat: bool, names: Sequence[str] = "xy"
) -> Axes:
    """Give ``ax``, or new axes, true proportions within ``bounds``, and the coordinates' names."""
    west, south, east, north = bounds
    aspect = stretch(south, north, lonlat)
    if ax is None:
        map_width = 0.78 * WIDTH  # the rest is for the axis's labels and a colour bar
        map_height = map_width * aspect * (north - south) / (east - west)
        height = np.clip(map_height + 1, 2.4, 6.5)  # an inch for the title and the labels
        ax = plt.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    ax.set_aspect(aspect)
    ax.margins(0.02)
    ax.ticklabel_format(scilimits=(-3, 4))  # metres have too many digits to stand side by side
    x, y = ("Longitude (°)", "Latitude (°)") if lonlat else map(plain, names)
    ax.set(xlabel=x, ylabel=y)
    return ax


def fit_axes(fit: Fit, ax: Axes | None) -> Axes:
    """Axes for a map in the fit's own coordinates."""
    return map_axes(ax, shapely.bounds(fit.mesh.outline), fit.columns.lonlat, fit.columns.coords)


def points_of(fit: Fit) -> np.ndarray:
    """The coordinates (n, 2) of the fit's locations."""
    return _beside_mesh(fit, fit.locations[list(fit.columns.coords)].to_numpy())


def tested_points(fit: Fit) -> pd.DataFrame:
    """The coordinates of the tested locations that have a position, fitted or not."""
    points = fit.tested.groupby(fit.columns.location)[list(fit.columns.coords)].first().dropna()
    return pd.DataFrame(_beside_mesh(fit, points.to_numpy(float)), points.index.tolist())


def far_from_data(fit: Fit, points: np.ndarray) -> np.ndarray:
    """Which ``points`` are beyond the reach of the nearest location.

    A location reaches twice as far as its fourth neighbour, so that a thinly settled region is
    not far from its data; a lone one reaches no more than ``LONGEST_REACH`` times the median.
    """
    data = points_of(fit)
    scale = np.array([np.cos(np.radians(data[:, 1].mean())) if fit.columns.lonlat else 1, 1])
    tree = KDTree(np.unique(data, axis=0) * scale)
    to_neighbour, _ = tree.query(tree.data, [min(1 + NEIGHBOUR, tree.n)])  # the first is itself
    reach = 2 * to_neighbour[:, 0]
    reach = np.clip(reach, np.median(reach), LONGEST_REACH * np.median(reach))
    distance, nearest = tree.query(points * scale)
    return distance > np.maximum(reach[nearest], NEVER_FAR * fit.mesh.extent)


def areas_of(fit: Fit, areas: pd.Series) -> pd.Series:
    """``areas``, checked against the fit's locations and ready to be drawn with its mesh."""
    check_areas(areas, fit.locations.index)
    moved = shapely.transform(areas.to_numpy(), lambda points: _beside_mesh(fit, points))
    return pd.Series(moved, areas.index)


def dot_area(count: int) -> float:
    """A marker's square points at which ``count`` dots stay apart: together, a tenth of a map."""
    return float(np.clip(9000 / count, 2, 45))


def draw_polygons(ax: Axes, geometries: Any, **style: Any) -> PathCollection:
    """Add one patch, holes included, for each shapely polygon or multipolygon."""
    patches = PathCollection([_path(geometry) for geometry in np.asarray(geometries)], **style)
    ax.add_collection(patches)
    ax.autoscale_view()
    return patches


def draw_outline(ax: Axes, region: shapely.Geometry) -> None:
    """Add the edge of ``region``."""
    draw_polygons(ax, [region], facecolor="none", edgecolor=OUTLINE, linewidth=0.7)


def draw_groups(
    ax: Axes, fit: Fit, areas: pd.Series | None, groups: pd.Series, letter: str, **style: Any
) -> None:
    """Outline each list of locations in ``groups``, and label it with ``letter`` and its number."""
    tested = tested_points(fit)
    points = pd.Series(shapely.points(tested.to_numpy()), tested.index)
    shapes = points if areas is None else areas_of(fit, areas).combine_first(points)
    # Points need room for their markers, and areas only enough to close the slivers between them.
    margin = fit.mesh.extent * (0.012 if areas is None else 0.001)
    for number, members in groups.items():
        whole = shapely.union_all(shapes.loc[members].to_numpy())
        whole = (shapely.concave_hull(whole, 0.3) if areas is None else whole).buffer(margin)
        draw_polygons(ax, [whole], **style)
        corners = shapely.get_coordinates(whole)
        x, y = corners[np.argmax(corners[:, 0] - corners[:, 1])]  # the south-eastern one
        font: dict[str, Any] = {"color": style["edgecolor"], "weight": "bold", "size": "small"}
        ax.text(x, y, f" {letter}{number}", va="top", in_layout=False, **font)


def add_colorbar(ax: Axes, colours: ScalarMappable, label: str, **options: Any) -> Axes:
    """Add a colour bar as tall as the map in ``ax``, and return its axes."""
    bar = ax.inset_axes((1.025, 0, 0.03, 1))
    figure_of(ax).colorbar(colours, cax=bar, label=plain(label), **options)
    return bar


def check_areas(areas: pd.Series, locations: pd.Index) -> None:
    """Every location on a filled map needs a polygon."""
    missing = locations[~locations.isin(areas.index)]
    if len(missing):
        raise InputError(
            f"No area has the identifier of location {name_some(map(repr, missing))}. "
            f"The areas are {name_some(map(repr, areas.index), 3)}."
        )


def _beside_mesh(fit: Fit, points: np.ndarray) -> np.ndarray:
    """Shift longitudes by whole turns, so that a region across the date line is in one piece."""
    if not fit.columns.lonlat:
        return points
    west, _, east, _ = shapely.bounds(fit.mesh.outline)
    turns = np.round((points[:, 0] - (west + east) / 2) / 360)
    turns[(west <= points[:, 0]) & (points[:, 0] <= east)] = 0
    return np.column_stack([points[:, 0] - 360 * turns, points[:, 1]])


@lru_cache(maxsize=4096)  # a page of small maps draws the same areas dozens of times
def _path(geometry: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(geometry)))
    return Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
