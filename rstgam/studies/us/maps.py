"""Filled county maps in an equal-area projection."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from rstgam import Mesh
from rstgam.plots import canvas, style
from rstgam.studies.us import geography, multiples
from rstgam.studies.us.layout import SURFACE, centred, fill, panels, with_bar


def mesh_map(mesh: Mesh) -> Figure:
    """The triangulation over the states (the paper's Figure 5)."""
    ax = panels(1, 1, 7)[0, 0]
    canvas.draw_polygons(ax, geography.states(), facecolor=style.NEUTRAL, edgecolor="white")
    ax.triplot(*geography.albers(mesh.vertices).T, mesh.triangles, color=style.RST, linewidth=0.6)
    ax.set_title(f"{len(mesh.triangles)} triangles on {len(mesh.vertices)} vertices")
    return canvas.figure_of(ax)


def phase_maps(surfaces: pd.DataFrame, flagged: pd.DataFrame) -> Figure:
    """A row for each window: its surface, and its flagged counties (the paper's Figure 6)."""
    axes, norm = panels(surfaces.shape[1], 2), centred(surfaces)
    for (left, right), window in zip(axes, surfaces, strict=True):
        fill(left, surfaces[window], f"{window}: surface", style.DIVERGING, norm)
        _mark(right, flagged[window], f"{window}: {flagged[window].sum():,} flagged")
    return with_bar(axes[:, 0], style.DIVERGING, norm, SURFACE)


def planted_maps(surfaces: pd.DataFrame, planted: pd.Series) -> Figure:
    """The true surface, the planted outliers and both estimates (the paper's Figure 3)."""
    axes, norm = panels(2, 2), Normalize(*np.quantile(surfaces, [0.005, 0.995]))
    fill(axes[0, 0], surfaces["truth"], "True surface (simulated counts)", style.SEQUENTIAL, norm)
    _mark(axes[0, 1], planted, f"{planted.sum():,} planted outliers")
    for ax, method in zip(axes[1], ["RST-GAM", "NST-GAM"], strict=True):
        mise = np.mean((surfaces[method] - surfaces["truth"]) ** 2)
        fill(ax, surfaces[method], f"{method}: MISE {mise:.3g}", style.SEQUENTIAL, norm)
    return with_bar(axes, style.SEQUENTIAL, norm, "Surface (log count)", extend="both")


def hotspot_maps(flagged: pd.DataFrame, hotspots: pd.DataFrame, named: int = 5) -> Figure:
    """A row for each window: the paper's flags, and the hotspots with the top ones ``named``."""
    axes = panels(flagged.shape[1], 2)
    for (left, right), window in zip(axes, flagged, strict=True):
        found = hotspots[hotspots["window"] == window].set_index("fips")
        _mark(left, flagged[window], f"{window}: {flagged[window].sum():,} by the paper's rule")
        _mark(right, pd.Series(True, found.index), f"{window}: {len(found):,} by the hotspot test")
        _ring(right, found, named)
    figure = canvas.figure_of(axes[0, 0])
    figure.legend(*axes[0, 1].get_legend_handles_labels(), loc="outside lower right", ncols=2)
    return figure


def error_maps(errors: pd.DataFrame) -> Figure:
    """The surface's standard error, a column of ``errors`` each."""
    return multiples.on_one_scale(
        errors,
        "cividis",
        Normalize(0, errors.max(axis=None)),
        "Standard error of the surface (log count)",
    )


def _mark(ax: Axes, chosen: pd.Series, title: str) -> None:
    fill(ax, chosen, title, multiples.FLAG_COLOURS, Normalize(0, 1))


def _ring(ax: Axes, hotspots: pd.DataFrame, named: int) -> None:
    """Small counties vanish on a national map, so each hotspot also gets a marker."""
    areas = geography.projected().loc[hotspots.index].to_numpy()
    points = shapely.get_coordinates(shapely.centroid(areas))
    for backlog, marker, colour, label in [
        (False, "o", style.TRUTH, "spread over the days"),
        (True, "s", style.BLUE, "mostly on one day: a backlog?"),
    ]:
        x, y = points[hotspots["backlog"].to_numpy() == backlog].T
        ax.scatter(x, y, 45, marker=marker, facecolor="none", edgecolor=colour, label=label)
    key = []
    for rank, county in enumerate(hotspots.head(named).itertuples(), 1):
        ax.annotate(str(rank), points[rank - 1], (5, -3), textcoords="offset points", size=8)
        key.append(f"{rank} {county.county.removesuffix(' County')}, {county.state}")
    ax.text(0.02, 0, "\n".join(key), transform=ax.transAxes, size=7.5, va="bottom")
