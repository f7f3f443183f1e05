"""Fit horseshoe data as the paper does, or knowing the outliers."""

from typing import Any

import numpy as np
import pandas as pd

import rstgam
from rstgam.studies.horseshoe.data import COLUMNS, mesh

PAPER = {"family": "poisson", "degree": 2, "knots": 4, "folds": 2, "tuning": "published"}


def fit(table: pd.DataFrame, seed: int = 0, **options: Any) -> rstgam.Fit:
    """RST-GAM with the paper's settings, which any ``options`` of ``rstgam.fit`` replace."""
    settings: dict[str, Any] = {**COLUMNS, **PAPER, "mesh": mesh(), **options}
    return rstgam.fit(table, seed=seed, **settings)


def oracle(table: pd.DataFrame, seed: int = 0, **options: Any) -> rstgam.Fit:
    """The fit with free slacks at the true outliers and none elsewhere."""
    return fit(table, seed, weights=oracle_weights(table), **options)


def oracle_weights(table: pd.DataFrame) -> pd.Series:
    """By location: 0 where any row is a true outlier, and infinity elsewhere."""
    return table.groupby("location")["true_slack"].any().map({True: 0.0, False: np.inf})
