"""The Bernstein polynomials at n points, arranged for the products that a fit repeats."""

from functools import cached_property

import numpy as np
from scipy import sparse


class Pieces:
    """B (n, nodes), whose every row has the polynomials of one triangle.

    Parameters
    ----------
    matrix : sparse array (n, nodes)
        With the same number of entries in each row.

    Attributes
    ----------
    values, nodes : (n, polynomials of a triangle) each row's entries, and their columns
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.transposed = matrix, matrix.T
        shape = matrix.shape[0], matrix.indptr[min(1, matrix.shape[0])]
        self.values, self.nodes = matrix.data.reshape(shape), matrix.indices.reshape(shape)

    def gram(self, weights: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """(B basis)' diag(weights) (B basis).

        Parameters
        ----------
        weights : array (n,)
        basis : array (nodes, dimension)
        """
        products, pattern, _, _ = self._pairs
        half = sparse.csr_array((products @ weights, *pattern), (len(basis),) * 2)
        result = basis.T @ (half @ basis)
        return result + result.T

    def diagonal(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The diagonal of B C B', for a symmetric C = left right' that is never formed.

        Parameters
        ----------
        left, right : arrays (nodes, any)
        """
        products, _, triangles, source = self._pairs
        blocks = left[triangles] @ right[triangles].transpose(0, 2, 1)
        return 2 * blocks.take(source) @ products

    @cached_property
    def _pairs(self) -> tuple[sparse.csc_array, tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
        """Only the pairs of nodes that share a triangle meet in B' B.

        Gives each pair's product at each point (halved for a node with itself), the pairs as the
        pattern of a sparse matrix, each triangle's nodes, and each pair's place among their blocks.
        """
        (count, size), nodes = self.values.shape, self.matrix.shape[1]
        _, first, triangle = np.unique(hashes(self.nodes), return_index=True, return_inverse=True)
        corners, (a, b) = self.nodes[first].astype(np.int64), np.triu_indices(size)
        keys = corners[:, a] * nodes + corners[:, b]
        pairs, where, pair = np.unique(keys, return_index=True, return_inverse=True)
        entries = self.values[:, a] * self.values[:, b] * np.where(a == b, 0.5, 1)
        rows = pair.reshape(keys.shape).astype(np.int32)[triangle].ravel()
        bounds = np.arange(count + 1, dtype=np.int32) * len(a)
        products = sparse.csc_array((entries.ravel(), rows, bounds), (len(pairs), count))
        pattern = pairs % nodes, np.searchsorted(pairs // nodes, np.arange(nodes + 1))
        return (
            products,
            pattern,
            corners,
            where // len(a) * size**2 + (a * size + b)[where % len(a)],
        )


def hashes(matrix: np.ndarray) -> np.ndarray:
    """A number for each row of ``matrix``, which other rows are very unlikely to share."""
    return np.einsum("ij,j->i", matrix, np.sqrt(np.arange(matrix.shape[1]) + np.pi))
