"""Curves, and quantities over time, from the long tables of the US studies."""

from collections.abc import Sequence

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from rstgam.plots import canvas, style
from rstgam.studies.us.data import CountyData
from rstgam.studies.us.planted import CURVES, SUFFIXES

EFFECT = "Effect on log count"
LEAST_REACH = 0.85  # of a curve's axis, so that a small effect looks small
LINES: dict[str, dict] = {"truth": {"linestyle": ":", "zorder": 3}, "NST-GAM": {"linestyle": "--"}}


def curve_panels(curves: pd.DataFrame, data: CountyData, title: str, by: str = "method") -> Figure:
    """A panel for each covariate, with a line for each value of ``by`` (Figures 4 and 7).

    A table with ``lower`` and ``upper`` also gets its bands.
    """
    figure = _grid(curves["covariate"].nunique())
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
    """A row for each covariate in ``names``, and a column for each window (Figure 8)."""
    windows = curves["window"].unique()
    figure, axes = canvas.panels(len(names) * len(windows), len(windows), (3.2, 2.5), sharey="row")
    by_panel = curves.groupby(["covariate", "window"])
    for row, name in zip(axes, names, strict=True):
        for ax, window in zip(row, windows, strict=True):
            _draw_curve(ax, by_panel.get_group((name, window)), name, style.RST)
            ax.set(xlabel=data.label(name), title=window)
        row[0].set_ylabel(EFFECT)
    return figure


def error_spread(scores: pd.DataFrame) -> Figure:
    """Each draw's MISE of the surface and of each curve, by method."""
    errors = pd.concat(
        pd.DataFrame({"function": name, "method": method, "mise": scores[f"mise_{name}_{suffix}"]})
        for method, suffix in SUFFIXES.items()
        for name in ["beta", *CURVES]
    ).reset_index(drop=True)
    figure, ax = plt.subplots(figsize=(7.5, 3.8))
    sns.boxplot(
        errors,
        x="function",
        y="mise",
        hue="method",
        palette=style.METHOD_COLOURS,
        log_scale=True,
        fill=False,
        gap=0.15,
        ax=ax,
    )
    ax.set(xlabel="Function", ylabel="MISE", title=f"Simulated counts, {len(scores)} draws")
    sns.move_legend(ax, "upper left", bbox_to_anchor=(1, 1), title=None)
    return figure


def timeline(summary: pd.DataFrame) -> Figure:
    """Cases, flagged counties and dispersion by window; a row of blanks is a gap in the data."""
    figure, axes = plt.subplots(3, 1, figsize=(8, 6.5), sharex=True)
    series = {
        "New cases (thousands)": summary["cases"] / 1000,
        "Flagged counties": summary["flagged"],
        "Dispersion (Poisson: 1)": summary["dispersion"],
    }
    for ax, (label, values) in zip(axes, series.items(), strict=True):
        _over_time(ax, values)
        ax.set(ylabel=label, ylim=(0, None))
    axes[2].axhline(1, color=style.OUTLINE, linewidth=0.6)
    axes[2].set_xlabel("First day of the window (grey: no data)")
    return figure


def effect_timeline(ratios: pd.DataFrame, data: CountyData) -> Figure:
    """Each covariate's 90th-to-10th percentile ``ratios`` (window by covariate) over time."""
    figure = _grid(ratios.shape[1])
    for ax, name in zip(figure.axes, ratios, strict=True):
        _over_time(ax, ratios[name])
        ax.axhline(1, color=style.OUTLINE, linewidth=0.6)
        low, high = min(0.5, 0.9 * ratios[name].min()), max(2, 1.1 * ratios[name].max())
        ax.set(yscale="log", ylim=(low, high))
        ax.yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            minor_locator=NullLocator(),
            major_formatter="{x:g}",
        )
        ax.set_title(data.label(name), size="medium")
    figure.supylabel("Expected cases at the 90th percentile over those at the 10th", size="medium")
    figure.supxlabel("First day of the window (grey: no data)", size="medium")
    return figure


def _grid(count: int) -> Figure:
    return canvas.panels(count, 3 if count <= 9 else 4, (2.9, 2.3), 0.8)[0]


def _draw_curve(ax: Axes, curve: pd.DataFrame, label: str, colour: str) -> None:
    ax.axhline(0, color=style.OUTLINE, linewidth=0.6)
    if "lower" in curve:
        ax.fill_between(curve["x"], curve["lower"], curve["upper"], color=colour, alpha=0.2, lw=0)
    ax.plot(curve["x"], curve["estimate"], color=colour, label=label, **LINES.get(label, {}))


def _over_time(ax: Axes, values: pd.Series) -> None:
    days = mdates.date2num(pd.to_datetime(values.index))
    ax.plot(days, values, ".-", color=style.RST, markersize=4, linewidth=1)
    for day in days[values.isna()]:
        ax.axvspan(day - 3.5, day + 3.5, color=style.NEUTRAL, linewidth=0)  # a week wide
    ticks = mdates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(major_locator=ticks, major_formatter=mdates.ConciseDateFormatter(ticks))
