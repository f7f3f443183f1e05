"""The covariates' curves, from the long tables of the US studies."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rstgam.errors import InputError, name_some
from rstgam.plots import canvas, style
from rstgam.studies.us.data import CountyData

EFFECT = "Effect on log count"
LEAST_REACH = 0.85  # of a curve's axis, so that a small effect looks small
LINES: dict[str, dict] = {"truth": {"linestyle": ":", "zorder": 3}, "NST-GAM": {"linestyle": "--"}}


def curve_panels(curves: pd.DataFrame, data: CountyData, title: str, by: str = "method") -> Figure:
    """A panel for each covariate, with a line for each value of ``by`` (Figures 4 and 7).

    A table with ``lower`` and ``upper`` also gets its bands.
    """
    figure = covariate_grid(curves["covariate"].nunique())
    for ax, (name, rows) in zip(figure.axes, curves.groupby("covariate", sort=False), strict=True):
        for number, (key, curve) in enumerate(rows.groupby(by, sort=False)):
            _draw_curve(ax, curve, key, style.METHOD_COLOURS.get(key, f"C{number}"))
        low, high = ax.get_ylim()
        ax.set(xlabel=data.label(name), ylim=(min(low, -LEAST_REACH), max(high, LEAST_REACH)))
    figure.supylabel(EFFECT, size="medium")
    figure.suptitle(f"{title}\nEach covariate from its 1st to its 99th percentile")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def curves_by_window(curves: pd.DataFrame, data: CountyData, names: Sequence[str]) -> Figure:
    """A column for each window, and a row for each of ``names`` that has a curve (Figure 8)."""
    windows, fitted = curves["window"].unique(), curves["covariate"].unique()
    drawn = [name for name in names if name in fitted]
    if not drawn:
        raise InputError(f"The curves are of {name_some(fitted)}, and not of {name_some(names)}.")
    figure, axes = canvas.panels(len(drawn) * len(windows), len(windows), (3.2, 2.5), sharey="row")
    for row, name in zip(axes, drawn, strict=True):
        for ax, window in zip(row, windows, strict=True):
            curve = curves[(curves["covariate"] == name) & (curves["window"] == window)]
            _draw_curve(ax, curve, name, style.RST)
            ax.set(xlabel=data.label(name), title=window)
        row[0].set_ylabel(EFFECT)
    return figure


def covariate_grid(count: int) -> Figure:
    """A new figure with a panel for each of ``count`` covariates."""
    columns = min(count, 3) if count <= 9 else 4
    return canvas.panels(count, columns, (2.9, 2.3), 0.8)[0]


def _draw_curve(ax: Axes, curve: pd.DataFrame, label: str, colour: str) -> None:
    ax.axhline(0, color=style.OUTLINE, linewidth=0.6)
    if "lower" in curve:
        ax.fill_between(curve["x"], curve["lower"], curve["upper"], color=colour, alpha=0.2, lw=0)
    ax.plot(curve["x"], curve["estimate"], color=colour, label=label, **LINES.get(label, {}))
