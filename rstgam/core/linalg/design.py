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
    """Z (N, p) = [steady, varying], never formed whole. ``design @ c`` and ``v @ design`` work.

    Parameters
    ----------
    varying : array (N, any)
        The columns that change within a group. A plain design matrix has only these.
    groups : Groups
        The rows that share a slack: in the paper, those of a location.
    steady : Factored (n, any), optional
        The columns that are the same in all rows of a group, such as the surface's.

    Attributes
    ----------
    rows, width : N and p
    alike, distinct : the rows with equal varying columns, and those columns once for each. A
        covariate made from counts, or one that all places share, has few values.
    """

    __array_ufunc__ = None  # so that NumPy leaves ``v @ design`` to us

    def __init__(self, varying: np.ndarray, groups: Groups, steady: Factored | None = None) -> None:
        varying = as_array("design", varying, (len(groups.index), np.shape(varying)[-1]))
        self.groups, self.steady = groups, steady or Factored.empty(groups.count)
        self.rows, self.width = len(varying), self.steady.width + varying.shape[1]
        self.alike = Groups(hashes(varying))
        self.distinct = varying[self.alike.starts]
        if 2 * self.alike.count > self.rows or (self.alike.spread(self.distinct) != varying).any():
            self.alike, self.distinct = Groups(np.arange(self.rows)), varying
        self.distinct = np.array(self.distinct, order="F")  # our own, and twice as fast to multiply
        self.distinct.flags.writeable = False
        self._last: Gram | None = None
        self._order = np.argsort(groups.index, kind="stable")
        self._pattern = self.alike.index[self._order], np.append(0, np.cumsum(groups.sizes))

    @property
    def varying(self) -> np.ndarray:
        """The varying columns of all N rows."""
        return self.alike.spread(self.distinct)

    @cached_property
    def largest(self) -> np.ndarray:
        """The largest absolute value in each varying column."""
        return np.maximum(self.distinct.max(axis=0), -self.distinct.min(axis=0))

    def toarray(self) -> np.ndarray:
        """Z as a plain matrix."""
        return np.hstack([self.groups.spread(self.steady.toarray()), self.varying])

    def regrouped(self, groups: Groups) -> "Design":
        """The same Z in other groups. It stays factored if they lie within the present ones.

        Parameters
        ----------
        groups : Groups
        """
        within = self.groups.index[groups.starts]
        if (groups.spread(within) == self.groups.index).all():
            return Design(self.varying, groups, self.steady.take(within))
        return Design(self.toarray(), groups)

    def parts(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two terms of Z @ coefficients: one by group, and one by distinct varying row.

        Parameters
        ----------
        coefficients : array (p,)
        """
        split = self.steady.width
        return self.steady @ coefficients[:split], self.distinct @ coefficients[split:]

    def __matmul__(self, coefficients: np.ndarray) -> np.ndarray:
        level, course = self.parts(coefficients)
        return self.groups.spread(level) + self.alike.spread(course)

    def __rmatmul__(self, rows: np.ndarray) -> np.ndarray:
        return self.transposed(self.groups.totals(rows), self.alike.totals(rows))

    def transposed(self, by_group: np.ndarray, by_alike: np.ndarray) -> np.ndarray:
        """Z' v, from the sums of v.

        Parameters
        ----------
        by_group, by_alike : arrays
            ``groups.totals(v)`` and ``alike.totals(v)``.
        """
        return np.concatenate([self.steady.transposed(by_group), by_alike @ self.distinct])

    def crossed(self, weights: np.ndarray) -> sparse.csr_array:
        """The weights as a table of the groups by the distinct varying rows.

        Parameters
        ----------
        weights : array (N,)
        """
        shape = self.groups.count, self.alike.count
        return sparse.csr_array((weights[self._order], *self._pattern), shape)

    def averaged(self, weights: np.ndarray) -> tuple[np.ndarray, Factored]:
        """Each group's total weight (n,), and the weighted mean of its rows of Z (n, p).

        Parameters
        ----------
        weights : array (N,)
        """
        totals = self.groups.totals(weights)
        totals[totals == 0] = 1e-100
        return totals, self.steady.beside(self._sums(weights) / totals[:, None])

    def gram(self, weights: np.ndarray, absorbed: np.ndarray | None = None) -> "Gram":
        """Z' diag(weights) Z.

        Parameters
        ----------
        weights : array (N,), none negative
        absorbed : boolean array (n,), optional
            The groups whose slack is free. It takes up their rows' mean, which gives the
            Schur complement of the slacks in the Hessian.
        """
        absorbed = np.zeros(self.groups.count, dtype=bool) if absorbed is None else absorbed
        totals = np.maximum(self.groups.totals(weights), 1e-100)
        sums = self._sums(weights)
        means, kept = sums / totals[:, None], ~absorbed
        corner = self._products(self.alike.totals(weights)) - sums[absorbed].T @ means[absorbed]
        mixed = self.steady.transposed(sums * kept[:, None])
        matrix = np.block([[self.steady.gram(totals * kept), mixed], [mixed.T, corner]])
        return Gram(matrix, totals, self.steady, means, absorbed)

    @cached_property
    def unweighted(self) -> "Gram":
        """Z' Z."""
        return self.gram(np.ones(self.rows))

    def unweighted_absorbing(self, absorbed: np.ndarray) -> np.ndarray:
        """``gram`` with unit weights. EBIC asks for many alike, so the last one is updated.

        Parameters
        ----------
        absorbed : boolean array (n,)
        """
        self._last = latest = (self._last or self.unweighted).absorbing(absorbed)
        return latest.matrix

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        """Each group's weighted sum of the columns that are not steady."""
        return self.crossed(weights) @ self.distinct

    def _products(self, by_alike: np.ndarray) -> np.ndarray:
        """The weighted products of those columns with each other."""
        whole = self.distinct * np.sqrt(by_alike)[:, None]
        return whole.T @ whole


@dataclass(frozen=True, eq=False)
class Gram:
    """The ``matrix`` that ``Design.gram`` made, with what it needs to absorb other groups."""

    matrix: np.ndarray
    totals: np.ndarray  # (n,) each group's weight
    steady: Factored
    varying: np.ndarray  # (n, any) each group's weighted mean of the varying columns
    absorbed: np.ndarray

    @property
    def means(self) -> Factored:
        """Each group's weighted mean of its rows of Z, (n, p)."""
        return self.steady.beside(self.varying)

    def absorbing(self, absorbed: np.ndarray) -> "Gram":
        """The same with other groups absorbed, by an update for those that changed.

        Parameters
        ----------
        absorbed : boolean array (n,)
        """
        changed = (absorbed != self.absorbed).nonzero()[0]
        if not len(changed):
            return self
        rows = np.hstack([self.steady.toarray(changed), self.varying[changed]])
        update = (rows.T * (np.where(absorbed[changed], -1, 1) * self.totals[changed])) @ rows
        return replace(self, matrix=self.matrix + update, absorbed=absorbed)
