"""A tall matrix whose first columns, the surface's, are kept as a product of two factors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rstgam.core.limits import LEAST_WEIGHT
from rstgam.core.linalg.pieces import Pieces


@dataclass(frozen=True, eq=False)
class Factored:
    """The matrix M = [B Q2, dense] with a row for each of n points. ``M @ c`` works as usual.

    Each row of B has only the polynomials of one triangle, so the cost of a product hardly grows
    with n.

    Parameters
    ----------
    pieces : Pieces (n, nodes)
        The paper's B: the Bernstein polynomials at the points.
    basis : array (nodes, dimension)
        The paper's Q2: a basis of the splines that are smooth across the edges.
    dense : array (n, any)
        Any further columns.
    """

    pieces: Pieces
    basis: np.ndarray
    dense: np.ndarray

    @classmethod
    def empty(cls, rows: int) -> "Factored":
        """The matrix with this many ``rows`` and no columns."""
        ones = Pieces(sparse.csr_array(np.ones((rows, 1))))
        return cls(ones, np.empty((1, 0)), np.empty((rows, 0)))

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.basis.shape[1] + self.dense.shape[1]

    def beside(self, columns: np.ndarray) -> "Factored":
        """The matrix with more columns on its right.

        Parameters
        ----------
        columns : array (n, any)
        """
        return replace(self, dense=np.hstack([self.dense, columns]))

    def take(self, rows: np.ndarray) -> "Factored":
        """Some of the rows, still factored.

        Parameters
        ----------
        rows : integer array
        """
        return Factored(Pieces(self.pieces.matrix[rows]), self.basis, self.dense[rows])

    def toarray(self, rows: np.ndarray | None = None) -> np.ndarray:
        """The plain matrix.

        Parameters
        ----------
        rows : integer array, optional
            A few rows, in place of all.
        """
        if rows is None:
            return np.hstack([self.pieces.matrix @ self.basis, self.dense])
        surface = self.pieces.values[rows, None] @ self.basis[self.pieces.nodes[rows]]
        return np.hstack([surface[:, 0], self.dense[rows]])

    def __matmul__(self, coefficients: np.ndarray) -> np.ndarray:
        split = self.basis.shape[1]
        surface = self.pieces.matrix @ (self.basis @ coefficients[:split])
        return surface + self.dense @ coefficients[split:]

    def transposed(self, values: np.ndarray) -> np.ndarray:
        """M' values.

        Parameters
        ----------
        values : array (n,) or (n, any)
        """
        surface = self.basis.T @ (self.pieces.transposed @ values)
        return np.concatenate([surface, self.dense.T @ values])

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """M' diag(weights) M.

        Parameters
        ----------
        weights : array (n,), none negative
        """
        root, used = np.sqrt(weights)[:, None], np.flatnonzero(weights > LEAST_WEIGHT)
        if len(used) < min(len(self.basis), len(weights)):  # few rows: cheaper than by the nodes
            scaled = self.take(used).toarray() * root[used]
            return scaled.T @ scaled
        scaled = self.dense * root
        dense = scaled.T @ scaled
        scaled *= root
        mixed = self.basis.T @ (self.pieces.transposed @ scaled)
        return np.block([[self.pieces.gram(weights, self.basis), mixed], [mixed.T, dense]])

    def variances(self, covariance: np.ndarray) -> np.ndarray:
        """The diagonal of M covariance M'.

        Parameters
        ----------
        covariance : array (width, width)
        """
        split = self.basis.shape[1]
        by_node = self.basis @ covariance[:split]
        mixed = self.pieces.matrix @ (2 * by_node[:, split:])
        mixed += self.dense @ covariance[split:, split:]
        surface = self.pieces.diagonal(by_node[:, :split], self.basis)
        return np.maximum(surface + np.einsum("ij,ij->i", mixed, self.dense), 0)
