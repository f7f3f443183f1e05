"""Dunn and Smyth's randomized quantile residuals."""

import numpy as np
from scipy.special import ndtri

from rstgam.model.families import Family
from rstgam.tables.panel import Panel


def quantile_residuals(family: Family, panel: Panel, mean: np.ndarray, seed: int) -> np.ndarray:
    """Standard normal if the model holds. They stop at about 8, where probabilities round to 1."""
    counts, upper = panel.counts, panel.counts if panel.upper is None else panel.upper
    below = np.where(counts > 0, family.cdf(np.maximum(counts - 1, 0), mean, panel.exposure), 0)
    within = family.cdf(upper, mean, panel.exposure) - below
    chance = below + np.random.default_rng(seed).random(len(counts)) * within
    return ndtri(np.clip(chance, 1e-15, 1 - 1e-15))
