"""Factorize a positive semi-definite matrix that may be singular."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

# Shares of the diagonal, added in turn until a factor exists. The first is just above rounding.
JITTERS = 10.0 ** np.arange(-12, 1, 2)
# A share of 0 is 0, so each entry of the diagonal counts as larger by these two.
FLOOR_SHARE = 1e-3  # of the median entry
FLOOR = 1e-12  # for a matrix that is mostly zeros


class Cholesky:
    """The factor of ``matrix + penalty``, with the least diagonal added that allows one.

    Hessians are singular where the data say nothing, as on triangles without a case when the
    roughness is 0.

    Parameters
    ----------
    matrix, penalty : arrays (p, p)
        Such as Z' W Z, and the roughness times S.
    damping : float
        Added to the diagonal in any case.
    """

    def __init__(self, matrix: np.ndarray, penalty: np.ndarray, damping: float = 0.0) -> None:
        self._penalty, diagonal = penalty, matrix.diagonal() + penalty.diagonal()
        median = np.sort(diagonal)[len(diagonal) // 2]
        floor = FLOOR_SHARE * median + FLOOR
        for share in JITTERS:
            self._added = damping + share * (diagonal + floor)
            damped = matrix + penalty
            damped.flat[:: len(damped) + 1] = diagonal + self._added
            self._lower, failed = lapack.dpotrf(damped.T, lower=True, overwrite_a=True)
            if not failed:
                return
        raise FloatingPointError("The Hessian is not finite.")

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """The inverse times a vector.

        Parameters
        ----------
        vector : array (p,)
        """
        half = lapack.dtrtrs(self._lower, vector, lower=True)[0]
        return lapack.dtrtrs(self._lower, half, lower=True, trans=1)[0]

    def root(self, vector: np.ndarray) -> np.ndarray:
        """L' vector, whose squared length is that of the vector in the matrix's own metric.

        Parameters
        ----------
        vector : array (p,)
        """
        return vector @ self._lower

    @cached_property
    def inverse(self) -> np.ndarray:
        """The whole inverse."""
        lower = lapack.dpotri(self._lower, lower=True)[0]
        return lower + np.tril(lower, -1).T

    @property
    def log_determinant(self) -> float:
        """The logarithm of the determinant."""
        return 2 * float(np.log(self._lower.diagonal()).sum())

    @property
    def edf(self) -> np.ndarray:
        """Each coefficient's degrees of freedom: the diagonal of inverse @ matrix."""
        shrunk = np.einsum("ij,ij->i", self.inverse, self._penalty)
        return 1 - shrunk - self._added * self.inverse.diagonal()
