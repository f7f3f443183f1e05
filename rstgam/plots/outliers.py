"""Maps of the locations that stand out: by their slack, or by the hotspot test."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rstgam import Fit
from rstgam.plots import canvas
from rstgam.plots.labels import label_points
from rstgam.plots.style import BLUE, HIGH, LOW, NEUTRAL, ORANGE, TRUTH

MARKS = {"high": (HIGH, "^"), "low": (LOW, "v")}  # each side's colour and marker
QUIET = "#BBBBBB"  # of the locations that do not stand out
CLUSTER: dict[str, Any] = {"facecolor": (ORANGE, 0.25), "edgecolor": TRUTH}
REGION: dict[str, Any] = {"facecolor": "none", "edgecolor": BLUE, "linewidth": 1.6}
MOST_NUMBERED = 100  # more numbers than this would hide the map
LONGEST_NAME = 30  # letters
BELOW_AXIS = 4  # the legend's distance from the map, in lines of its text: past the axis's label


def flagged(fit: Fit, ax: Axes | None = None, *, areas: pd.Series | None = None) -> Figure:
    """Map the locations whose slack is not zero, which is the paper's rule for outliers.

    They are marked points, or filled ``areas`` (shapely polygons by location).
    """
    slack = fit.locations["slack"]
    ax = canvas.fit_axes(fit, ax)
    sides = {"high": slack.index[slack > 0], "low": slack.index[slack < 0]}
    _draw_locations(ax, fit, areas, sides)
    if len(sides["low"]):  # the title explains a single colour
        keys = [_side_key(side, side, areas) for side in sides if len(sides[side])]
        ax.legend(handles=keys, title="Counts", loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_title(f"Locations flagged by slack: {(slack != 0).sum():,} of {len(slack):,}")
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
    """Map ``fit.hotspots(fdr)`` as points or filled ``areas``, numbered by their rank from 1.

    The first ``labels`` are also named, by their entry in ``names`` or their identifier. At most
    100 are numbered, and the title says if any is not. ``clusters=True`` also outlines and numbers
    ``fit.clusters(fdr)``, and ``regions=True`` does so for ``fit.regions()``.
    """
    found = fit.hotspots(fdr)
    ax = canvas.fit_axes(fit, ax)
    sides = {side: found.index[found["direction"] == side] for side in MARKS}
    _draw_locations(ax, fit, areas, sides)
    meanings = {"high": "Hotspot, with its rank", "low": "Lower than expected"}
    keys = [_side_key(side, meanings[side], areas) for side in sides if len(sides[side])]
    keys.append(_key("Not a hotspot", QUIET if areas is None else NEUTRAL, "o", areas))
    if clusters and len(groups := fit.clusters(fdr)["locations"]):
        canvas.draw_groups(ax, fit, areas, groups, "C", **CLUSTER)
        keys.append(Patch(label="Cluster (C)", **CLUSTER))
    if regions and len(groups := fit.regions()["locations"]):
        canvas.draw_groups(ax, fit, areas, groups, "R", **REGION)
        keys.append(Patch(label="Region (R)", **REGION))
    ax.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=BELOW_AXIS,
        ncols=4,
        fontsize="small",
    )
    title = f"Hotspots: {len(found):,} of {len(fit.hotspots(1)):,} (FDR {100 * fdr:g}%)"
    placed = found.index.isin(canvas.tested_points(fit).index)
    if not placed.all():
        title += f"; with no position: {(~placed).sum():,}"
    ax.set_title(title)
    numbered = _number(ax, fit, found.index[:MOST_NUMBERED], labels, names)
    if numbered < placed.sum():
        ax.set_title(f"{title}; there is room to number {numbered}")
    return canvas.figure_of(ax)


def _draw_locations(
    ax: Axes, fit: Fit, areas: pd.Series | None, sides: dict[str, pd.Index]
) -> None:
    """Draw every location in grey, and those in ``sides`` in the colour of their side.

    Those have a white edge, which keeps neighbours apart.
    """
    tested = canvas.tested_points(fit)
    everywhere, points = tested.index, tested.to_numpy()
    size = canvas.dot_area(len(points))
    if areas is None:
        canvas.draw_outline(ax, fit.mesh.outline)
        ax.scatter(points[:, 0], points[:, 1], s=size, color=QUIET, linewidth=0)
    else:
        areas = canvas.areas_of(fit, areas)
        fill = np.where(areas.index.isin(everywhere), NEUTRAL, "white")
        canvas.draw_polygons(ax, areas, facecolor=fill, edgecolor=QUIET, linewidth=0.3)
    for side, chosen in sides.items():
        if chosen.empty:
            continue
        colour, marker = MARKS[side]
        style: dict[str, Any] = {"facecolor": colour, "edgecolor": "white"}
        if areas is None:
            x, y = points[everywhere.isin(chosen)].T
            ax.scatter(x, y, s=canvas.LEAST_MARK + size, marker=marker, linewidth=0.4, **style)
        else:
            edge = 0.3 if len(areas) > canvas.MANY_AREAS else 0.9
            canvas.draw_polygons(ax, areas[areas.index.isin(chosen)], linewidth=edge, **style)


def _side_key(side: str, label: str, areas: pd.Series | None) -> Artist:
    return _key(label, *MARKS[side], areas)


def _key(label: str, colour: str, marker: str, areas: pd.Series | None) -> Artist:
    """A legend's entry: the marker on a map of points, and a patch on one of ``areas``."""
    if areas is None:
        return Line2D([], [], color=colour, marker=marker, linestyle="", label=label)
    return Patch(color=colour, label=label)


def _number(ax: Axes, fit: Fit, ranked: pd.Index, named: int, names: pd.Series | None) -> int:
    """Label the ``ranked`` locations, the first ``named`` by name too; return how many had room."""
    points = canvas.tested_points(fit)
    placed = ranked[ranked.isin(points.index)]
    if placed.empty:
        return 0
    known = {} if names is None else names.dropna()
    texts = [
        f"{rank} {str(known.get(place, place))[:LONGEST_NAME]}" if rank <= named else str(rank)
        for rank, place in enumerate(ranked, 1)
        if place in placed
    ]
    return label_points(ax, points.loc[placed].to_numpy(), texts)
