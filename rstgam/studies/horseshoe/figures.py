"""Box plots of study 1's errors, as in the paper's Figure 2."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rstgam.plots import canvas
from rstgam.plots.style import TRUTH
from rstgam.studies.exhibits import LABELS, draw_boxes, legend_above

DESIGNS = {
    "strength": ("shift", "Shift in an outlier's mean (counts)"),
    "quantity": ("outliers", "Number of outliers"),
}
SLOT = 0.8  # seaborn gives the boxes at one position this width, in equal shares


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
    methods = rows["method"].unique()
    offsets = {name: SLOT * ((k + 0.5) / len(methods) - 0.5) for k, name in enumerate(methods)}
    figure, axes = canvas.panels(
        len(measures) * len(designs), len(designs), (4.6, 2.9), sharey="row", sharex="col"
    )
    for (i, j), ax in np.ndenumerate(axes):
        column, label = DESIGNS[designs[j]]
        of_design = rows[rows["design"] == designs[j]]
        draw_boxes(ax, of_design, column, measures[i], formatter="{:g}".format, legend=i == j == 0)
        if printed is not None and measures[i] in printed:
            shown = layout[layout["design"] == designs[j]]
            means = shown.assign(place=shown[column].rank() - 1).merge(printed)
            x = means["place"] + means["method"].map(offsets)
            ax.scatter(
                x, means[measures[i]], 16, TRUTH, marker="D", label="the paper's mean", zorder=3
            )
        ax.set(xlabel=label, ylabel=LABELS.get(measures[i], measures[i]))
    for ax, design in zip(axes[0], designs, strict=True):
        ax.set_title(f"Varying {design}")
    legend_above(figure, axes[0, 0])
    return figure
