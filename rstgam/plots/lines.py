"""Line plots: the covariates' curves with their bands, and the tuning path."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter

from rstgam import Fit, InputError
from rstgam.plots import canvas, scales
from rstgam.plots.style import (
    HIGH,
    METHOD_COLOURS,
    NEUTRAL,
    OUTLINE,
    PALETTE,
    RST,
    SEQUENTIAL,
    plain,
)

RUG_MARKS = 100  # one for each percentile
LEAST_REACH = 0.85  # of a curve's axis, so that a small effect looks small
BAND_REACH = 1.5  # of an axis beyond its curves, so that a wide band does not flatten them
MOST_ACROSS = 6  # panels in a row
DASHES: dict[str, dict] = {"truth": {"linestyle": ":", "zorder": 3}, "NST-GAM": {"linestyle": "--"}}


def curves(
    fit: Fit,
    names: Sequence[str] | None = None,
    *,
    level: float = 0.95,
    axes: Sequence[Axes] | np.ndarray | None = None,
    colour: str = RST,
    log: bool = True,
    label: str = "",
) -> Figure:
    """Draw each curve with its pointwise (dark) and simultaneous (light) band.

    ``names`` picks among ``fit.smooth``. Pass the ``axes`` of an earlier call, one for each curve,
    to lay a second fit over the first, and give each a ``label`` for the legend. The marks along
    the bottom are percentiles of the data. With ``log=False`` the axis is labelled in ratios.
    """
    names = list(fit.smooth if names is None else [names] if isinstance(names, str) else names)
    if not names:
        raise InputError("There is no curve to draw: fit with smooth=[...] to get some.")
    panels = _panels(len(names)) if axes is None else list(np.ravel(np.asarray(axes)))
    if len(panels) < len(names):
        raise InputError(f"Give one of the axes for each curve: {len(names)}, not {len(panels)}.")
    for name, ax in zip(names, panels, strict=False):
        _draw_curve(ax, fit, name, level, colour, label)
        if log:
            ax.set_ylabel(f"Effect on log {'odds' if fit.family == 'binomial' else 'count'}")
        else:
            ax.set_ylabel(f"{'Odds' if fit.family == 'binomial' else 'Rate'} ratio")
            scales.label_ticks(ax.yaxis)
    figure = canvas.figure_of(panels[0])
    if axes is None:
        figure.legend(handles=panels[0].collections[:2], loc="outside lower center", ncols=2)
    if label:
        keys = panels[0].get_legend_handles_labels()[0]
        panels[0].legend(handles=[key for key in keys if isinstance(key, Line2D)])
    return figure


def curve_panels(
    curves: pd.DataFrame,
    labels: Mapping[str, str],
    overlay: str,
    across: str | None = None,
    effect: str = "Effect on log count",
) -> Figure:
    """Draw a long table of ``covariate``, ``x`` and ``estimate``, and any ``lower`` and ``upper``.

    Each covariate in ``labels`` gets a panel for each value of the column ``across``, all on the
    same axes, and in each a line for each value of the column ``overlay``.
    """
    curves = curves[curves["covariate"].isin(list(labels))]
    styles = _line_styles(list(curves[overlay].unique()))
    parts = dict(list(curves.groupby(across, sort=False))) if across else {"": curves}
    rows = math.ceil(len(parts) / MOST_ACROSS)  # for each covariate
    if len(parts) == 1:
        figure = covariate_grid(len(labels))
        grid = np.array(figure.axes)[:, None]
        if across:
            figure.suptitle(plain(f"{across.capitalize()}: {next(iter(parts))}"))
    else:
        columns = math.ceil(len(parts) / rows)
        figure, grid = canvas.panels(len(labels) * rows * columns, columns, (2.9, 2.4), 0.6)
        grid = grid.reshape(len(labels), -1)
    for axes, (name, label) in zip(grid, labels.items(), strict=True):
        limits = _effect_limits(curves[curves["covariate"] == name])
        for ax, (title, part) in zip(axes, parts.items(), strict=False):
            ax.sharex(axes[0])
            ax.axhline(0, color=OUTLINE, linewidth=0.6)
            for key, curve in part[part["covariate"] == name].groupby(overlay, sort=False):
                _draw_rows(ax, curve, limits, styles[key])
            ax.set(xlabel="\n".join(map(plain, label.splitlines())), ylim=limits)
            ax.locator_params("x", nbins=5)
            ax.ticklabel_format(axis="x", scilimits=(-3, 4))
            if len(parts) > 1:
                ax.set_title(plain(title), loc="left")
        for spare in axes[len(parts) :]:
            spare.remove()
    keys: list[Any] = [Line2D([], [], **style) for style in styles.values()]
    if "lower" in curves:
        keys.append(Patch(color=OUTLINE, alpha=0.2, lw=0, label="95% simultaneous band"))
    columns = min(len(keys), int(figure.get_figwidth() / 2))
    figure.legend(handles=keys, loc="outside lower center", ncols=columns)
    figure.supylabel(effect, size="medium", multialignment="center")
    return figure


def covariate_grid(count: int) -> Figure:
    """A new figure with a panel for each of ``count`` covariates."""
    columns = min(count, 3) if count <= 9 else 4
    return canvas.panels(count, columns, (2.9 if count > 1 else 4.5, 2.3), 0.8)[0]


def tuning_path(fit: Fit) -> Figure:
    """Draw the criterion against each penalty that was searched, and ring the choice."""
    if fit.path.empty:
        raise InputError("This fit was solved at given penalties, so it has no tuning path.")
    path = fit.path
    if (path["stage"] == "both").any():  # every pair was tried: show the slices through the choice
        choice = path[path["chosen"]].iloc[0]
        path = pd.concat(
            path[path[held] == choice[held]].assign(stage=stage)
            for stage, held in [("sparsity", "roughness"), ("roughness", "sparsity")]
        )
    stages = list(path.groupby("stage", sort=False))
    panels = _panels(len(stages))
    for ax, (stage, tried) in zip(panels, stages, strict=True):
        best = tried.loc[tried["chosen"], "criterion"].min()
        tried = tried.sort_values(stage).assign(criterion=tried["criterion"] - best)
        ax.set_yscale("symlog", linthresh=10, linscale=2)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        chosen, failed = tried[tried["chosen"]], tried[~tried["converged"]]
        ax.plot(tried[stage], tried["criterion"], ".-", color=RST)
        ax.plot(
            chosen[stage], chosen["criterion"], "o", color=HIGH, ms=10, mfc="none", label="chosen"
        )
        if len(failed):
            ax.plot(failed[stage], failed["criterion"], "kx", label="not converged")
        if (tried[stage] > 0).all():
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(LogFormatter())  # short labels, for a narrow range
        ax.set(xlabel=f"{str(stage).capitalize()} penalty", ylabel="Criterion above the chosen")
        ax.legend(markerscale=0.7)
    return canvas.figure_of(panels[0])


def _panels(count: int) -> list[Axes]:
    """A new figure of ``count`` axes, in rows of up to four."""
    rows = math.ceil(count / 4)
    columns = math.ceil(count / rows)
    width = max(2.5, (canvas.WIDTH if count > 1 else 5) / columns)
    return list(canvas.panels(count, columns, (width, 2.2), 0.6)[1].flat[:count])


def _draw_curve(ax: Axes, fit: Fit, name: str, level: float, colour: str, key: str) -> None:
    curve = fit.curve(name, level)
    for band, prefix, alpha in [("simultaneous", "", 0.15), ("pointwise", "pointwise_", 0.3)]:
        lower, upper = curve[f"{prefix}lower"], curve[f"{prefix}upper"]
        label = f"{100 * level:g}% {band} band"
        ax.fill_between(curve["x"], lower, upper, color=colour, alpha=alpha, lw=0, label=label)
    unbounded = ~np.isfinite(curve["upper"] - curve["lower"])
    if unbounded.any():
        whole_height = ax.get_xaxis_transform()
        ax.fill_between(curve["x"], 0, 1, unbounded, color=NEUTRAL, transform=whole_height)
        ax.set_title("Grey: cannot be estimated", fontsize="small")
    ax.axhline(0, color=OUTLINE, linewidth=0.6)
    ax.plot(curve["x"], curve["estimate"], color=colour, label=plain(key))
    rug = np.quantile(fit.data[name].astype(float), np.linspace(0, 1, RUG_MARKS + 1))
    ax.vlines(rug, 0, 0.025, transform=ax.get_xaxis_transform(), color=OUTLINE, linewidth=0.5)
    ax.set_xlabel(plain(name))


def _line_styles(keys: list[str]) -> dict[Any, dict[str, Any]]:
    """A colour for each key: the methods' own, the palette's or, for many, a sequence."""
    own = {key: METHOD_COLOURS[key] for key in keys if key in METHOD_COLOURS}
    others = [key for key in keys if key not in own]
    free: Any = [colour for colour in PALETTE if colour not in own.values()]
    if len(others) > len(free):
        free = mpl.colormaps[SEQUENTIAL](np.linspace(0, 0.95, len(others)))
    colours = own | dict(zip(others, free, strict=False))
    return {
        key: {"color": colours[key], "label": plain(key), **DASHES.get(key, {})} for key in keys
    }


def _effect_limits(curves: pd.DataFrame) -> tuple[float, float]:
    low, high = curves["estimate"].min(), curves["estimate"].max()
    if "lower" in curves:
        low = max(curves["lower"].min(), low - BAND_REACH)
        high = min(curves["upper"].max(), high + BAND_REACH)
    margin = 0.05 * (high - low)
    return min(low - margin, -LEAST_REACH), max(high + margin, LEAST_REACH)


def _draw_rows(ax: Axes, curve: pd.DataFrame, limits: tuple[float, float], style: dict) -> None:
    if "lower" in curve:  # an unbounded band fills the panel
        lower, upper = (
            curve[side].replace([-np.inf, np.inf], limits) for side in ("lower", "upper")
        )
        ax.fill_between(curve["x"], lower, upper, color=style["color"], alpha=0.2, lw=0)
    ax.plot(curve["x"], curve["estimate"], **style)
