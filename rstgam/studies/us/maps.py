"""Filled county maps in an equal-area projection."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from rstgam import plots
from rstgam.plots import canvas, style
from rstgam.splines.mesh import Mesh
from rstgam.studies.us import geography

SURFACE = "Surface (log daily cases)"


def mesh_map(mesh: Mesh) -> Figure:
    """The triangulation over the states (the paper's Figure 5)."""
    ax = _panels(1, 1, 7)[0, 0]
    canvas.draw_polygons(ax, _states(), facecolor=style.NEUTRAL, edgecolor="white", linewidth=0.6)
    ax.triplot(*geography.albers(mesh.vertices).T, mesh.triangles, color=style.RST, linewidth=0.6)
    ax.set_title(f"{len(mesh.triangles)} triangles on {len(mesh.vertices)} vertices")
    return canvas.figure_of(ax)


def phase_maps(surfaces: pd.DataFrame, flagged: pd.DataFrame) -> Figure:
    """A row for each window: its surface, and its flagged counties (the paper's Figure 6)."""
    axes, norm = _panels(surfaces.shape[1], 2), _centred(surfaces)
    for (left, right), window in zip(axes, surfaces, strict=True):
        _fill(left, surfaces[window], f"{window}: surface", style.DIVERGING, norm)
        _mark(right, flagged[window], f"{window}: {flagged[window].sum():,} flagged")
    return _with_bar(axes[:, 0], style.DIVERGING, norm, SURFACE)


def planted_maps(surfaces: pd.DataFrame, planted: pd.Series) -> Figure:
    """The true surface, the planted outliers and both estimates (the paper's Figure 3)."""
    axes, norm = _panels(2, 2), Normalize(surfaces.min(axis=None), surfaces.max(axis=None))
    _fill(axes[0, 0], surfaces["truth"], "True surface (simulated counts)", style.SEQUENTIAL, norm)
    _mark(axes[0, 1], planted, f"{planted.sum():,} planted outliers")
    for ax, method in zip(axes[1], ["RST-GAM", "NST-GAM"], strict=True):
        mise = np.mean((surfaces[method] - surfaces["truth"]) ** 2)
        _fill(ax, surfaces[method], f"{method}: MISE {mise:.3g}", style.SEQUENTIAL, norm)
    return _with_bar(axes, style.SEQUENTIAL, norm, "Surface (log count)")


def hotspot_maps(flagged: pd.DataFrame, hotspots: pd.DataFrame, named: int = 5) -> Figure:
    """A row for each window: the paper's flags, and the hotspots with the top ones ``named``."""
    axes = _panels(flagged.shape[1], 2)
    for (left, right), window in zip(axes, flagged, strict=True):
        found = hotspots[hotspots["window"] == window].set_index("fips")
        _mark(left, flagged[window], f"{window}: {flagged[window].sum():,} by the paper's rule")
        _mark(right, pd.Series(True, found.index), f"{window}: {len(found):,} by the hotspot test")
        _ring(right, found, named)
    figure = canvas.figure_of(axes[0, 0])
    figure.legend(*axes[0, 1].get_legend_handles_labels(), loc="outside lower right", ncols=2)
    return figure


def surface_maps(surfaces: pd.DataFrame) -> Figure:
    """Small multiples on one colour scale, a column of ``surfaces`` each; an empty one is a gap."""
    axes, norm = _multiples(surfaces), _centred(surfaces)
    for window, ax in axes.items():
        _fill(ax, surfaces[window], window, style.DIVERGING, norm)
    return _with_bar(next(iter(axes.values())).figure.axes, style.DIVERGING, norm, SURFACE)


def flagged_maps(flagged: pd.DataFrame) -> Figure:
    """Small multiples of the flagged counties, laid out as in ``surface_maps``."""
    for window, ax in _multiples(flagged).items():
        _mark(ax, flagged[window], f"{window}: {flagged[window].sum():,} flagged")
    return canvas.figure_of(ax)


def error_maps(errors: pd.DataFrame) -> Figure:
    """The surface's standard error, a column of ``errors`` each."""
    axes, norm = _multiples(errors), Normalize(0, errors.max(axis=None))
    for window, ax in axes.items():
        _fill(ax, errors[window], window, "cividis", norm)
    return _with_bar(list(axes.values()), "cividis", norm, "Standard error of the surface (log)")


def _panels(rows: int, columns: int, width: float = 9.5) -> np.ndarray:
    size = (width, rows * (0.63 * width / columns + 0.25) + 0.5)
    _, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for ax in axes.flat:
        ax.set_axis_off()
        ax.set_aspect(1)
    return axes


def _multiples(table: pd.DataFrame) -> dict[str, Axes]:
    """Axes for each column that has values; the others' panels say so."""
    columns = min(table.shape[1], max(3, round(np.sqrt(0.65 * table.shape[1]))))
    panels = _panels(-(-table.shape[1] // columns), columns, min(13, 4 * columns))
    axes = {}
    for window, ax in zip(table, panels.flat, strict=False):
        if table[window].notna().any():
            axes[window] = ax
        else:
            ax.text(0.5, 0.5, f"{window}\nno data", ha="center", va="center", color=style.OUTLINE)
            ax.set_aspect("auto")
    return axes


def _states() -> np.ndarray:
    return shapely.transform(geography.states(), geography.albers)


def _centred(surfaces: pd.DataFrame) -> Normalize:
    return CenteredNorm(0, surfaces.abs().max(axis=None))


def _fill(ax: Axes, values: pd.Series, title: str, cmap: str | Colormap, norm: Normalize) -> None:
    plots.area_map(geography.projected(), values, ax, cmap=cmap, norm=norm, colorbar=False)
    canvas.draw_polygons(ax, _states(), facecolor="none", edgecolor=style.OUTLINE, linewidth=0.3)
    ax.set_title(title, loc="left")


def _mark(ax: Axes, chosen: pd.Series, title: str) -> None:
    colours = ListedColormap([style.NEUTRAL, style.HIGH])
    _fill(ax, chosen.astype(float), title, colours, Normalize(0, 1))


def _ring(ax: Axes, hotspots: pd.DataFrame, named: int) -> None:
    """Small counties vanish on a national map, so each hotspot also gets a marker."""
    areas = geography.projected().loc[hotspots.index].to_numpy()
    points = shapely.get_coordinates(shapely.centroid(areas))
    for backlog, marker, colour, label in [
        (False, "o", style.HIGH, "spread over the days"),
        (True, "s", style.BLUE, "mostly on one day: a backlog?"),
    ]:
        x, y = points[hotspots["backlog"].to_numpy() == backlog].T
        ax.scatter(x, y, 45, marker=marker, facecolor="none", edgecolor=colour, label=label)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    names = hotspots["county"].str.removesuffix(" County") + ", " + hotspots["state"]
    for name, (x, y) in zip(names[:named], points, strict=False):
        ax.text(x, y + 70, name, size=7.5, ha="center", path_effects=halo, in_layout=False)


def _with_bar(axes: Sequence[Axes] | np.ndarray, cmap: str, norm: Normalize, label: str) -> Figure:
    panels = list(np.ravel(np.asarray(axes)))
    figure = canvas.figure_of(panels[0])
    colours = ScalarMappable(norm, cmap)
    figure.colorbar(
        colours, ax=panels, label=label, location="bottom", shrink=0.6, aspect=35, pad=0.02
    )
    return figure
