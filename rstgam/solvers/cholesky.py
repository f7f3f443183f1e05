"""Factorize a positive semi-definite matrix that may be singular."""

import numpy as np
from scipy.linalg import lapack

SHARES = 10.0 ** np.arange(-12, 1, 2)  # of the diagonal, to add until a factor exists


class Cholesky:
    """The factor of ``matrix`` + diag(``ridge``), and the least diagonal that allows one.

    Hessians are singular where the data say nothing, as on triangles without a case when the
    roughness is 0. What is ``added`` for that is at least ``damping``.
    """

    def __init__(
        self, matrix: np.ndarray, damping: float = 0.0, ridge: np.ndarray | float = 0.0
    ) -> None:
        diagonal = matrix.diagonal() + ridge
        floor = 1e-3 * np.sort(diagonal)[len(diagonal) // 2] + 1e-12
        for share in SHARES:
            self.added = damping + share * (diagonal + floor)
            damped = matrix.copy()
            damped.ravel()[:: len(damped) + 1] = diagonal + self.added
            self._lower, failed = lapack.dpotrf(damped.T, lower=True, overwrite_a=True)
            if not failed:
                return
        raise FloatingPointError("The Hessian is not finite.")

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """The inverse times ``vector``."""
        half = lapack.dtrtrs(self._lower, vector, lower=True)[0]
        return lapack.dtrtrs(self._lower, half, lower=True, trans=1)[0]

    def inverse(self) -> np.ndarray:
        """The whole inverse."""
        lower = lapack.dpotri(self._lower, lower=True)[0]
        return lower + np.tril(lower, -1).T

    def log_determinant(self) -> float:
        """The logarithm of the determinant."""
        return 2 * float(np.log(np.diag(self._lower)).sum())

    def edf(self, ridge: np.ndarray) -> np.ndarray:
        """Each coefficient's degrees of freedom, if ``ridge`` is the penalty in the matrix."""
        inverse_factor = lapack.dtrtri(self._lower, lower=True)[0]
        return 1 - (ridge + self.added) * np.einsum("ij,ij->j", inverse_factor, inverse_factor)
