"""Maps of a mesh, of values by area, and of the fitted surface."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from matplotlib.tri import Triangulation, UniformTriRefiner

from rstgam import Fit, Mesh
from rstgam.plots import canvas, scales
from rstgam.plots.style import NEUTRAL, OUTLINE, SEQUENTIAL

SHADED_TRIANGLES = 20_000  # a surface is drawn on at most about this many small triangles
NARROWEST_SCALE = 0.2  # of the colours, on the log scale, so that a flat surface looks flat
FAR: dict[str, Any] = {"facecolor": NEUTRAL, "edgecolor": "white", "hatch": "////", "linewidth": 0}


def mesh(mesh: Mesh, ax: Axes | None = None, *, lonlat: bool = False) -> Figure:
    """Draw the triangles of ``mesh``; ``lonlat`` says that its coordinates are degrees."""
    ax = canvas.map_axes(ax, shapely.bounds(mesh.outline), lonlat)
    ax.triplot(*mesh.vertices.T, mesh.triangles, color=OUTLINE, linewidth=0.5)
    return canvas.figure_of(ax)


def area_map(
    areas: pd.Series,
    values: pd.Series,
    ax: Axes | None = None,
    *,
    label: str = "",
    cmap: str | Colormap = SEQUENTIAL,
    norm: Normalize | None = None,
    colorbar: bool = True,
    lonlat: bool = False,
) -> Figure:
    """Fill each area with the colour of its value; an area without a value is grey.

    ``areas`` (shapely polygons) and ``values`` are indexed by location. Give panels that are
    compared the same ``norm``. ``lonlat`` says that the polygons are in degrees.
    """
    canvas.check_areas(areas, values.dropna().index)
    ax = canvas.map_axes(ax, shapely.total_bounds(areas.to_numpy()), lonlat, ("", ""))
    patches = fill_areas(ax, areas, values, cmap, norm)
    if colorbar:
        canvas.add_colorbar(ax, patches, label)
    return canvas.figure_of(ax)


def surface(
    fit: Fit,
    ax: Axes | None = None,
    *,
    areas: pd.Series | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    log: bool = True,
) -> Figure:
    """Map the fitted surface, over the mesh or as filled ``areas`` (polygons by location).

    Parts of the mesh that are far from any location are hatched, and areas without one are grey.
    With ``log=False`` the colour bar is labelled in rates, standardized to the covariates of
    all rows. A ``norm`` is then in the logarithms of those rates for one unit of exposure, so that
    maps which share it give a rate the same colour.
    """
    ax, binomial = canvas.fit_axes(fit, ax), fit.family == "binomial"
    level = 0.0 if log else scales.covariate_level(fit)
    colours = _surface_map(ax, fit, "estimate", SEQUENTIAL, areas, norm, level)
    if colorbar and log:
        canvas.add_colorbar(ax, colours, scales.surface_label(fit))
    elif colorbar:
        middle = None if norm is None else np.exp(np.mean(colours.get_clim()))
        per, unit = scales.rate_unit(fit, middle)
        bar = canvas.add_colorbar(ax, colours, f"{fit.columns.count} {unit}".strip())
        scales.label_ticks(bar.yaxis, per, share=binomial)
    return canvas.figure_of(ax)


def standard_error(
    fit: Fit,
    ax: Axes | None = None,
    *,
    areas: pd.Series | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    log: bool = True,
) -> Figure:
    """Map the standard error of the surface; the options are those of ``surface``."""
    ax = canvas.fit_axes(fit, ax)
    colours = _surface_map(ax, fit, "standard_error", "cividis", areas, norm)
    if colorbar and log:
        canvas.add_colorbar(ax, colours, "Standard error (log scale)")
    elif colorbar:
        canvas.add_colorbar(ax, colours, "Relative standard error", format=PercentFormatter(1))
    return canvas.figure_of(ax)


def fill_areas(
    ax: Axes, areas: pd.Series, values: pd.Series, cmap: str | Colormap, norm: Normalize | None
) -> Collection:
    """Add ``areas`` to ``ax``, coloured by ``values``."""
    return canvas.draw_polygons(
        ax,
        areas,
        array=np.ma.masked_invalid(values.reindex(areas.index).to_numpy(float, na_value=np.nan)),
        cmap=mpl.colormaps.get_cmap(cmap).with_extremes(bad=NEUTRAL),
        norm=norm,
        edgecolor="white" if len(areas) <= canvas.MANY_AREAS else "face",
        linewidth=0.3,
    )


def colour_scale(values: np.ndarray, narrowest: float = NARROWEST_SCALE) -> Normalize:
    """The range of ``values``, widened to ``narrowest``."""
    low, high = np.nanmin(values), np.nanmax(values)
    margin = max(narrowest - (high - low), 0) / 2
    return Normalize(low - margin, high + margin)


def _surface_map(
    ax: Axes,
    fit: Fit,
    column: str,
    cmap: str,
    areas: pd.Series | None,
    norm: Normalize | None,
    level: float = 0.0,
) -> Collection:
    at_locations = fit.surface()[column] + level
    if norm is None:  # the corners of the mesh, far from any data, should not set the scale
        norm = colour_scale(at_locations.to_numpy(), NARROWEST_SCALE if column == "estimate" else 0)
    if areas is not None:
        return fill_areas(ax, canvas.areas_of(fit, areas), at_locations, cmap, norm)
    fine = subdivide(fit.mesh)
    points = np.column_stack([fine.x, fine.y])
    far = canvas.far_from_data(fit, points)[fine.triangles].all(axis=1)
    if far.any():
        fine.set_mask(far)
        canvas.draw_polygons(ax, [fit.mesh.outline], **FAR)
        ax.legend([Patch(**FAR)], ["Far from any data"], loc="lower right", bbox_to_anchor=(1, 1))
    values = fit.surface(points)[column].to_numpy() + level
    colours = ax.tripcolor(fine, values, cmap=cmap, norm=norm, rasterized=True)
    canvas.draw_outline(ax, fit.mesh.outline)
    return colours


def subdivide(mesh: Mesh) -> Triangulation:
    """Split every triangle into four, as often as ``SHADED_TRIANGLES`` allows."""
    used, corners = np.unique(mesh.triangles, return_inverse=True)
    x, y = mesh.vertices[used].T
    coarse = Triangulation(x, y, corners.reshape(-1, 3))
    rounds = max(round(np.log(SHADED_TRIANGLES / len(mesh.triangles)) / np.log(4)), 0)
    return UniformTriRefiner(coarse).refine_triangulation(subdiv=rounds)
