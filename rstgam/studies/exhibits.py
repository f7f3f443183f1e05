"""The layouts of the paper's Table 1 and Figure 2, for any methods and scenarios."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rstgam.plots import canvas, style
from rstgam.studies.scoring import measures_of, summarise

Measures = Sequence[str] | Mapping[str, str]
BY = ["scenario", "method"]
LABELS = {
    "mise_beta": "MISE of β",
    "mise_beta_identified": "MISE of β, identified",
    **{
        f"mise_alpha{k}": f"MISE of \N{GREEK SMALL LETTER ALPHA}{'₁₂₃₄'[k - 1]}"
        for k in range(1, 5)
    },
    "slack_error": "Slack error",
    "fpr": "FPR",
    "fnr": "FNR",
}
COLOURS = [style.GREEN, style.ORANGE, style.PINK, style.SKY, style.OUTLINE, style.RST, style.NST]
BOX_INCHES, LETTERS_PER_INCH = 0.3, 11  # the room for one box, and for a scenario's name under it
FEW_DECADES = 1000  # within this ratio, a log axis has room for labels at 1, 2 and 5
PANEL_INCHES, MARGIN_INCHES = 2.3, 0.7  # a panel's height, and the room for the legend and names


def score_table(scores: pd.DataFrame, measures: Measures, **contrast: Any) -> pd.DataFrame:
    """Cells of "mean (SE)": a row for each scenario, and each method's ``measures`` side by side.

    ``measures`` are columns of ``scores``, or a dict from those to their headings. ``against`` and
    ``ratio`` are as in ``summarise``. A mean that lacks some replicates says how many it has.
    """
    labels = _labels(scores, measures)
    cells = summarise(scores, BY, measures=list(labels), text=True, **contrast)
    for name in labels:
        counts = cells.get(f"{name}_n", cells["replicates"])
        short = counts.between(1, cells["replicates"] - 1)
        cells[name] = cells[name].mask(short, cells[name] + ", n = " + counts.astype(str))
    of_method = {
        method: rows.set_index("scenario")[list(labels)].rename(columns=labels)
        for method, rows in cells.groupby("method", sort=False)
    }
    table = pd.concat(of_method, axis=1).reindex(cells["scenario"].unique())
    return table.fillna("").rename_axis("Scenario")


def boxplots(scores: pd.DataFrame, measures: Measures) -> Figure:
    """The replicates' scores by scenario and method, with a panel for each of the ``measures``.

    ``measures`` are columns of ``scores``, or a dict from those to their labels.
    """
    labels = _labels(scores, measures)
    scenarios, methods = scores["scenario"].unique(), scores["method"].unique()
    longest_word = max(len(word) for name in scenarios for word in str(name).split() or [""])
    room = max(BOX_INCHES * (len(methods) + 1), longest_word / LETTERS_PER_INCH)
    width = max(canvas.WIDTH, room * len(scenarios))
    figure, axes = canvas.panels(
        len(labels), 1, (width, PANEL_INCHES), margin=MARGIN_INCHES, sharex=True
    )
    for ax, (measure, label) in zip(axes.flat, labels.items(), strict=True):
        draw_boxes(ax, scores, "scenario", measure, order=scenarios, legend=ax is axes[0, 0])
        ax.set(xlabel="", ylabel=label)
    letters = int(LETTERS_PER_INCH * width / len(scenarios))
    names = [textwrap.fill(str(name), letters, break_long_words=False) for name in scenarios]
    axes[-1, 0].set_xticks(range(len(scenarios)), names)
    figure.align_ylabels()
    legend_above(figure, axes[0, 0])
    return figure


def draw_boxes(ax: Axes, scores: pd.DataFrame, x: str, measure: str, **options: Any) -> None:
    """A box for each method at each ``x``, on a log scale unless that would hide a score."""
    import seaborn as sns  # here, since it would slow the start of every worker by half

    colours = _colours(scores["method"].unique())
    sns.boxplot(
        scores.reset_index(drop=True),
        x=x,
        y=measure,
        hue="method",
        hue_order=list(colours),
        palette=colours,
        orient="x",
        dodge=True,
        log_scale=bool(scores[measure].min() > 0),
        fill=False,
        gap=0.15,
        fliersize=2.5,
        linewidth=1.1,
        ax=ax,
        **options,
    )
    if ax.get_yscale() == "log" and scores[measure].max() < FEW_DECADES * scores[measure].min():
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())


def legend_above(figure: Figure, ax: Axes) -> None:
    """Move the legend of ``ax`` above all the panels."""
    ax.legend().remove()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _colours(methods: Iterable[str]) -> dict[str, str]:
    """The paper's two methods keep their colours, and the others take those that are left."""
    taken = {name: style.METHOD_COLOURS.get(name) for name in methods}
    spare = cycle(colour for colour in COLOURS if colour not in taken.values())
    return {name: colour or next(spare) for name, colour in taken.items()}


def _labels(scores: pd.DataFrame, measures: Measures) -> dict[str, str]:
    labels = measures if isinstance(measures, Mapping) else LABELS
    return {name: labels.get(name, name) for name in measures_of(scores, BY, measures)}
