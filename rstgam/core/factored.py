"""A tall matrix whose first columns, the surface's, are kept as a product of two factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Factored:
    """The matrix M = [B Q2, dense] with a row for each of n points. ``M @ c`` works as usual.

    Each row of B has only the polynomials of one triangle, so the cost of a product hardly grows
    with n.

    Parameters
    ----------
    polynomials : sparse array (n, nodes)
        B, with the same number of entries in each row.
    basis : array (nodes, dimension)
        Q2.
    dense : array (n, any)
    """

    polynomials: sparse.csr_array
    basis: np.ndarray
    dense: np.ndarray

    @classmethod
    def empty(cls, rows: int) -> "Factored":
        """The matrix with this many ``rows`` and no columns."""
        return cls(sparse.csr_array(np.ones((rows, 1))), np.empty((1, 0)), np.empty((rows, 0)))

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
        return Factored(self.polynomials[rows], self.basis, self.dense[rows])

    def toarray(self, rows: np.ndarray | None = None) -> np.ndarray:
        """The plain matrix.

        Parameters
        ----------
        rows : integer array, optional
            A few rows, in place of all.
        """
        if rows is None:
            return np.hstack([self.polynomials @ self.basis, self.dense])
        values, nodes = self._entries()
        surface = values[rows, None] @ self.basis[nodes[rows]]
        return np.hstack([surface[:, 0], self.dense[rows]])

    def __matmul__(self, coefficients: np.ndarray) -> np.ndarray:
        split = self.basis.shape[1]
        surface = self.polynomials @ (self.basis @ coefficients[:split])
        return surface + self.dense @ coefficients[split:]

    def transposed(self, values: np.ndarray) -> np.ndarray:
        """M' values.

        Parameters
        ----------
        values : array (n,)
        """
        return np.concatenate([(self._transposed @ values) @ self.basis, values @ self.dense])

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """M' diag(weights) M.

        Parameters
        ----------
        weights : array (n,), none negative
        """
        root = np.sqrt(weights)[:, None]
        values, dense = self._entries()[0] * root, self.dense * root
        scaled = sparse.csr_array(
            (values.ravel(), self.polynomials.indices, self.polynomials.indptr),
            self.polynomials.shape,
        )
        by_node = scaled.T.tocsr()
        upper = self.basis.T @ np.hstack([(by_node @ scaled) @ self.basis, by_node @ dense])
        lower = np.hstack([upper[:, len(upper) :].T, dense.T @ dense])
        return np.vstack([upper, lower])

    def variances(self, covariance: np.ndarray) -> np.ndarray:
        """The diagonal of M covariance M'.

        Parameters
        ----------
        covariance : array (width, width)
        """
        split, (values, nodes) = self.basis.shape[1], self._entries()
        by_node = self.basis @ covariance[:split]
        mixed = self.dense @ covariance[split:, split:] + 2 * (
            self.polynomials @ by_node[:, split:]
        )
        # Of the nodes' covariance, only the pairs that share a triangle are needed.
        _, first, triangle = np.unique(hashes(nodes), return_index=True, return_inverse=True)
        blocks = by_node[nodes[first], :split] @ self.basis[nodes[first]].transpose(0, 2, 1)
        result = np.einsum("ij,ij->i", mixed, self.dense)
        for value, block in zip(values.T, blocks.swapaxes(0, 1), strict=True):
            result += value * np.einsum("ij,ij->i", block.take(triangle, axis=0), values)
        return np.maximum(result, 0)

    @cached_property
    def _transposed(self) -> sparse.csc_array:
        return self.polynomials.T

    def _entries(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's polynomials, and their nodes."""
        shape = len(self.dense), self.polynomials.indptr[min(1, len(self.dense))]
        return self.polynomials.data.reshape(shape), self.polynomials.indices.reshape(shape)


def hashes(matrix: np.ndarray) -> np.ndarray:
    """A number for each row of ``matrix``, which other rows are very unlikely to share."""
    return np.einsum("ij,j->i", matrix, np.sqrt(np.arange(matrix.shape[1]) + np.pi))
