"""The model's matrix, never formed whole.

Its columns are the surface, the fixed covariates and the varying ones, in that order. The first
two kinds are the same in every row of a location, so they are stored once per location, and the
surface stays factored into sparse Bernstein polynomials and the smooth basis.
"""

import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from rstgam.model.varying import Varying, refilled
from rstgam.splines.space import SplineSpace


class Design:
    """Products with the N x p matrix Z of N rows at n locations."""

    def __init__(
        self,
        space: SplineSpace,
        polynomials: sparse.csr_array,  # (n, nodes)
        fixed: np.ndarray,  # (n, fixed columns)
        varying: np.ndarray,  # (N, varying columns)
        starts: np.ndarray,  # (n,) each location's first row
        *,
        exposure: np.ndarray,  # (N,)
    ) -> None:
        self.space, self.polynomials, self.starts = space, polynomials, starts
        self.exposure, self.offset = exposure, _log(exposure)
        self.fixed, self.varying = np.ascontiguousarray(fixed), Varying(varying, starts)
        self.locations, self.rows = len(starts), len(exposure)
        self.repeats = np.diff(starts, append=self.rows)
        self._ones = np.ones(self.repeats[0]) if np.ptp(self.repeats) == 0 else None
        self._transposed = polynomials.T.tocsr()
        middle = space.dimension + fixed.shape[1]
        self.width = middle + varying.shape[1]
        self.parts = (
            slice(space.dimension),
            slice(space.dimension, middle),
            slice(middle, self.width),
        )
        self.penalty = np.pad(space.penalty, (0, self.width - space.dimension))
        self._products, self._by_node = _node_pairs(polynomials)
        self._unweighted: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # shared with copies

    def scaled(self, factors: np.ndarray) -> "Design":
        """The same design with each row's exposure multiplied by its factor."""
        return self.with_exposure(self.exposure * factors)

    def with_exposure(self, exposure: np.ndarray) -> "Design":
        """The same design with another exposure."""
        other = copy.copy(self)
        other.exposure, other.offset = exposure, _log(exposure)
        return other

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Sum over each location's rows."""
        if self._ones is None:
            return np.add.reduceat(rows, self.starts, dtype=float)
        return rows.reshape(self.locations, -1) @ self._ones  # far faster, for a balanced panel

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each row its location's value."""
        return values.repeat(self.repeats if self._ones is None else len(self._ones))

    def rows_of(self, locations: np.ndarray) -> np.ndarray:
        """Whether each row is at one of ``locations``."""
        return self.spread(np.bincount(locations, minlength=self.locations) > 0)

    def varying_sums(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of each varying column over each location's rows."""
        summing, distinct = self.varying.by_location(weights), self.varying.distinct
        if distinct.flags.c_contiguous:
            return summing @ distinct
        return np.column_stack([summing @ column for column in distinct.T])  # without a copy

    def surface(self, coefficients: np.ndarray) -> np.ndarray:
        """The surface at the locations."""
        return self.polynomials @ (self.space.basis @ coefficients[self.parts[0]])

    def level(self, coefficients: np.ndarray) -> np.ndarray:
        """The part of Z @ coefficients that does not change with time, by location."""
        return self.surface(coefficients) + self.fixed @ coefficients[self.parts[1]]

    def eta(self, coefficients: np.ndarray) -> np.ndarray:
        """Z @ coefficients."""
        course = self.varying.spread(self.varying.distinct @ coefficients[self.parts[2]])
        return self.spread(self.level(coefficients)) + course

    def predictor(self, coefficients: np.ndarray) -> np.ndarray:
        """The log mean of each row under the log link, without slack."""
        return self.eta(coefficients) + self.offset

    def transposed(self, rows: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Z' @ rows, given also their ``totals``."""
        return self.from_totals(totals, self.varying.totals(rows))

    def from_totals(self, totals: np.ndarray, alike: np.ndarray) -> np.ndarray:
        """Z' @ rows, from their sums by location and by distinct varying row."""
        surface = (self._transposed @ totals) @ self.space.basis
        return np.concatenate([surface, totals @ self.fixed, alike @ self.varying.distinct])

    def gram(self, weights: np.ndarray, absorbed: np.ndarray) -> np.ndarray:
        """Z' diag(weights) Z, less what a free slack takes up at the ``absorbed`` locations."""
        return self.absorbed(*self.moments(weights), absorbed)

    def moments(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All that ``gram`` needs of the rows: ``totals``, ``varying_sums``, and V' diag(w) V."""
        distinct = self.varying.distinct
        square = distinct.T @ (distinct * self.varying.totals(weights)[:, None])
        return self.totals(weights), self.varying_sums(weights), square

    def absorbed(
        self, totals: np.ndarray, sums: np.ndarray, square: np.ndarray, where: np.ndarray
    ) -> np.ndarray:
        """``gram`` from the ``moments``."""
        taken = sums[where]
        within = square - taken.T @ (taken / totals[where, None])
        return self._assemble(totals * ~where, sums * ~where[:, None], within)

    def reabsorbed(
        self,
        gram: np.ndarray,
        totals: np.ndarray,
        sums: np.ndarray,
        old: np.ndarray,
        new: np.ndarray,
    ) -> np.ndarray:
        """``gram`` with the ``new`` locations absorbed in place of the ``old``.

        A location's slack takes up s s' / c, where c is the sum of its weights and s that of its
        rows of Z weighted by them (a Schur complement).
        """
        changed = (old != new).nonzero()[0]
        values, nodes = (
            part.reshape(self.locations, -1)[changed]
            for part in (self.polynomials.data, self.polynomials.indices)
        )
        surface = (values[:, None] @ self.space.basis.take(nodes, axis=0))[:, 0]
        own = np.maximum(totals[changed, None], 1e-300)
        rows = np.hstack([surface, self.fixed[changed], sums[changed] / own])
        return gram - rows.T @ (rows * np.where(new[changed, None], own, -own))

    def unweighted_gram(self, absorbed: np.ndarray) -> np.ndarray:
        """``gram`` with unit weights. EBIC asks for many alike, so the last one is updated."""
        last = self._unweighted.get("last")
        if last and np.count_nonzero(last[0] != absorbed) <= np.count_nonzero(absorbed):
            gram = self.reabsorbed(last[1], self.repeats, self._unweighted_sums, last[0], absorbed)
        else:
            gram = self.gram(np.ones(self.rows), absorbed)
        self._unweighted["last"] = absorbed, gram
        return gram

    def outer_sum(self, totals: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """The sum of s s' over locations, where s is a weighted sum of a location's rows of Z.

        ``totals`` (n,) are the sums of the weights and ``sums`` those of the varying columns.
        """
        return self._assemble(totals**2, sums * totals[:, None], sums.T @ sums)

    def variances(self, covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """z' covariance z for each location's mean row z, averaged with ``weights``."""
        surface = self.parts[0]
        shares = weights / self.spread(np.maximum(self.totals(weights), 1e-300))
        others = np.hstack([self.fixed, self.varying_sums(shares)])
        basis, rest = self.space.basis, slice(surface.stop, None)
        by_node = basis @ covariance[surface]
        mixed = others @ covariance[rest, rest] + 2 * (self.polynomials @ by_node[:, rest])
        result = np.einsum("ij,ij->i", mixed, others)
        # Of the nodes' covariance, only the pairs that share a triangle are needed.
        nodes = self.space.nodes
        blocks = by_node[:, surface][nodes] @ basis[nodes].transpose(0, 2, 1)
        result += self._products.T @ (2 * blocks.ravel()[self._pair_in_blocks])
        return np.maximum(result, 0)

    @cached_property
    def _unweighted_sums(self) -> np.ndarray:
        return self.varying_sums(np.ones(self.rows))

    @cached_property
    def _pair_in_blocks(self) -> np.ndarray:
        """For each entry of ``_by_node``, a place where it stands in (triangles, nodes, nodes)."""
        nodes, count = self.space.nodes.astype(np.int64), len(self.space.basis)
        keys, places = np.unique(nodes[:, :, None] * count + nodes[:, None, :], return_index=True)
        pattern = self._by_node.tocoo()
        return places[np.searchsorted(keys, pattern.row.astype(np.int64) * count + pattern.col)]

    def _assemble(self, totals: np.ndarray, sums: np.ndarray, within: np.ndarray) -> np.ndarray:
        basis, (surface, fixed, varying) = self.space.basis, self.parts
        by_node = refilled(self._by_node, self._products @ totals)
        weighted = refilled(
            self._transposed, self._transposed.data * totals[self._transposed.indices]
        )
        root = self.fixed * np.sqrt(totals)[:, None]
        matrix = np.empty((self.width, self.width))
        half = basis.T @ (by_node @ basis)
        matrix[surface, surface] = half + half.T
        matrix[surface, fixed] = basis.T @ (weighted @ self.fixed)
        matrix[surface, varying] = basis.T @ (self._transposed @ sums)
        matrix[fixed, fixed] = root.T @ root
        matrix[fixed, varying] = self.fixed.T @ sums
        matrix[varying, varying] = within
        matrix[surface.stop :, surface] = matrix[surface, surface.stop :].T
        matrix[varying, fixed] = matrix[fixed, varying].T
        return matrix


def _log(exposure: np.ndarray) -> np.ndarray:
    """A binomial fold can have rows without a trial."""
    return np.log(np.maximum(exposure, 1e-300))


def _node_pairs(polynomials: sparse.csr_array) -> tuple[sparse.csc_array, sparse.csr_array]:
    """The map from the locations' weights W to the entries of L, and the pattern of L.

    L + L' is B' W B, so L has only half its entries.
    """
    locations, nodes = polynomials.shape
    columns = polynomials.indices.reshape(locations, -1).astype(np.int64)
    values = polynomials.data.reshape(locations, -1)
    # A node inside an edge and the corner across from it identify a triangle.
    names = columns[:, 1] * nodes + columns[:, -1]
    _, first, triangle = np.unique(names, return_index=True, return_inverse=True)
    left, right = np.triu_indices(columns.shape[1])
    ends = np.sort([columns[first][:, left], columns[first][:, right]], axis=0)
    keys = ends[0] * nodes + ends[1]
    pairs, entry = np.unique(keys, return_inverse=True)
    entries = entry.reshape(len(first), -1)[triangle]
    products = (values[:, left] * values[:, right] * np.where(left == right, 0.5, 1)).ravel()
    bounds = np.arange(locations + 1) * entries.shape[1]
    return (
        sparse.csc_array(
            (products, entries.ravel().astype(np.int32), bounds.astype(np.int32)),
            (len(pairs), locations),
        ),
        sparse.csr_array((np.ones(len(pairs)), np.divmod(pairs, nodes)), (nodes, nodes)),
    )
