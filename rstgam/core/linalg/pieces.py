"""The Bernstein polynomials at n points, arranged for the products that a fit repeats."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse


class _Pairs(NamedTuple):
    """The pairs of nodes that share a triangle. No others meet in B' B."""

    products: sparse.csc_array  # (pairs, n) of the two polynomials; halved for a node with itself
    columns: np.ndarray  # the pairs as entries of a sparse matrix (nodes, nodes): their columns,
    row_bounds: np.ndarray  # and where each row's entries begin
    triangle_nodes: np.ndarray  # (triangles, polynomials of a triangle)
    place_in_blocks: np.ndarray  # of each pair, in a flattened stack of one block per triangle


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
        pairs = self._pairs
        entries = pairs.products @ weights, pairs.columns, pairs.row_bounds
        half = sparse.csr_array(entries, (len(basis), len(basis)))  # B' W B = half + half'
        result = basis.T @ (half @ basis)
        return result + result.T

    def diagonal(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The diagonal of B C B', for a symmetric C = left right' that is never formed.

        Parameters
        ----------
        left, right : arrays (nodes, any)
        """
        pairs = self._pairs
        blocks = left[pairs.triangle_nodes] @ right[pairs.triangle_nodes].transpose(0, 2, 1)
        return 2 * blocks.take(pairs.place_in_blocks) @ pairs.products

    @cached_property
    def _pairs(self) -> _Pairs:
        points, per_triangle = self.values.shape
        nodes = self.matrix.shape[1]
        _, first_point, triangle_of_point = np.unique(
            hashes(self.nodes), return_index=True, return_inverse=True
        )
        triangle_nodes = self.nodes[first_point].astype(np.int64)

        # Number the pairs. Neighbouring triangles have some in common.
        one, other = np.triu_indices(per_triangle)
        keys = triangle_nodes[:, one] * nodes + triangle_nodes[:, other]
        distinct, first_seen, pair_of_key = np.unique(keys, return_index=True, return_inverse=True)
        pair_rows, pair_columns = np.divmod(distinct, nodes)
        row_bounds = np.searchsorted(pair_rows, np.arange(nodes + 1))

        values = self.values[:, one] * self.values[:, other] * np.where(one == other, 0.5, 1)
        pair_of_value = pair_of_key.reshape(keys.shape).astype(np.int32)[triangle_of_point]
        point_bounds = np.arange(points + 1, dtype=np.int32) * len(one)
        products = sparse.csc_array(
            (values.ravel(), pair_of_value.ravel(), point_bounds), (len(distinct), points)
        )

        triangle, within = np.divmod(first_seen, len(one))
        place = (triangle * per_triangle + one[within]) * per_triangle + other[within]
        return _Pairs(products, pair_columns, row_bounds, triangle_nodes, place)


def hashes(matrix: np.ndarray) -> np.ndarray:
    """A number for each row of ``matrix``, which other rows are very unlikely to share.

    The columns are summed with irrational weights, so that no whole numbers cancel.
    """
    return np.einsum("ij,j->i", matrix, np.sqrt(np.arange(matrix.shape[1]) + np.pi))
