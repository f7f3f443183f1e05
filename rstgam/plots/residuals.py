"""The diagnostic figure."""

import math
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
from rstgam.plots.style import DIVERGING, NEUTRAL, OUTLINE, RST, TRUTH, plain

MOST_DOTS = 20_000  # more would only print over each other, and slowly
TAIL_DOTS = 200  # at each end, where single residuals can be seen, none is left out
LEAST_FITTED = 1e-4  # a smaller fitted count is drawn here, or it would stretch the log axis
COLOUR_LIMIT = 4  # standard deviations, which a sound model's residuals hardly ever pass
RESIDUAL = "Randomized quantile residual"


def diagnostics(fit: Fit, *, areas: pd.Series | None = None, seed: int = 0) -> Figure:
    """Draw the residuals against normal quantiles, against fitted counts, by time and on a map.

    Under the model they are standard normal, with no trend and no regional pattern. The
    panel by time, if there are several, shows each time's mean with the range that should hold
    95% of those. The map shows each location's sum over the square root of their number.
    """
    residuals = fit.residuals(seed)
    ordered = residuals.sort_values("residual").assign(
        normal=ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    )
    shown = ordered.iloc[_drawn_ranks(len(ordered))]
    dots: dict[str, Any] = {
        "s": canvas.dot_area(4 * len(shown)),
        "color": RST,
        "linewidth": 0,
        "rasterized": True,
    }
    top = ["normal", "fitted", "time"] if residuals["time"].nunique() > 1 else ["normal", "fitted"]
    mosaic: Any = [top, ["map"] * len(top)]
    figure, axes = plt.subplot_mosaic(
        mosaic,
        figsize=(canvas.WIDTH, 6.2),
        height_ratios=[1, 1.25],
        layout="constrained",
    )
    axes["normal"].scatter(shown["normal"], shown["residual"], **dots)
    axes["normal"].axline((0, 0), slope=1, color=TRUTH, linewidth=0.7)
    axes["normal"].set(title="Normal quantiles", xlabel="Normal quantile", ylabel=RESIDUAL)
    fitted = shown["fitted"].clip(lower=LEAST_FITTED)
    axes["fitted"].scatter(fitted, shown["residual"], alpha=0.6, **dots)
    axes["fitted"].axhline(0, color=TRUTH, linewidth=0.7)
    axes["fitted"].set(title="Against fitted", xlabel="Fitted count", ylabel=RESIDUAL, xscale="log")
    if "time" in axes:
        _by_time(axes["time"], fit, residuals["residual"])
    _residual_map(canvas.fit_axes(fit, axes["map"]), fit, residuals, areas)
    return figure


def _drawn_ranks(count: int) -> np.ndarray:
    """Which of ``count`` ordered residuals to draw: both tails, and evenly spaced ones between."""
    ranks = np.arange(count)
    in_tail = np.minimum(ranks, ranks[::-1]) < TAIL_DOTS
    return ranks[in_tail | (ranks % math.ceil(count / MOST_DOTS) == 0)]


def _by_time(ax: Axes, fit: Fit, residuals: pd.Series) -> None:
    panel = fit.model.bases.panel
    times = residuals.groupby(panel.times).agg(["mean", "size"])
    limit = ndtri(0.975) / np.sqrt(times["size"])
    ax.fill_between(times.index, -limit, limit, color=NEUTRAL, linewidth=0)
    ax.axhline(0, color=TRUTH, linewidth=0.7)
    ax.plot(times.index, times["mean"], ".-", color=RST, linewidth=0.8, markersize=4)
    ends = times.index[[0, -1]]
    labels = [plain(str(time).removesuffix(" 00:00:00")) for time in panel.periods[ends]]
    ax.set_xticks(ends, labels)
    ax.set(title="By time", xlabel=plain(str(fit.columns.time)), ylabel="Mean residual")


def _residual_map(ax: Axes, fit: Fit, residuals: pd.DataFrame, areas: pd.Series | None) -> None:
    by_location = residuals["residual"].groupby(residuals["location"].to_numpy())
    score = (by_location.sum() / np.sqrt(by_location.size())).reindex(fit.locations.index)
    norm = Normalize(-COLOUR_LIMIT, COLOUR_LIMIT)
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
