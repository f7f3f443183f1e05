"""A design with columns that depend on a level alone, such as a time or a category.

They are kept once for each level, so they never cost rows times levels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from rstgam.core.linalg.design import Design
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.groups import Groups


@dataclass(frozen=True, eq=False)
class Coded:
    """The columns [plain, an indicator for each level] @ table.

    Parameters
    ----------
    plain : array (N, d)
        Columns that are kept for every row.
    codes : integer array (N, any)
        Each row's levels, numbered through all the categories.
    table : array (d + levels, any)
        What a unit of each plain column, and then each level, adds to each column.
    """

    plain: np.ndarray
    codes: np.ndarray
    table: np.ndarray

    @classmethod
    def dense(cls, columns: np.ndarray) -> "Coded":
        """These ``columns`` (N, any), as they are."""
        return cls(columns, np.empty((len(columns), 0), np.intp), np.eye(columns.shape[1]))

    @classmethod
    def lookup(cls, level: np.ndarray, by_level: np.ndarray) -> "Coded":
        """The columns ``by_level[level]``."""
        return cls(np.empty((len(level), 0)), level[:, None], by_level)

    @classmethod
    def of(cls, design: Design) -> "Coded":
        """The varying columns of any ``design``."""
        return design.coded if isinstance(design, CodedDesign) else cls.dense(design.varying)

    def beside(self, other: "Coded") -> "Coded":
        """With the ``other`` columns on the right."""
        ours, theirs = self.plain.shape[1], other.plain.shape[1]
        our_levels = len(self.table) - ours
        table = np.vstack(
            [
                linalg.block_diag(self.table[:ours], other.table[:theirs]),
                linalg.block_diag(self.table[ours:], other.table[theirs:]),
            ]
        )
        codes = np.hstack([self.codes, other.codes + our_levels])
        return Coded(np.hstack([self.plain, other.plain]), codes, table)


class CodedDesign(Design):
    """Z = [invariant, coded]. Its ``distinct`` holds only the ``plain`` columns.

    Parameters
    ----------
    coded : Coded
    groups, invariant
        As in ``Design``.
    """

    def __init__(self, coded: Coded, groups: Groups, invariant: Factored) -> None:
        super().__init__(np.hstack([coded.plain, coded.codes]), groups, invariant)
        self.distinct, codes = np.hsplit(self.distinct, [coded.plain.shape[1]])
        self._codes, self._table = codes.astype(np.intp), coded.table
        self.width = invariant.width + coded.table.shape[1]
        self._indicators = sparse.csr_array(
            (np.ones(codes.size), self._codes.ravel(), np.arange(len(codes) + 1) * codes.shape[1]),
            (len(codes), len(coded.table) - coded.plain.shape[1]),
        )

    @property
    def coded(self) -> Coded:
        """The varying columns, as they were given."""
        return Coded(
            self.patterns.spread(self.distinct), self.patterns.spread(self._codes), self._table
        )

    @property
    def varying(self) -> np.ndarray:
        """The varying columns of all N rows, as a plain matrix."""
        return self.patterns.spread(self._times(self._table))

    @cached_property
    def largest(self) -> np.ndarray:
        """About the largest absolute value in each varying column."""
        of_plain, of_levels = np.split(np.abs(self._table), [self.distinct.shape[1]])
        return np.abs(self.distinct).max(axis=0) @ of_plain + of_levels.max(axis=0, initial=0)

    def parts(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As in ``Design``.

        Parameters
        ----------
        coefficients : array (p,)
        """
        split = self.invariant.width
        by_pattern = self._times(self._table @ coefficients[split:])
        return self.invariant @ coefficients[:split], by_pattern

    def transposed(self, by_group: np.ndarray, by_pattern: np.ndarray) -> np.ndarray:
        """As in ``Design``.

        Parameters
        ----------
        by_group, by_pattern : arrays
        """
        totals = np.append(by_pattern @ self.distinct, by_pattern @ self._indicators)
        return np.append(self.invariant.transposed(by_group), totals @ self._table)

    def _times(self, values: np.ndarray) -> np.ndarray:
        """[distinct, indicators] @ values."""
        of_plain, of_levels = np.split(values, [self.distinct.shape[1]])
        return self.distinct @ of_plain + self._indicators @ of_levels

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        by_group, split = self.cross_table(weights), self.distinct.shape[1]
        sums = (by_group @ self._indicators) @ self._table[split:]
        sums += (by_group @ self.distinct) @ self._table[:split]
        return sums

    def _products(self, by_pattern: np.ndarray) -> np.ndarray:
        """table' G table, where G has the weighted products of [distinct, indicators]."""
        of_plain, of_levels = np.split(self._table, [self.distinct.shape[1]])
        weighted = self._indicators.T @ sparse.diags_array(by_pattern)
        mixed = weighted @ self.distinct
        upper = super()._products(by_pattern) @ of_plain + mixed.T @ of_levels
        lower = mixed @ of_plain + (weighted @ self._indicators) @ of_levels
        return self._table.T @ np.vstack([upper, lower])
