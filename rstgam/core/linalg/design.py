"""The model's matrix Z, and the few products with it that the solvers need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from rstgam.core.checks import as_array
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.groups import Groups
from rstgam.core.linalg.pieces import hashes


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
    patterns, distinct : the rows with equal varying columns, and those columns once for each. A
        covariate made from counts, or one that all places share, has few values.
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
        if (
            2 * self.patterns.count > self.rows
            or (self.patterns.spread(self.distinct) != varying).any()
        ):
            self.patterns, self.distinct = Groups(np.arange(self.rows)), varying
        self.distinct = np.array(self.distinct, order="F")  # our own, and twice as fast to multiply
        self.distinct.flags.writeable = False
        self._last: Gram | None = None
        self._order = np.argsort(groups.index, kind="stable")
        self._structure = self.patterns.index[self._order], np.append(0, np.cumsum(groups.sizes))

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
        """The two terms of Z @ coefficients: one by group, and one by distinct varying row.

        Parameters
        ----------
        coefficients : array (p,)
        """
        split = self.invariant.width
        return self.invariant @ coefficients[:split], self.distinct @ coefficients[split:]

    def __matmul__(self, coefficients: np.ndarray) -> np.ndarray:
        level, varying = self.parts(coefficients)
        return self.groups.spread(level) + self.patterns.spread(varying)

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
        """The weights as a table of the groups by the distinct varying rows.

        Parameters
        ----------
        weights : array (N,)
        """
        shape = self.groups.count, self.patterns.count
        return sparse.csr_array((weights[self._order], *self._structure), shape)

    def averaged(self, weights: np.ndarray) -> tuple[np.ndarray, Factored]:
        """Each group's total weight (n,), and the weighted mean of its rows of Z (n, p).

        Parameters
        ----------
        weights : array (N,)
        """
        totals = self.groups.totals(weights)
        totals[totals == 0] = 1e-100
        return totals, self.invariant.beside(self._sums(weights) / totals[:, None])

    def gram(self, weights: np.ndarray, profiled: np.ndarray | None = None) -> "Gram":
        """Z' diag(weights) Z.

        Parameters
        ----------
        weights : array (N,), none negative
        profiled : boolean array (n,), optional
            The groups whose slack is free. It takes up their rows' mean, which gives the
            Schur complement of the slacks in the Hessian.
        """
        profiled = np.zeros(self.groups.count, dtype=bool) if profiled is None else profiled
        totals = np.maximum(self.groups.totals(weights), 1e-100)
        sums = self._sums(weights)
        means, kept = sums / totals[:, None], ~profiled
        corner = self._products(self.patterns.totals(weights)) - sums[profiled].T @ means[profiled]
        mixed = self.invariant.transposed(sums * kept[:, None])
        matrix = np.block([[self.invariant.gram(totals * kept), mixed], [mixed.T, corner]])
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
        self._last = latest = (self._last or self.unweighted).profiling_out(profiled)
        return latest.matrix

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        """Each group's weighted sum of the columns that are not invariant."""
        return self.cross_table(weights) @ self.distinct

    def _products(self, by_pattern: np.ndarray) -> np.ndarray:
        """The weighted products of those columns with each other."""
        whole = self.distinct * np.sqrt(by_pattern)[:, None]
        return whole.T @ whole


@dataclass(frozen=True, eq=False)
class Gram:
    """The ``matrix`` that ``Design.gram`` made, with what it needs to absorb other groups."""

    matrix: np.ndarray
    totals: np.ndarray  # (n,) each group's weight
    invariant: Factored
    varying: np.ndarray  # (n, any) each group's weighted mean of the varying columns
    profiled: np.ndarray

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
        update = (rows.T * (np.where(profiled[changed], -1, 1) * self.totals[changed])) @ rows
        return replace(self, matrix=self.matrix + update, profiled=profiled)
