"""The columns of the model's matrix that change with time."""

import copy

import numpy as np
import pandas as pd
from scipy import sparse


class Varying:
    """N rows at n locations, each of which is one of the ``distinct`` rows.

    A covariate made from counts, or one that all places share, has few values. Work on the rows
    is then work on those, and a sparse sum by location.
    """

    def __init__(self, columns: np.ndarray, starts: np.ndarray) -> None:
        self.index = pd.factorize(columns @ np.sqrt(np.arange(columns.shape[1]) + np.pi))[0]
        self.distinct = np.empty((self.index.max() + 1, columns.shape[1]))
        self.distinct[self.index] = columns
        if 2 * len(self.distinct) > len(columns) or (self.rows() != columns).any():
            self.distinct, self.index = np.asfortranarray(columns), np.arange(len(columns))
        bounds = np.append(starts, len(columns)).astype(np.int32)
        self._pattern = sparse.csr_array(
            (np.ones(len(columns)), self.index.astype(np.int32), bounds),
            (len(starts), len(self.distinct)),
        )

    def rows(self) -> np.ndarray:
        """All N rows."""
        return self.spread(self.distinct)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each row its distinct row's value."""
        return values if len(values) == len(self.index) else values.take(self.index, axis=0)

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Sum over the rows that are alike."""
        return rows if len(self.distinct) == len(rows) else np.bincount(self.index, rows)

    def by_location(self, weights: np.ndarray) -> sparse.csr_array:
        """The matrix (n, distinct) that takes a weighted sum over each location's rows."""
        return refilled(self._pattern, np.ascontiguousarray(weights, dtype=float))


def refilled(pattern: sparse.csr_array, entries: np.ndarray) -> sparse.csr_array:
    """Other entries in the same places, without the constructor's slow checks."""
    matrix = copy.copy(pattern)
    matrix.data = entries
    return matrix
