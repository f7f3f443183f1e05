"""Rows that belong together: those that share a slack, or have the same covariates."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core.checks import frozen


class Groups:
    """N rows in n groups, which are numbered in the order of their labels.

    Parameters
    ----------
    labels : array (N,)
        Each row's group. The rows may be in any order.

    Attributes
    ----------
    count : n
    index : (N,) each row's group, from 0
    starts, sizes : (n,) each group's first row, and its number of rows
    """

    def __init__(self, labels: ArrayLike) -> None:
        _, self.starts, self.index, self.sizes = np.unique(
            labels, return_index=True, return_inverse=True, return_counts=True
        )
        self.count = len(self.starts)
        self._balanced = np.ptp(self.sizes) == 0 and (np.diff(self.index) >= 0).all()

    @cached_property
    def labels(self) -> np.ndarray:
        """A read-only ``index``, to hand out. NumPy is slower to index by such an array."""
        return frozen(self.index)

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Sum over each group's rows, giving (n,).

        Parameters
        ----------
        rows : array (N,)
        """
        if self._balanced:  # several times faster
            return np.dot(rows.reshape(self.count, -1), np.ones(self.sizes[0]))
        return np.bincount(self.index, rows, self.count)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each row its group's value.

        Parameters
        ----------
        values : array (n,) or (n, columns)
        """
        return values.take(self.index, axis=0)
