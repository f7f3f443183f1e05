"""The model's matrix Z, and the few products with it that the solvers need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rstgam.core.checks import as_array
from rstgam.core.limits import LEAST_WEIGHT
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.groups import Groups
from rstgam.core.linalg.pieces import hashes

MOST_PATTERNS = 0.5  # as a share of the rows: with more, merging equal rows saves too little


class Design:
    """Z (N, p) = [invariant, varying], never formed whole. ``design @ c`` and ``v @ design`` work.

    Parameters
    ----------
    varying : array (N, any)
        The columns that change within a group. A plain design matrix has only these.
    groups : Groups
        The rows that share a slack: in the paper, those of a location.
    invariant : Factored (n, any), optional
        The columns that are the same in all rows of a group, such as the surface's.

    Attributes
    ----------
    rows, width : N and p
    patterns : Groups
        The rows that are equal in all the varying columns. A covariate that is made from counts,
        or that all places share, has few values, and so there are few patterns.
    distinct : array (patterns, any)
        The varying columns, once for each pattern.
    """

    __array_ufunc__ = None  # so that NumPy leaves ``v @ design`` to us

    def __init__(
        self, varying: np.ndarray, groups: Groups, invariant: Factored | None = None
    ) -> None:
        varying = as_array("design", varying, (len(groups.index), np.shape(varying)[-1]))
        self.groups, self.invariant = groups, invariant or Factored.empty(groups.count)
        self.rows, self.width = len(varying), self.invariant.width + varying.shape[1]
        self.patterns = Groups(hashes(varying))
        self.distinct = varying[self.patterns.starts]
        too_many = self.patterns.count > MOST_PATTERNS * self.rows
        # Unequal rows can share a hash, however seldom.
        if too_many or (self.patterns.spread(self.distinct) != varying).any():
            self.patterns, self.distinct = Groups(np.arange(self.rows)), varying
        self.distinct = np.array(self.distinct, order="F")  # our own, and twice as fast to multiply
        self.distinct.flags.writeable = False
        self._last_unweighted: Gram | None = None
        # The rows in the order of their groups: the layout of ``cross_table``.
        self._order = np.argsort(groups.index, kind="stable")
        self._ordered_patterns = self.patterns.index[self._order]
        self._group_bounds = np.append(0, np.cumsum(groups.sizes))

    @property
    def varying(self) -> np.ndarray:
        """The varying columns of all N rows."""
        return self.patterns.spread(self.distinct)

    @cached_property
    def largest(self) -> np.ndarray:
        """The largest absolute value in each varying column."""
        return np.maximum(self.distinct.max(axis=0), -self.distinct.min(axis=0))

    def toarray(self) -> np.ndarray:
        """Z as a plain matrix."""
        return np.hstack([self.groups.spread(self.invariant.toarray()), self.varying])

    def regrouped(self, groups: Groups) -> "Design":
        """The same Z in other groups. It stays factored if they lie within the present ones.

        Parameters
        ----------
        groups : Groups
        """
        within = self.groups.index[groups.starts]
        if (groups.spread(within) == self.groups.index).all():
            return Design(self.varying, groups, self.invariant.take(within))
        return Design(self.toarray(), groups)

    def parts(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two terms of Z @ coefficients: one for each group, and one for each pattern.

        Parameters
        ----------
        coefficients : array (p,)
        """
        split = self.invariant.width
        return self.invariant @ coefficients[:split], self.distinct @ coefficients[split:]

    def __matmul__(self, coefficients: np.ndarray) -> np.ndarray:
        by_group, by_pattern = self.parts(coefficients)
        return self.groups.spread(by_group) + self.patterns.spread(by_pattern)

    def __rmatmul__(self, rows: np.ndarray) -> np.ndarray:
        return self.transposed(self.groups.totals(rows), self.patterns.totals(rows))

    def transposed(self, by_group: np.ndarray, by_pattern: np.ndarray) -> np.ndarray:
        """Z' v, from the sums of v.

        Parameters
        ----------
        by_group, by_pattern : arrays
            ``groups.totals(v)`` and ``patterns.totals(v)``.
        """
        return np.concatenate([self.invariant.transposed(by_group), by_pattern @ self.distinct])

    def cross_table(self, weights: np.ndarray) -> sparse.csr_array:
        """The rows' weights, summed in a table of groups by patterns.

        Parameters
        ----------
        weights : array (N,)
        """
        shape = self.groups.count, self.patterns.count
        entries = weights[self._order], self._ordered_patterns, self._group_bounds
        return sparse.csr_array(entries, shape)

    def averaged(self, weights: np.ndarray) -> tuple[np.ndarray, Factored]:
        """Each group's total weight (n,), and the weighted mean of its rows of Z (n, p).

        Parameters
        ----------
        weights : array (N,)
        """
        totals, means = self.varying_means(weights)
        return totals, self.invariant.beside(means)

    def varying_means(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As ``averaged``, for the varying columns alone.

        Parameters
        ----------
        weights : array (N,)
        """
        totals = self.groups.totals(weights)
        totals[totals == 0] = LEAST_WEIGHT
        means = self._sums(weights)
        means /= totals[:, None]
        return totals, means

    def varying_gram(
        self, weights: np.ndarray, profiled_totals: np.ndarray, profiled_means: np.ndarray
    ) -> np.ndarray:
        """The block of ``gram`` in which the varying columns meet each other.

        Parameters
        ----------
        weights : array (N,)
        profiled_totals, profiled_means : arrays
            ``varying_means`` of the profiled groups alone.
        """
        taken_by_slacks = (profiled_means.T * profiled_totals) @ profiled_means
        return self._products(self.patterns.totals(weights)) - taken_by_slacks

    def gram(self, weights: np.ndarray, profiled: np.ndarray | None = None) -> "Gram":
        """Z' diag(weights) Z.

        Parameters
        ----------
        weights : array (N,), none negative
        profiled : boolean array (n,), optional
            The groups whose slack is profiled out. Their rows are centred on their weighted mean,
            which gives the Schur complement of those slacks in the Hessian.
        """
        profiled = np.zeros(self.groups.count, dtype=bool) if profiled is None else profiled
        totals, means = self.varying_means(weights)
        # Centring leaves nothing of a profiled group's invariant columns.
        unprofiled_totals = np.where(profiled, 0.0, totals)
        invariant = self.invariant.gram(unprofiled_totals)
        mixed = self.invariant.transposed(means * unprofiled_totals[:, None])
        varying = self.varying_gram(weights, totals[profiled], means[profiled])
        matrix = np.block([[invariant, mixed], [mixed.T, varying]])
        return Gram(matrix, totals, self.invariant, means, profiled)

    @cached_property
    def unweighted(self) -> "Gram":
        """Z' Z."""
        return self.gram(np.ones(self.rows))

    def unweighted_profiled(self, profiled: np.ndarray) -> np.ndarray:
        """``gram`` with unit weights. EBIC asks for many similar ones, so the last one is updated.

        Parameters
        ----------
        profiled : boolean array (n,)
        """
        gram = (self._last_unweighted or self.unweighted).profiling_out(profiled)
        self._last_unweighted = gram
        return gram.matrix

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        """Each group's weighted sum of the varying columns."""
        return self.cross_table(weights) @ self.distinct

    def _products(self, by_pattern: np.ndarray) -> np.ndarray:
        """The varying columns' products with each other, given each pattern's total weight."""
        scaled = self.distinct * np.sqrt(by_pattern)[:, None]
        return scaled.T @ scaled


@dataclass(frozen=True, eq=False)
class Gram:
    """The ``matrix`` that ``Design.gram`` made, and what it takes to profile out other groups."""

    matrix: np.ndarray
    totals: np.ndarray  # (n,) each group's weight
    invariant: Factored
    varying: np.ndarray  # (n, any) each group's weighted mean of the varying columns
    profiled: np.ndarray  # (n,) whether each group's slack is profiled out

    @property
    def means(self) -> Factored:
        """Each group's weighted mean of its rows of Z, (n, p)."""
        return self.invariant.beside(self.varying)

    def profiling_out(self, profiled: np.ndarray) -> "Gram":
        """The same with other groups profiled, by an update for those that changed.

        Parameters
        ----------
        profiled : boolean array (n,)
        """
        changed = (profiled != self.profiled).nonzero()[0]
        if not len(changed):
            return self
        rows = np.hstack([self.invariant.toarray(changed), self.varying[changed]])
        # Profiling a group out takes its total * mean * mean' from the matrix.
        signed_totals = np.where(profiled[changed], -1, 1) * self.totals[changed]
        update = (rows.T * signed_totals) @ rows
        return replace(self, matrix=self.matrix + update, profiled=profiled)
