"""The diagnostic figure."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.special import ndtri

from rstgam import Fit
from rstgam.plots import canvas
from rstgam.plots.maps import fill_areas
from rstgam.plots.style import DIVERGING, OUTLINE, RST, TRUTH

MOST_DOTS = 20_000
RESIDUAL = "Randomized quantile residual"


def diagnostics(fit: Fit, *, areas: pd.Series | None = None, seed: int = 0) -> Figure:
    """Draw the residuals against normal quantiles, against fitted counts, and on a map.

    Under the model they are standard normal, with no trend and no regional pattern. The map
    shows each location's sum of residuals over the square root of their number.
    """
    residuals = fit.residuals(seed)
    ordered = residuals.sort_values("residual").assign(
        normal=ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    )
    shown = ordered.iloc[_thinned(len(ordered))]
    dots: dict[str, Any] = {
        "s": canvas.dot_area(4 * len(shown)),
        "color": RST,
        "linewidth": 0,
        "rasterized": True,
    }
    figure, axes = plt.subplot_mosaic(
        [["normal", "fitted"], ["map", "map"]],
        figsize=(canvas.WIDTH, 6.2),
        height_ratios=[1, 1.25],
        layout="constrained",
    )
    axes["normal"].scatter(shown["normal"], shown["residual"], **dots)
    axes["normal"].axline((0, 0), slope=1, color=TRUTH, linewidth=0.7)
    axes["normal"].set(title="Normal quantiles", xlabel="Normal quantile", ylabel=RESIDUAL)
    axes["fitted"].scatter(shown["fitted"].clip(lower=1e-4), shown["residual"], alpha=0.6, **dots)
    axes["fitted"].axhline(0, color=TRUTH, linewidth=0.7)
    axes["fitted"].set(title="Against fitted", xlabel="Fitted count", ylabel=RESIDUAL, xscale="log")
    _residual_map(canvas.fit_axes(fit, axes["map"]), fit, residuals, areas)
    return figure


def _thinned(count: int) -> np.ndarray:
    """Which of ``count`` ordered residuals to draw: both tails, and evenly spaced ones between."""
    ranks = np.arange(count)
    in_tail = np.minimum(ranks, ranks[::-1]) < 200
    return ranks[in_tail | (ranks % -(-count // MOST_DOTS) == 0)]


def _residual_map(ax: Axes, fit: Fit, residuals: pd.DataFrame, areas: pd.Series | None) -> None:
    by_location = residuals["residual"].groupby(residuals["location"].to_numpy())
    score = (by_location.sum() / np.sqrt(by_location.size())).reindex(fit.locations.index)
    norm = Normalize(-4, 4)
    if areas is None:
        canvas.draw_outline(ax, fit.mesh.outline)
        x, y = canvas.points_of(fit).T
        size = 2 * canvas.dot_area(len(score))
        colours: Collection = ax.scatter(x, y, size, score, cmap=DIVERGING, norm=norm)
    else:
        colours = fill_areas(ax, canvas.areas_of(fit, areas), score, DIVERGING, norm)
    colours.set(edgecolor=OUTLINE, linewidth=0.15)
    canvas.add_colorbar(ax, colours, "Standardized residual", extend="both")
    ax.set_title("By location")
    ax.locator_params(nbins=5)
