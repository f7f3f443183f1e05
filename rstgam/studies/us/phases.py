"""The flagged counts of the COVID phases: beside the paper's, and under other seeds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from rstgam import Fit
from rstgam.studies.us.data import CountyData
from rstgam.studies.us.windows import Windows, fit_window, fit_windows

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
    methods = {str(repeat): partial(fit, repeat=repeat) for repeat in range(1, repeats + 1)}
    flags = [first]
    if methods:
        refits = fit_windows(data, list(first), methods, days, **running)
        flags += [refits.by_county("flagged", name) for name in methods]
    return pd.DataFrame(
        {
            "window": window,
            "repeat": repeat,
            "flagged": found[window].sum(),
            "overlap": (found & first)[window].sum() / max((found | first)[window].sum(), 1),
        }
        for window in sorted(first)
        for repeat, found in enumerate(flags)
    )


def phase_table(summary: pd.DataFrame) -> pd.DataFrame:
    """RST-GAM's row for each window of ``summary``, beside the other fits' and the paper's."""
    fits = {method: rows.set_index("window") for method, rows in summary.groupby("method")}
    robust, converged = fits["RST-GAM"], ["converged", "tuning_converged"]
    table = robust[["start", "days", "counties", "cases", "flagged"]].assign(
        flagged_paper=robust.index.map(PAPER_FLAGGED).astype("Int64"),
        dispersion=robust["dispersion"],
        dispersion_nst=fits["NST-GAM"]["dispersion"],
        converged=robust[converged].all(axis=1),
        mobility=robust["mobility"],
    )
    if (published := fits.get("RST-GAM, published tuning")) is not None:
        table["flagged_published"] = published["flagged"]
        table["converged_published"] = published[converged].all(axis=1)
    return table.rename_axis("phase").reset_index()
