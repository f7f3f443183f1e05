"""Box plots of study 1's errors, as in the paper's Figure 2."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from rstgam.plots import canvas
from rstgam.plots.style import METHOD_COLOURS, TRUTH

DESIGNS = {
    "strength": ("shift", "Shift in an outlier's mean (counts)"),
    "quantity": ("outliers", "Number of outliers"),
}
LABELS = {
    "mise_beta": r"MISE of $\beta$",
    "mise_beta_identified": r"MISE of $\beta$, identified",
    **{f"mise_alpha{k}": rf"MISE of $\alpha_{k}$" for k in range(1, 5)},
}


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
        ax.set(xlabel=label, ylabel=LABELS[measures[i]])
    for ax, design in zip(axes[0], designs, strict=True):
        ax.set_title(f"Varying {design}")
    axes[0, 0].legend().remove()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
