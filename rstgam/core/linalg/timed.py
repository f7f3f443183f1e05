"""A design with columns that depend on the time alone, which are kept once for each time."""

from functools import cached_property

import numpy as np
from scipy import sparse

from rstgam.core.linalg.design import Design
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.groups import Groups


class TimedDesign(Design):
    """Z = [steady, varying, by_time[time]]. An effect for each time never costs rows times times.

    Parameters
    ----------
    varying, groups, steady
        As in ``Design``.
    time : integer array (N,)
        Each row's time, as a row of ``by_time``.
    by_time : array (T, any)
    """

    def __init__(
        self,
        varying: np.ndarray,
        groups: Groups,
        steady: Factored,
        time: np.ndarray,
        by_time: np.ndarray,
    ) -> None:
        super().__init__(np.column_stack([varying, time]), groups, steady)  # so alike in time too
        self.distinct, self._time = self.distinct[:, :-1], self.distinct[:, -1].astype(np.intp)
        self.by_time, self.width = by_time, self.width - 1 + by_time.shape[1]
        count = self.alike.count
        self._indicator = sparse.csr_array(
            (np.ones(count), self._time, np.arange(count + 1)), (count, len(by_time))
        )

    @cached_property
    def largest(self) -> np.ndarray:
        """The largest absolute value in each column that is not steady."""
        return np.append(np.abs(self.distinct).max(axis=0), np.abs(self.by_time).max(axis=0))

    def toarray(self) -> np.ndarray:
        """Z as a plain matrix."""
        return np.hstack([super().toarray(), self.by_time[self.alike.spread(self._time)]])

    def regrouped(self, groups: Groups) -> Design:
        """The same Z in other groups, as a plain matrix.

        Parameters
        ----------
        groups : Groups
        """
        return Design(self.toarray(), groups)

    def parts(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As in ``Design``.

        Parameters
        ----------
        coefficients : array (p,)
        """
        split = self.width - self.by_time.shape[1]
        level, course = super().parts(coefficients[:split])
        return level, course + (self.by_time @ coefficients[split:])[self._time]

    def transposed(self, by_group: np.ndarray, by_alike: np.ndarray) -> np.ndarray:
        """As in ``Design``.

        Parameters
        ----------
        by_group, by_alike : arrays
        """
        totals = np.bincount(self._time, by_alike, len(self.by_time))
        return np.append(super().transposed(by_group, by_alike), totals @ self.by_time)

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        crossed = self.crossed(weights)
        return np.hstack([crossed @ self.distinct, (crossed @ self._indicator) @ self.by_time])

    def _products(self, by_alike: np.ndarray) -> np.ndarray:
        mixed = self.by_time.T @ (self._indicator.T @ (self.distinct * by_alike[:, None]))
        totals = np.bincount(self._time, by_alike, len(self.by_time))
        scaled = self.by_time * np.sqrt(totals)[:, None]
        return np.block([[super()._products(by_alike), mixed.T], [mixed, scaled.T @ scaled]])
