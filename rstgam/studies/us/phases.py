"""The flagged counts of the COVID phases: beside the paper's, and under other seeds."""

import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd

from rstgam.errors import OverdispersionWarning
from rstgam.interface.fit import Fit
from rstgam.studies.tasks import run_tasks
from rstgam.studies.us.data import CountyData
from rstgam.studies.us.windows import Windows, fit_window
from rstgam.tables.mesh import Mesh

PAPER_FLAGGED = {"early": 31, "peak": 618, "stabilization": 451}


def seed_table(
    data: CountyData,
    fits: Windows,
    repeats: int,
    fit: Callable[..., Fit] = fit_window,
    **running: Any,
) -> pd.DataFrame:
    """Refit RST-GAM's windows with ``repeats`` other seeds, as ``fit(table, mesh, repeat=)``.

    Repeat 0 is ``fits`` itself.
    ``overlap`` is Jaccard's index: of the counties flagged by this seed or the first, the share
    flagged by both.
    """
    first, days = fits.by_county("flagged"), int(fits.summary["days"].iloc[0])
    others = [(window, repeat) for window in first for repeat in range(1, repeats + 1)]
    tasks = [
        {"table": data.window(window, days), "mesh": data.mesh, "repeat": repeat, "fit": fit}
        for window, repeat in others
    ]
    flags = {(window, 0): first[window] for window in first}
    flags |= zip(others, run_tasks(_flags, tasks, label="seeds", **running), strict=True)
    return pd.DataFrame(
        {
            "window": window,
            "repeat": repeat,
            "flagged": found.sum(),
            "overlap": (found & first[window]).sum() / max((found | first[window]).sum(), 1),
        }
        for (window, repeat), found in sorted(flags.items())
    )


def phase_table(summary: pd.DataFrame) -> pd.DataFrame:
    """RST-GAM's row for each window of ``summary``, beside the other fits' and the paper's."""
    fits = {method: rows.set_index("window") for method, rows in summary.groupby("method")}
    table = fits["RST-GAM"][["start", "days", "counties", "cases", "flagged"]].copy()
    converged = ["converged", "tuning_converged"]
    published = fits.get("RST-GAM, published tuning")
    if published is not None:
        table["flagged_published"] = published["flagged"]
    table["flagged_paper"] = table.index.map(PAPER_FLAGGED).astype("Int64")
    table["dispersion"] = fits["RST-GAM"]["dispersion"]
    table["dispersion_nst"] = fits["NST-GAM"]["dispersion"]
    table["converged"] = fits["RST-GAM"][converged].all(axis=1)
    if published is not None:
        table["converged_published"] = published[converged].all(axis=1)
    table["mobility"] = fits["RST-GAM"]["mobility"]
    return table.rename_axis("phase").reset_index()


def _flags(table: pd.DataFrame, mesh: Mesh, repeat: int, fit: Callable[..., Fit]) -> pd.Series:
    with warnings.catch_warnings(action="ignore", category=OverdispersionWarning):
        return fit(table, mesh, repeat=repeat).locations["flagged"]
