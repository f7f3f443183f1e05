"""The opening picture of the method's tour, and its scores."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from rstgam import Fit, plots
from rstgam.plots import canvas, maps, style
from rstgam.studies import horseshoe
from rstgam.studies.scoring import score_fit


def overview(table: pd.DataFrame, fits: Mapping[str, Fit]) -> Figure:
    """The simulated counts and RST-GAM's flags, above the true surface and the two estimates."""
    robust = fits["RST-GAM"]
    mosaic: list = [
        3 * ["counts"] + 3 * ["flags"],
        2 * ["truth"] + 2 * ["NST-GAM"] + 2 * ["RST-GAM"],
    ]
    figure, axes = plt.subplot_mosaic(
        mosaic,
        figsize=(10, 4.3),
        height_ratios=[1.35, 1],
        layout="constrained",
    )
    places = table.groupby("location").first()
    x, y, planted = places["x"], places["y"], places["true_slack"] > 0
    totals = robust.locations["observed"].clip(lower=1).sort_values()
    dots = canvas.fit_axes(robust, axes["counts"]).scatter(
        x[totals.index], y[totals.index], 9, totals, cmap="magma_r", norm=LogNorm(), linewidth=0
    )
    canvas.draw_outline(axes["counts"], robust.mesh.outline)
    canvas.add_colorbar(axes["counts"], dots, "Total count")
    plots.flagged(robust, axes["flags"])
    axes["flags"].scatter(x[planted], y[planted], 75, "none", edgecolors=style.TRUTH, lw=0.5)

    # Fitted curves are centred, so a fitted surface also holds the true curves' means.
    offset = sum(table[f"true_{name}"].mean() for name in robust.smooth)
    grid = maps.subdivide(robust.mesh)
    level = horseshoe.surface(grid.x, grid.y) + offset
    scale = Normalize(level.min(), level.max())
    canvas.fit_axes(robust, axes["truth"]).tripcolor(
        grid, level, cmap=style.SEQUENTIAL, norm=scale, rasterized=True
    )
    canvas.draw_outline(axes["truth"], robust.mesh.outline)
    for name, fit in fits.items():
        plots.surface(fit, axes[name], norm=scale, colorbar=name == "RST-GAM")

    flagged = robust.locations["flagged"]
    titles = {
        "counts": f"Synthetic counts at {len(places):,} locations, with {planted.sum()} outliers",
        "flags": f"Flagged (triangles): {(flagged & planted).sum()} true outliers (rings), "
        f"{(flagged & ~planted).sum()} false",
        "truth": "True surface",
        "NST-GAM": "Fitted without slack (NST-GAM)",
        "RST-GAM": "Fitted with slack (RST-GAM)",
    }
    for name, title in titles.items():
        axes[name].set_title(title)
        axes[name].label_outer()
    return figure


def scores(table: pd.DataFrame, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's errors against the truth in ``table``, by method."""
    rows = {name: score_fit(fit, table) for name, fit in fits.items()}
    return pd.DataFrame(rows).T.rename_axis("method")
