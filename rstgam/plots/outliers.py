"""Maps of the locations that stand out: by their slack, or by the hotspot test."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from rstgam import Fit
from rstgam.plots import canvas
from rstgam.plots.style import BLUE, HIGH, LOW, NEUTRAL, ORANGE, TRUTH, plain

MARKS = {"high": (HIGH, "^"), "low": (LOW, "v")}
QUIET = "#BBBBBB"


def flagged(fit: Fit, ax: Axes | None = None, *, areas: pd.Series | None = None) -> Figure:
    """Map the locations whose slack is not zero, which is the paper's rule for outliers.

    They are marked points, or filled ``areas`` (shapely polygons by location).
    """
    slack = fit.locations["slack"]
    ax = canvas.fit_axes(fit, ax)
    _mark(ax, fit, areas, {"high": slack.index[slack > 0], "low": slack.index[slack < 0]})
    ax.set_title(f"Flagged by slack: {(slack != 0).sum():,} of {len(slack):,} locations")
    return canvas.figure_of(ax)


def hotspots(
    fit: Fit,
    ax: Axes | None = None,
    *,
    fdr: float = 0.05,
    areas: pd.Series | None = None,
    labels: int = 5,
    names: pd.Series | None = None,
    clusters: bool = False,
    regions: bool = False,
) -> Figure:
    """Map ``fit.hotspots(fdr)`` as points or filled ``areas``, and label the top ``labels``.

    A label is the location's entry in ``names``, or its identifier. One that would cover a label
    of higher rank is left off. ``clusters=True`` also outlines and numbers ``fit.clusters(fdr)``,
    and ``regions=True`` does so for ``fit.regions()``.
    """
    found = fit.hotspots(fdr)
    ax = canvas.fit_axes(fit, ax)
    _mark(ax, fit, areas, {side: found.index[found["direction"] == side] for side in MARKS})
    _name(ax, fit, found.index[:labels], names)
    title = f"Hotspots: {len(found):,} of {len(fit.locations):,} (FDR {100 * fdr:g}%)"
    if clusters and len(groups := fit.clusters(fdr)["locations"]):
        canvas.draw_groups(ax, fit, areas, groups, "C", facecolor=(ORANGE, 0.25), edgecolor=TRUTH)
        title += f"; clusters, outlined: {len(groups):,}"
    if regions and len(groups := fit.regions()["locations"]):
        canvas.draw_groups(ax, fit, areas, groups, "R", facecolor="none", edgecolor=BLUE, lw=1.6)
        title += f"; regions, in blue: {len(groups):,}"
    ax.set_title(title)
    return canvas.figure_of(ax)


def _mark(ax: Axes, fit: Fit, areas: pd.Series | None, sides: dict[str, pd.Index]) -> None:
    """Draw every location in grey, and those in ``sides`` in the colour of their side."""
    everywhere, points = fit.locations.index, canvas.points_of(fit)
    size = canvas.dot_area(len(points))
    if areas is None:
        canvas.draw_outline(ax, fit.mesh.outline)
        ax.scatter(points[:, 0], points[:, 1], s=size, color=QUIET, linewidth=0)
    else:
        areas = canvas.areas_of(fit, areas)
        fill = np.where(areas.index.isin(everywhere), NEUTRAL, "white")
        canvas.draw_polygons(ax, areas, facecolor=fill, edgecolor=QUIET, linewidth=0.3)
    shown = {side: MARKS[side] for side, chosen in sides.items() if len(chosen)}
    for side, (colour, marker) in shown.items():
        if areas is None:
            x, y = points[everywhere.isin(sides[side])].T
            ax.scatter(x, y, s=20 + size, color=colour, marker=marker, linewidth=0, label=side)
        else:
            canvas.draw_polygons(ax, areas.loc[sides[side]], color=colour, linewidth=0.3)
            ax.plot([], [], "s", color=colour, label=side)
    if "low" in shown:  # one colour alone needs no key
        ax.legend(title="Counts", loc="upper left", bbox_to_anchor=(1, 1))


def _name(ax: Axes, fit: Fit, locations: pd.Index, names: pd.Series | None) -> None:
    """Write a label above each of ``locations``, where there is room."""
    ax.apply_aspect()
    taken: list[Bbox] = []
    points = canvas.points_of(fit)[fit.locations.index.get_indexer(locations)]
    for location, (x, y) in zip(locations, points, strict=True):
        name = location if names is None else names.dropna().get(location, location)
        label = ax.annotate(
            plain(f"{name!s:.30}"),
            (x, y),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
            in_layout=False,
        )
        box = label.get_window_extent()
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
