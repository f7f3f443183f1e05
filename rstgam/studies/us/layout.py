"""What the US maps share: panels, state lines and colour scales."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Colormap, Normalize
from matplotlib.figure import Figure

from rstgam.plots import area_map, canvas, style
from rstgam.studies.us import geography

SURFACE = "Surface (log daily cases)"


def panels(rows: int, columns: int, width: float = 9.5) -> np.ndarray:
    """A new figure, ``width`` inches wide, of bare axes shaped for the US."""
    _, axes = canvas.panels(
        rows * columns, columns, (width / columns, 0.63 * width / columns + 0.25), 0.5
    )
    for ax in axes.flat:
        ax.set(aspect=1, xmargin=0.02, ymargin=0.02)
        ax.set_axis_off()
    return axes


def draw_states(ax: Axes) -> None:
    """Add the state lines."""
    canvas.draw_polygons(
        ax, geography.states(), facecolor="none", edgecolor=style.OUTLINE, linewidth=0.3
    )


def fill(ax: Axes, values: pd.Series, title: str, cmap: str | Colormap, norm: Normalize) -> None:
    """Colour each county by its value, under the state lines."""
    area_map(geography.projected(), values, ax, cmap=cmap, norm=norm, colorbar=False)
    draw_states(ax)
    ax.set_title(title, loc="left")


def centred(surfaces: pd.DataFrame) -> Normalize:
    """One scale for all ``surfaces``, with 0 in the middle."""
    return CenteredNorm(0, surfaces.abs().max(axis=None))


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
