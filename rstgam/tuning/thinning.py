"""Split counts into independent folds (Neufeld and others, 2024), for the adaptive weights."""

import numpy as np

from rstgam.model.families import Family


def thin(counts: np.ndarray, family: Family, folds: int, seed: int) -> np.ndarray:
    """An array (folds, N) that sums to ``counts``; each fold is of ``family.thinned(folds)``."""
    random = np.random.default_rng(seed)
    shares = family.shares(random, len(counts), folds)
    return np.ascontiguousarray(random.multinomial(counts.astype(np.int64), shares).T, dtype=float)


def adaptive_weights(slacks: np.ndarray) -> np.ndarray:
    """1 / |mean slack| over the folds (folds, n): infinite where no fold wants a slack."""
    with np.errstate(divide="ignore"):
        return 1 / np.abs(slacks.mean(axis=0))
