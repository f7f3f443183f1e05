"""The paper's Figures 6 to 8 for the result of ``studies.fit_windows``, and the flags in time."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rstgam import Fit
from rstgam.cleaning import periods
from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.plots import canvas, lines, maps, scales
from rstgam.plots.outliers import MARKS
from rstgam.plots.style import HIGH, LOW, NEUTRAL, OUTLINE, SEQUENTIAL, TRUTH, plain

if TYPE_CHECKING:
    from rstgam.studies.windows import Windows

PANELS = {  # the maps of one window, for each value of ``show``
    "both": ["both"],
    "beside": ["surface", "flags"],
    "surface": ["surface"],
    "flags": ["flags"],
}
SIGNS = {"high": 1, "low": -1}  # of a slack
SIGN_COLOURS = ListedColormap([LOW, NEUTRAL, HIGH]).with_extremes(bad="white")
MAP_AREA, WIDEST_PAGE = 12.0, 14.0  # a map's square inches, and the inches of a row of maps
MOST_DATES = 30  # that are written along an axis
LEVEL_LETTERS = 40  # that fit side by side on it, without being turned upright
# Two windows have a gap between them if they are more than this many steps of time apart. It lies
# between one step and two, since months and years differ in length.
GAP_STEPS = 1.5
GAP: dict[str, Any] = {"facecolor": "white", "edgecolor": OUTLINE, "hatch": "////", "linewidth": 0}


def window_maps(
    fits: "Windows",
    areas: pd.Series | None = None,
    *,
    method: str | None = None,
    show: str = "both",
    log: bool = True,
    cmap: str = SEQUENTIAL,
    norm: Normalize | None = None,
    borders: Any = None,
    lonlat: bool | None = None,
) -> Figure:
    """Map each window's surface, on one colour scale, with its flagged locations (Figure 6).

    Parameters
    ----------
    areas
        Polygons by location, to fill. Without them each location is a dot.
    method
        By default the first.
    show
        "both" marks the flags on the surface, "beside" gives them a map of their own, and
        "surface" or "flags" leaves out the other.
    log
        False labels the colour bar in rates.
    borders
        Polygons to outline, such as states. Dots have the mesh's outline by default.
    lonlat
        Whether the polygons are in degrees; by default, if the fit's coordinates are.
    """
    if show not in PANELS:
        raise InputError(f"show is one of {name_some(map(repr, PANELS))}, not {show!r}.")
    method = fits.methods[0] if method is None else method
    surfaces, signs = (
        fits.by_location("surface", method),
        np.sign(fits.by_location("slack", method)),
    )
    own = list(fits.only(methods=[method]).fits.values())
    lonlat = own[0].columns.lonlat if lonlat is None else lonlat
    shapes = _shapes(own, areas, lonlat)
    norm = norm or maps.colour_scale(surfaces.to_numpy(float))
    if areas is None and borders is None:  # or the dots of two maps would run together
        borders = [own[0].mesh.outline]
    figure, axes = _map_grid(surfaces.shape[1], len(PANELS[show]), shapes, lonlat)
    width = figure.get_figwidth() / axes.shape[1]
    size = canvas.dot_area(len(shapes)) * (width / canvas.WIDTH)

    panels = [(window, layer) for window in surfaces for layer in PANELS[show]]
    for ax, (window, layer) in zip(axes.flat, panels, strict=False):
        if layer == "flags":
            _colour(ax, shapes, signs[window], SIGN_COLOURS, Normalize(-1, 1), size)
        else:
            _colour(ax, shapes, surfaces[window], plt.get_cmap(cmap), norm, size)
        if layer == "both":
            _mark(ax, shapes, signs[window], size)
        if borders is not None:
            canvas.draw_polygons(ax, borders, facecolor="none", edgecolor=OUTLINE, linewidth=0.3)
        title = plain(as_text(window))
        if layer != "surface":
            title += f": {signs[window].abs().sum():,.0f} flagged"
        ax.set_title(title, loc="left")

    if show != "flags":
        _surface_bar(
            figure, figure.axes, ScalarMappable(norm, cmap), own[0], log, bool(fits.reference)
        )
    sides = [side for side, sign in SIGNS.items() if (signs == sign).any(axis=None)]
    if sides and show != "surface":
        keys = [_flag_key(side, marked=show == "both") for side in sides]
        figure.legend(handles=keys, loc="outside upper right", ncols=2)
    if len(fits.methods) > 1:
        figure.suptitle(plain(method), x=0, ha="left")
    return figure


def window_curves(
    fits: "Windows",
    names: Sequence[str] | None = None,
    *,
    overlay: str = "method",
    bands: bool = True,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draw the curves of ``names``, by default all, with a column for each window (Figure 8).

    The methods are laid over each other, and a single window's curves fill a grid (Figure 7).
    ``overlay="window"`` lays the windows over each other instead. ``bands`` are simultaneous, at
    95%. ``labels`` are the covariates' names on the axes.
    """
    if overlay not in ("method", "window"):
        raise InputError(f"overlay is 'method' or 'window', not {overlay!r}.")
    curves, fitted = fits.curves, list(fits.curves["covariate"].unique())
    names = fitted if names is None else [names] if isinstance(names, str) else list(names)
    if (unknown := [name for name in names if name not in fitted]) or not names:
        raise InputError(
            f"There is no curve of {name_some(map(repr, unknown)) or 'any covariate'}. The curves "
            f"are: {name_some(fitted, 20) or 'none'}."
        )
    first = next(iter(fits.fits.values()))
    effect = f"Effect on log {'odds' if first.family == 'binomial' else 'count'}"
    return lines.curve_panels(
        curves.assign(window=curves["window"].map(as_text)).drop(
            columns=[] if bands else ["lower", "upper"]
        ),
        {name: (labels or {}).get(name, name) for name in names},
        overlay,
        across="window" if overlay == "method" else "method",
        effect=f"{effect},\nagainst the reference" if fits.reference else effect,
    )


