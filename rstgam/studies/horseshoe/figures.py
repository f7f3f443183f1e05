"""The figures of the horseshoe notebooks."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rstgam.plots import canvas, maps
from rstgam.plots.style import METHOD_COLOURS, NEUTRAL, OUTLINE, RST, SEQUENTIAL, TRUTH
from rstgam.studies.horseshoe import data, theory

DESIGNS = {
    "strength": ("shift", "Shift in an outlier's mean (counts)"),
    "quantity": ("outliers", "Number of outliers"),
}
LABELS = {
    "mise_beta": r"MISE of $\beta$",
    "mise_beta_identified": r"MISE of $\beta$, identified",
    **{f"mise_alpha{k}": rf"MISE of $\alpha_{k}$" for k in range(1, 5)},
    "slack_error": "Error of the slacks (Euclidean)",
    "surface_error": r"Root MISE of $\beta$, identified",
    "curve_error": "Sum of the curves' root MISEs",
    "oracle_distance": "Distance to the oracle's log mean (RMS)",
    "exact_set": "Share with exactly the true set",
    "fpr": "False positive rate",
    "fnr": "False negative rate",
    "locations": "Locations, n",
    "times": "Times in the window",
    "iteration": "Iteration, k",
    "seconds": "Time (seconds)",
}
SHARES = ("exact_set", "fpr", "fnr")  # these can be 0, so their axes are linear


def truth() -> Figure:
    """The paper's Figure 1: the true curves, the true surface and the mesh."""
    figure, axes = plt.subplot_mosaic(
        [list(data.CURVES), ["beta", "beta", "mesh", "mesh"]], figsize=(9.5, 4.8)
    )
    for k, (name, curve) in enumerate(data.CURVES.items(), 1):
        x = np.linspace(0, 6 if name == "x4" else 1, 200)
        axes[name].plot(x, curve(x), color=TRUTH)
        axes[name].set(title=rf"True $\alpha_{k}$", xlabel=name, ylim=(-1.25, 1.25))
    axes["x1"].set_ylabel("Effect on the log mean")
    axes["x4"].set_xlabel("x4 = log(1 + earlier counts)")

    left, right, mesh = axes["beta"], axes["mesh"], data.mesh()
    west, south, east, north = data.boundary().bounds
    x, y = np.meshgrid(np.linspace(west, east, 600), np.linspace(south, north, 250))
    beta = np.where(data.inside(x, y), data.surface(x, y), np.nan)
    image = left.imshow(beta, origin="lower", extent=(west, east, south, north), cmap=SEQUENTIAL)
    figure.colorbar(image, ax=left, label="Log mean", shrink=0.7)
    right.fill(*data.boundary().exterior.xy, color=NEUTRAL)
    maps.mesh(mesh, right)
    right.set_title(f"{len(mesh.triangles)} triangles, {len(mesh.vertices)} vertices")
    left.set(
        title=r"True $\beta$", xlabel="x", ylabel="y", xlim=right.get_xlim(), ylim=right.get_ylim()
    )
    return figure


def boxplots(
    layout: pd.DataFrame,
    scores: pd.DataFrame,
    measures: list[str],
    printed: pd.DataFrame | None = None,
) -> Figure:
    """Replicates' errors on a log scale: a row for each measure, a column for each design.

    Diamonds mark the means in ``printed``, which is ``table1.paper()``.
    """
    rows = layout.merge(scores, on="scenario")
    designs = list(rows["design"].unique())
    figure, axes = canvas.panels(
        len(measures) * len(designs), len(designs), (4.6, 2.9), sharey="row", sharex="col"
    )
    for (i, j), ax in np.ndenumerate(axes):
        column, label = DESIGNS[designs[j]]
        sns.boxplot(
            rows[rows["design"] == designs[j]],
            x=column,
            y=measures[i],
            hue="method",
            palette=METHOD_COLOURS,
            formatter="{:g}".format,
            log_scale=True,
            fill=False,
            gap=0.15,
            fliersize=2.5,
            linewidth=1.1,
            legend=i == j == 0,
            ax=ax,
        )
        if printed is not None:
            shown = layout[layout["design"] == designs[j]]
            means = shown.assign(place=shown[column].rank() - 1).merge(printed)
            x = means["place"] + np.where(means["method"] == "RST-GAM", -0.2, 0.2)
            ax.scatter(
                x, means[measures[i]], 16, TRUTH, marker="D", label="the paper's mean", zorder=3
            )
        ax.set(xlabel=label, ylabel=LABELS[measures[i]], title=f"Varying {designs[j]}" * (i == 0))
    _legend_above(figure, axes[0, 0])
    return figure


