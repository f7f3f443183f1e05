"""The paper's model for US counties, and the tables that are kept of a fit."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rstgam import Fit, Mesh, fit
from rstgam.studies import windows
from rstgam.studies.scoring import TABULATED
from rstgam.studies.us.data import COVARIATES, CountyData

COLUMNS: dict[str, Any] = {
    "count": "cases",
    "location": "fips",
    "time": "date",
    "coords": ("lon", "lat"),
}
PAPER: dict[str, Any] = {"family": "poisson", "degree": 2, "knots": 2, "folds": 3}
METHODS: dict[str, dict[str, Any]] = {
    "RST-GAM": PAPER | {"tuning": "published"},
    "NST-GAM": PAPER | {"tuning": "published", "slack": "none"},
}
CURVE_RANGES = {"ratio": (0.1, 0.9), "wide_ratio": (0.01, 0.99)}  # as quantiles of the covariate
US_NAMES = {"locations": "counties", "times": "days"}  # of the columns about a fit


def fit_counties(
    table: pd.DataFrame, mesh: Mesh | None, smooth: Sequence[str] = COVARIATES, **options: Any
) -> Fit:
    """``rstgam.fit`` on a county table.

    Overdispersion and convergence are reported by ``describe`` rather than as warnings.
    """
    with warnings.catch_warnings(action="ignore", category=TABULATED):
        return fit(table, **COLUMNS, smooth=smooth, mesh=mesh, **options)


def describe(fitted: Fit) -> dict[str, Any]:
    """One row about a fit, as in ``county_summary``."""
    return {US_NAMES.get(name, name): value for name, value in windows.describe(fitted).items()}


def county_summary(fits: windows.Windows, data: CountyData) -> pd.DataFrame:
    """The summary of ``fits`` in counties and days, with the source of the mobility."""
    table = fits.summary.rename(columns=US_NAMES)
    return table.assign(start=table["start"].dt.strftime("%Y-%m-%d"), mobility=data.mobility_source)


def convergence_note(rows: pd.DataFrame, by: Sequence[str]) -> str:
    """Say which of ``describe``'s rows, named by the columns ``by``, failed to converge."""
    lines = [
        f"{', '.join(str(row[column]) for column in by)}: "
        + ("some fits in tuning" if row["converged"] else "THE FINAL FIT")
        + " did not converge."
        for _, row in rows[~(rows["converged"] & rows["tuning_converged"])].iterrows()
    ]
    return "\n".join(lines) or "Every fit converged, in tuning too."


def curve_table(fitted: Fit) -> pd.DataFrame:
    """Each centred curve at its covariate's percentiles 1 to 99, without the cost of bands."""
    table = windows.percentiles(fitted)
    grid = table.pivot(index="percentile", columns="covariate", values="x")
    return table.assign(estimate=fitted.effects(grid)[list(fitted.smooth)].melt()["value"])


def effect_sizes(curves: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Sum up each curve by ratios of expected counts.

    ``ratio`` sets the covariate's 90th percentile against its 10th, and ``wide_ratio`` its 99th
    against its 1st. ``spread`` is the highest over the lowest from the 10th to the 90th, which
    also sees a curve that rises and falls.
    """
    at = curves.pivot(index=[*by, "covariate"], columns="percentile", values="estimate")
    middle = at.loc[:, 10:90]
    spread = middle.max(axis=1) - middle.min(axis=1)
    return np.exp(
        pd.DataFrame({"ratio": at[90] - at[10], "wide_ratio": at[99] - at[1], "spread": spread})
    )


def effect_intervals(fitted: Fit) -> pd.DataFrame:
    """For each curve, the 95% limits of the ``ratio`` and ``wide_ratio`` of ``effect_sizes``."""
    limits = {}
    for ratio, quantiles in CURVE_RANGES.items():
        contrasts = pd.DataFrame(
            fitted.contrast(name, *fitted.data[name].quantile(list(quantiles)))
            for name in fitted.smooth
        )
        for side in ["lower", "upper"]:
            limits[f"{ratio}_{side}"] = np.exp(contrasts[side].to_numpy())
    return pd.DataFrame(limits, pd.Index(fitted.smooth, name="covariate"))