def window_flags(
    fits: "Windows",
    *,
    method: str | None = None,
    fdr: float | None = None,
    names: pd.Series | None = None,
    most: int = 60,
) -> Figure:
    """Show which location was flagged in which window, with the earliest on top.

    ``method`` is by default the first. With an ``fdr``, dots mark the hotspots of the test too.
    ``names`` are labels by location. Of more than ``most`` locations, the hotspots and those with
    the largest sum of slacks are shown. A hatched column stands for times that lie between two
    windows and in neither.
    """
    method = fits.methods[0] if method is None else method
    slack = fits.by_location("slack", method)
    tested = pd.DataFrame(False, slack.index, slack.columns)
    if fdr is not None:
        found = fits.only(methods=[method]).collect(
            lambda fit: fit.hotspots(fdr).index.to_frame(index=False, name="location")
        )
        unfitted = pd.Index(found["location"].unique()).difference(slack.index)
        slack = slack.reindex(slack.index.append(unfitted))
        tested = tested.reindex(slack.index, fill_value=False)
        for window, rows in found.groupby("window"):
            tested.loc[rows["location"], window] = True
    shown, count = _standing_out(slack, tested, most)
    windows = [plain(as_text(window)) for window in slack]
    after_gap = _after_gap([fits.fits[window, method] for window in slack])
    columns = np.arange(len(windows)) + np.cumsum(after_gap)  # of the windows, among the gaps
    size = np.clip(3.5 + 0.4 * (columns[-1] + 1), 6, WIDEST_PAGE), 2.2 + 0.17 * len(shown)
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    title = f"{len(shown)} of the {count:,} locations" if count > most else "Locations"
    title = f"{title} that stand out" if count else "No location stands out"
    ax.set_title(f"{title}: {plain(method)}" if len(fits.methods) > 1 else title, loc="left")
    if not count:
        ax.set_axis_off()
        return figure

    signs = np.sign(slack.loc[shown].to_numpy(float))
    cells = np.full((len(shown), columns[-1] + 1), np.nan)
    cells[:, columns] = signs
    ax.pcolormesh(cells, cmap=SIGN_COLOURS, vmin=-1, vmax=1, edgecolor="white", linewidth=0.6)
    keys = [_flag_key(side, marked=False) for side, sign in SIGNS.items() if (signs == sign).any()]
    keys.append(Patch(color=NEUTRAL, label="Not flagged"))
    if np.isnan(signs).any():
        keys.append(Patch(facecolor="white", edgecolor=OUTLINE, label="No data"))
    for column in columns[after_gap]:
        ax.axvspan(column - 1, column, **GAP)
    if after_gap.any():
        keys.append(Patch(label="Times in no window", **GAP))
    if fdr is not None:
        row, window = np.nonzero(tested.loc[shown].to_numpy())
        label = f"Hotspot (FDR {100 * fdr:g}%)"
        keys += ax.plot(columns[window] + 0.5, row + 0.5, "o", color=TRUTH, ms=4, label=label)
    known = {} if names is None else names.dropna()
    places = [plain(f"{known.get(place, place)!s:.35}") for place in shown]
    every = math.ceil((columns[-1] + 1) / MOST_DATES)
    turn = 90 if len("  ".join(windows)) > LEVEL_LETTERS else 0
    ax.set_yticks(np.arange(len(shown)) + 0.5, places, size="small")
    ax.set_xticks(columns[::every] + 0.5, windows[::every], rotation=turn)
    ax.set(xlabel="Window", ylim=(len(shown), 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure


def _after_gap(fits: list[Fit]) -> np.ndarray:
    """For each window's fit, whether some time lies between it and the window before it.

    Times that are only names, with no distance between them, show no gap.
    """
    after_gap = np.zeros(len(fits), dtype=bool)
    if any(fit.columns.time is None for fit in fits):
        return after_gap
    own = [fit.data[fit.columns.time].drop_duplicates() for fit in fits]
    times = periods.read(pd.concat(own, ignore_index=True))
    if times.unit in ("", "labels") or len(times.start) < 2:
        return after_gap
    step = times.start.sort_values().diff().min()
    window = np.repeat(np.arange(len(fits)), [len(each) for each in own])
    by_window = pd.Series(times.start[times.codes]).groupby(window)
    return (by_window.min() - by_window.max().shift() > GAP_STEPS * step).to_numpy()


def _standing_out(slack: pd.DataFrame, tested: pd.DataFrame, most: int) -> tuple[pd.Index, int]:
    """The ``most`` locations that stand out most, by their first window; and how many do at all."""
    marked = slack.abs().gt(0) | tested
    ranks = pd.DataFrame(
        {
            "tested": tested.sum(axis=1),
            "slack": slack.abs().sum(axis=1),
            "first": marked.to_numpy().argmax(axis=1),
        }
    )[marked.any(axis=1)]
    largest = ranks.sort_values(["tested", "slack"], ascending=False).head(most)
    return largest.sort_values("first", kind="stable").index, len(ranks)


def _shapes(fits: list[Fit], areas: pd.Series | None, lonlat: bool) -> pd.Series:
    """By location, its polygon or its point."""
    if areas is None:
        points = [
            pd.Series(shapely.points(canvas.points_of(fit)), fit.locations.index) for fit in fits
        ]
        every = pd.concat(points)
        return every[~every.index.duplicated()]
    for fit in fits:
        canvas.check_areas(areas, fit.locations.index)
    return canvas.areas_of(fits[0], areas) if lonlat else areas


def _map_grid(
    windows: int, each: int, shapes: pd.Series, lonlat: bool
) -> tuple[Figure, np.ndarray]:
    """Bare axes in the region's proportions, on a page that is about square or a row a window."""
    west, south, east, north = shapely.total_bounds(shapes.to_numpy())
    stretch = canvas.stretch(south, north, lonlat)
    height_over_width = np.clip(stretch * (north - south) / (east - west), 0.3, 2)
    columns = (
        each if each > 1 else min(windows, max(3, round(np.sqrt(height_over_width * windows))))
    )
    width = min(np.sqrt(MAP_AREA / height_over_width), WIDEST_PAGE / columns)
    panel = max(width, 0.8 * canvas.WIDTH / columns), height_over_width * width + 0.3
    figure, axes = canvas.panels(windows * each, columns, panel, 1.0)
    for ax in figure.axes:
        ax.set(aspect=stretch, xmargin=0.03, ymargin=0.03, xticks=[], yticks=[])
        ax.set_axis_off()
    return figure, axes


def _colour(
    ax: Axes, shapes: pd.Series, values: pd.Series, cmap: Colormap, norm: Normalize, size: float
) -> None:
    """Fill the polygons, or draw the points as dots. What has no value is grey."""
    if shapely.get_dimensions(shapes.iloc[0]):
        maps.fill_areas(ax, shapes, values, cmap, norm)
        return
    x, y = shapely.get_coordinates(shapes.to_numpy()).T
    numbers, cmap = values.reindex(shapes.index), cmap.with_extremes(bad=NEUTRAL)
    ax.scatter(x, y, 2 * size, numbers, cmap=cmap, norm=norm, lw=0, plotnonfinite=True)


def _mark(ax: Axes, shapes: pd.Series, signs: pd.Series, size: float) -> None:
    for side, (colour, marker) in MARKS.items():
        chosen = shapes.loc[signs.index[signs == SIGNS[side]]].to_numpy()
        if len(chosen):
            x, y = shapely.get_coordinates(shapely.point_on_surface(chosen)).T
            ax.scatter(
                x,
                y,
                canvas.LEAST_MARK + 1.5 * size,
                color=colour,
                marker=marker,
                edgecolor="white",
                lw=0.5,
            )


def _flag_key(side: str, marked: bool) -> Any:
    (colour, marker), label = MARKS[side], f"Flagged as {side}"
    if marked:
        return Line2D([], [], color=colour, marker=marker, linestyle="", label=label)
    return Patch(color=colour, label=label)


def _surface_bar(
    figure: Figure,
    axes: list[Axes],
    colours: ScalarMappable,
    fit: Fit,
    log: bool,
    at_reference: bool,
) -> None:
    """One colour bar below ``axes``. ``at_reference`` is whether the covariates are held fixed."""
    per, unit = scales.rate_unit(fit, np.exp(np.mean(colours.get_clim())))
    label = scales.surface_label(fit) if log else f"{fit.columns.count} {unit}".strip()
    label = f"{label}, at the covariates' reference" if at_reference else label
    bar = figure.colorbar(
        colours, ax=axes, label=plain(label), location="bottom", shrink=0.7, aspect=35, pad=0.02
    )
    if not log:
        scales.label_ticks(bar.ax.xaxis, per, share=fit.family == "binomial")