def methods(summary: pd.DataFrame, measures: list[str]) -> Figure:
    """Each method's mean score, two standard errors either side, with a row for each scenario."""
    groups = summary.groupby("scenario", sort=False)
    size = (3.2, 0.9 + 0.19 * summary["method"].nunique())
    figure, axes = canvas.panels(
        len(groups) * len(measures), len(measures), size, sharex="col", sharey=True
    )
    for row, (scenario, rows) in zip(axes, groups, strict=True):
        for ax, measure in zip(row, measures, strict=True):
            spread = 2 * rows[f"{measure}_se"].fillna(0)
            ax.errorbar(rows[measure], rows["method"], xerr=spread, fmt="o", ms=4, color=RST)
            ax.set(xlabel=LABELS.get(measure, measure), title=f"{scenario}" * (ax is row[0]))
            ax.locator_params(axis="x", nbins=4)
            ax.tick_params(labelbottom=True)
            ax.grid(axis="y", color=NEUTRAL)
    axes[0, 0].invert_yaxis()
    return figure


def rates(summary: pd.DataFrame, size: str, measures: list[str]) -> Figure:
    """Mean scores, two standard errors either side, against ``size`` on log scales.

    An error's panel has each method's fitted slopes, and a dashed line with Lemma 1's.
    """
    figure, axes = canvas.panels(len(measures), min(len(measures), 2), (4.6, 3.1))
    for ax, measure in zip(figure.axes, measures, strict=True):
        for method, rows in summary.groupby("method", sort=False):
            if measure in SHARES or rows[measure].any():
                spread = 2 * rows[f"{measure}_se"].fillna(0)
                look = {"RST-GAM": "s-C0"}.get(method, "o-k")
                ax.errorbar(rows[size], rows[measure], spread, fmt=look, ms=4, label=method)
        if measure not in SHARES:
            slope = theory.BOUNDS[size]
            bound = rows[measure].iloc[-1] * (rows[size] / rows[size].iloc[-1]) ** slope
            ax.loglog(rows[size], bound, "--", color=OUTLINE, label=f"the bound's slope, {slope}")
            ax.set_title(_slopes(summary, size, measure), size="medium")
        else:
            ax.set_ylim(-0.05, 1.05)
        ax.set(xscale="log", xlabel=LABELS[size], ylabel=LABELS[measure])
        ax.xaxis.set(
            ticks=summary[size].unique(), major_formatter="{x:,.0f}", minor_locator=NullLocator()
        )
    _legend_above(figure, axes[0, 0])
    return figure


def gaps(history: pd.DataFrame, against: str) -> Figure:
    """Each solver's objective gap against "iteration" or "seconds", until rounding takes over."""
    figure, ax = plt.subplots(figsize=(6, 3.8))
    shown = history[(history["iteration"] > 0) & (history["gap"] > 1e-10)]
    for solver, rows in shown.groupby("solver", sort=False):
        ax.loglog(rows[against], rows["gap"], marker="o" if len(rows) < 30 else "", label=solver)
    if against == "iteration":
        steps = shown[shown["solver"] == "pgd"]
        bound = (steps["iteration"] * steps["gap"]).max() / steps["iteration"]
        ax.loglog(steps["iteration"], bound, "--", color=TRUTH, label="C / k, touching pgd")
    ax.set(xlabel=LABELS[against], ylabel="Best objective so far, less the minimum")
    _legend_above(figure, ax)
    return figure


def _slopes(summary: pd.DataFrame, size: str, error: str) -> str:
    """The slopes that ``theory.claims`` judges, a line for each range of sizes."""
    return "\n".join(
        f"Slope, {name}: "
        + ", ".join(
            f"{m} {value:.2f}" for m, value in theory.rate(rows, size, error).dropna().items()
        )
        for name, rows in {
            "all sizes": summary,
            "larger half": theory.larger_half(summary, size),
        }.items()
    )


def _legend_above(figure: Figure, ax: Axes) -> None:
    ax.legend().remove()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
