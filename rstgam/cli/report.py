"""The report: one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rstgam
from rstgam import plots
from rstgam.cli import display
from rstgam.cli.analysis import Analysis
from rstgam.plots.style import SETTINGS

TEMPLATE = Path(__file__).with_name("report.html")
MOST_ROWS, RUNNERS_UP = 500, 5
# Labels stay text, which the browser draws in any script; equal input gives equal bytes.
SVG: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "rstgam"}


def render(
    analysis: Analysis, areas: pd.Series | None, fdr: float, command: str, notes: list[str]
) -> str:
    """The page for ``analysis``; ``notes`` are the warnings of the run."""
    fit, found = analysis.fit, len(analysis.latest)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        fit=fit,
        headline=display.headline(analysis, fdr),
        notes=notes,
        found=found,
        hotspots=display.hotspot_rows(analysis.latest.head(MOST_ROWS), analysis),
        runners_up=display.hotspot_rows(fit.hotspots(1)[found : found + RUNNERS_UP], analysis),
        windows=None if analysis.windows is None else display.window_rows(analysis.windows),
        linear=_linear_rows(fit),
        images=_images(analysis, areas, fdr),
        command=command,
        version=rstgam.__version__,
    )


def _linear_rows(fit: rstgam.Fit) -> pd.DataFrame:
    effects = fit.linear_effects()
    with np.errstate(over="ignore"):
        ratios = np.exp(effects[["estimate", "lower", "upper"]])
    columns = {
        "effect": effects["estimate"].map("{:.3g}".format),
        "standard error": effects["standard_error"].map("{:.2g}".format),
        "rate ratio": ratios["estimate"].map("{:.3g}".format),
        "95% interval": [f"{row.lower:.3g} to {row.upper:.3g}" for row in ratios.itertuples()],
    }
    return pd.DataFrame(columns).reset_index()


def _images(analysis: Analysis, areas: pd.Series | None, fdr: float) -> dict[str, str]:
    fit, labels = analysis.fit, analysis.labels
    names = None if labels.empty else labels.iloc[:, 0]
    with mpl.rc_context(SETTINGS | SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figures = {
            "hotspots": plots.hotspots(fit, fdr=fdr, areas=areas, names=names),
            "surface": plots.surface(fit, areas=areas),
            "error": plots.standard_error(fit, areas=areas),
            "diagnostics": plots.diagnostics(fit, areas=areas),
        }
        if fit.smooth:
            figures["curves"] = plots.curves(fit)
        return {name: _data_address(figure) for name, figure in figures.items()}


def _data_address(figure: Figure) -> str:
    for ax in figure.axes:
        for shapes in ax.collections:  # thousands of them would make a slow, heavy page
            shapes.set_rasterized(True)
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=170, bbox_inches="tight", metadata={"Date": None})
    plt.close(figure)
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
