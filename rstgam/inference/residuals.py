"""Dunn and Smyth's randomized quantile residuals."""

import numpy as np
from scipy.special import ndtri

from rstgam.model.families import Family


def quantile_residuals(
    family: Family, counts: np.ndarray, mean: np.ndarray, seed: int
) -> np.ndarray:
    """Standard normal if the model holds. They stop at about 8, where probabilities round to 1."""
    below = np.where(counts > 0, family.cdf(np.maximum(counts - 1, 0), mean), 0)
    chance = below + np.random.default_rng(seed).random(len(counts)) * (
        family.cdf(counts, mean) - below
    )
    return ndtri(np.clip(chance, 1e-15, 1 - 1e-15))
