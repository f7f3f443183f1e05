"""What the US maps share: panels, state lines and colour scales."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from rstgam.plots import canvas, style
from rstgam.studies.us import geography

SURFACE = "Surface (log daily cases)"


def panels(rows: int, columns: int, width: float = 9.5) -> np.ndarray:
    """A new figure, ``width`` inches wide, of bare axes shaped for the US."""
    size = (width, rows * (0.63 * width / columns + 0.25) + 0.5)
    _, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for ax in axes.flat:
        ax.set_axis_off()
        ax.set_aspect(1)
        ax.margins(0.02)
    return axes


def draw_states(ax: Axes) -> None:
    """Add the state lines."""
    canvas.draw_polygons(
        ax, geography.states(), facecolor="none", edgecolor=style.OUTLINE, linewidth=0.3
    )


def centred(surfaces: pd.DataFrame) -> Normalize:
    """One scale for all ``surfaces``, with 0 in the middle."""
    return CenteredNorm(0, surfaces.abs().max(axis=None))


def with_bar(axes: np.ndarray, cmap: str, norm: Normalize, label: str, **options: Any) -> Figure:
    """Add one colour bar below ``axes``, and return their figure."""
    figure = canvas.figure_of(axes.flat[0])
    place: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "aspect": 35, "pad": 0.02}
    figure.colorbar(ScalarMappable(norm, cmap), ax=axes, label=label, **place, **options)
    return figure
