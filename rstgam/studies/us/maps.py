"""Filled county maps in an equal-area projection."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from rstgam import Mesh
from rstgam.plots import area_map, canvas, style
from rstgam.studies.us import geography

FLAG_COLOURS = ListedColormap([style.NEUTRAL, style.HIGH])
ASPECT = 0.63  # the map's height over its width


def mesh_map(mesh: Mesh) -> Figure:
    """The triangulation over the states (the paper's Figure 5)."""
    ax = panels(1, 1, 7)[0, 0]
    canvas.draw_polygons(ax, geography.states(), facecolor=style.NEUTRAL, edgecolor="white")
    ax.triplot(*geography.albers(mesh.vertices).T, mesh.triangles, color=style.RST, linewidth=0.6)
    ax.set_title(f"{len(mesh.triangles)} triangles on {len(mesh.vertices)} vertices")
    return canvas.figure_of(ax)


def equal_area() -> dict[str, Any]:
    """The options by which ``plots.window_maps`` draws the counties under the state lines."""
    return {"areas": geography.projected(), "borders": geography.states(), "lonlat": False}


def small_multiples(table: pd.DataFrame, cmap: str | Colormap, norm: Normalize) -> np.ndarray:
    """The axes of a map for each column of ``table``, on one scale."""
    count = table.shape[1]
    columns = min(count, max(3, round(np.sqrt(ASPECT * count))))  # a roughly square page
    axes = panels(-(-count // columns), columns, min(14, 3.2 * columns))
    for ax, column in zip(axes.flat, table, strict=False):
        fill(ax, table[column], column, cmap, norm)
    return axes


def panels(rows: int, columns: int, width: float = 9.5) -> np.ndarray:
    """A new figure, ``width`` inches wide, of bare axes shaped for the US."""
    panel = width / columns, ASPECT * width / columns + 0.25
    _, axes = canvas.panels(rows * columns, columns, panel, 0.5)
    for ax in axes.flat:
        ax.set(aspect=1, xmargin=0.02, ymargin=0.02)
        ax.set_axis_off()
    return axes


def fill(ax: Axes, values: pd.Series, title: str, cmap: str | Colormap, norm: Normalize) -> None:
    """Colour each county by its value, under the state lines."""
    area_map(geography.projected(), values, ax, cmap=cmap, norm=norm, colorbar=False)
    canvas.draw_polygons(
        ax, geography.states(), facecolor="none", edgecolor=style.OUTLINE, linewidth=0.3
    )
    ax.set_title(title, loc="left")


def mark(ax: Axes, chosen: pd.Series, title: str) -> None:
    """Colour the counties at which ``chosen`` is true."""
    fill(ax, chosen, title, FLAG_COLOURS, Normalize(0, 1))


def with_bar(axes: np.ndarray, cmap: str, norm: Normalize, label: str, **options: Any) -> Figure:
    """Add one colour bar below ``axes``, and return their figure."""
    figure = canvas.figure_of(axes.flat[0])
    figure.colorbar(
        ScalarMappable(norm, cmap),
        ax=axes,
        label=label,
        location="bottom",
        shrink=0.6,
        aspect=35,
        pad=0.02,
        **options,
    )
    return figure
