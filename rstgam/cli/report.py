"""The report: one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

import rstgam
from rstgam import plots
from rstgam.cli import display
from rstgam.cli.analysis import Analysis
from rstgam.cli.sketches import HEIGHT, WIDTH, sketches
from rstgam.plots.scales import rate_unit
from rstgam.plots.style import SETTINGS

TEMPLATE = Path(__file__).with_name("report.html")
MOST_ROWS = 500  # of the hotspots' table, each with a plot: more would make the page slow
MOST_NAMES = 40  # of a cluster's or a region's locations; the CSV files have all
MOST_NAMED = 5  # on the map; the names of more hotspots would hide it, so they get only numbers
RUNNERS_UP = 5  # shown after the hotspots, so that a reader sees how near the next ones came
DOTS_PER_INCH = 170  # of the maps' shapes: sharp at the page's width
DOUBTS = ("May have stopped reporting", "No count at the last time")  # lines of the record
# Labels stay text, which the browser draws in any script; equal input gives equal bytes.
SVG: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "rstgam"}


def render(analysis: Analysis, command: str, notes: list[str]) -> str:
    """The page for ``analysis``; ``notes`` are the warnings of the run."""
    fit, record = analysis.fit, analysis.inputs.record
    if analysis.windows is None:  # otherwise it has each window's already
        record = record + fit.model.record
    found, clusters = fit.hotspots(analysis.fdr), fit.clusters(analysis.fdr)
    shown, groups = found.head(MOST_ROWS), clusters["locations"].tolist()
    runners_up = fit.hotspots(1).iloc[len(found) : len(found) + RUNNERS_UP]
    notes = notes + [line for line in record if line.startswith(DOUBTS)]
    doubts = [text for text in fit.warnings if text not in fit.model.record]
    notes += [text for text in doubts if not any(text in note for note in notes)]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        fit=fit,
        headline=display.headline(analysis),
        record=[line for line in record if line not in notes],
        notes=notes,
        question=display.question(fit),
        unit=rate_unit(fit)[1],
        found=len(found),
        hotspots=_ranked(display.hotspot_rows(shown, analysis), first=1),
        hotspot_plots=sketches(fit, [[place] for place in shown.index], shown["onset"].tolist()),
        runners_up=_ranked(
            display.hotspot_rows(runners_up, analysis, timing=False), first=len(found) + 1
        ),
        clusters=display.group_rows(analysis, "cluster", MOST_NAMES),
        regions=_region_rows(analysis),
        cluster_plots=sketches(fit, groups, [None] * len(groups)),
        size=(WIDTH, HEIGHT),
        windows=None if analysis.windows is None else display.window_rows(analysis.windows),
        linear=display.effect_rows(fit),
        images=_images(analysis),
        command=command,
        version=rstgam.__version__,
    )


def _ranked(rows: pd.DataFrame, first: int) -> pd.DataFrame:
    """The rows after a column of their ranks, by which the map numbers them."""
    ranks = pd.Series(range(first, first + len(rows)), rows.index, name="rank")
    return pd.concat([ranks, rows], axis="columns")


def _region_rows(analysis: Analysis) -> pd.DataFrame:
    """The regions, each with its ratio's interval unless the fit was saved without one."""
    rows, found = display.group_rows(analysis, "region", MOST_NAMES), analysis.fit.regions()
    if "ratio_lower" in found:
        limits = zip(found["ratio_lower"], found["ratio_upper"], strict=True)
        rows["95% interval"] = [f"{lower:,.2f} to {upper:,.2f}" for lower, upper in limits]
    return rows


def _images(analysis: Analysis) -> dict[str, str]:
    fit, areas, labels = analysis.fit, analysis.inputs.areas, analysis.inputs.labels
    names = None if labels.empty else labels.iloc[:, 0]
    named = MOST_NAMED if len(fit.hotspots(analysis.fdr)) <= MOST_NAMED else 0
    with mpl.rc_context(SETTINGS | SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figures = {
            "hotspots": plots.hotspots(
                fit,
                fdr=analysis.fdr,
                areas=areas,
                labels=named,
                names=names,
                clusters=True,
                regions=True,
            ),
            "surface": plots.surface(fit, areas=areas, log=False),
            "error": plots.standard_error(fit, areas=areas, log=False),
            "diagnostics": plots.diagnostics(fit, areas=areas),
        }
        if fit.smooth:
            figures["curves"] = plots.curves(fit, log=False)
        return {name: _data_address(figure) for name, figure in figures.items()}


def _data_address(figure: Figure) -> str:
    for ax in figure.axes:
        for shapes in ax.collections:  # thousands of them would make a slow, heavy page
            shapes.set_rasterized(True)
    image = io.BytesIO()
    figure.savefig(
        image, format="svg", dpi=DOTS_PER_INCH, bbox_inches="tight", metadata={"Date": None}
    )
    plt.close(figure)
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
