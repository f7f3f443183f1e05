"""A Hessian that later steps, and later problems on the same design, can go on using."""

import numpy as np

from rstgam.model.design import Design
from rstgam.solvers.cholesky import Cholesky

MEMORY = 5  # the latest steps that correct an old factor


class Hessian:
    """Z' diag(curvature) Z + diag(ridge), less what the non-zero slacks take up.

    Along a path of penalties the curvature changes slowly, while the ridge and the set of slacks
    jump. Those two are cheap to bring up to date.
    """

    def __init__(
        self, design: Design, curvature: np.ndarray, active: np.ndarray, damping: float = 0.0
    ) -> None:
        self._design, self._active, self._damping = design, active, damping
        self._totals, self._sums, within = design.moments(curvature)
        self._matrix = design.absorbed(self._totals, self._sums, within, active)
        self._ridge = np.empty(0)
        self._secants: list[tuple[np.ndarray, np.ndarray, float]] = []

    def factor(self, active: np.ndarray, ridge: np.ndarray) -> Cholesky:
        """The factor for these slacks and this ridge: the same object if they have not changed."""
        changed = (active != self._active).any()
        if changed:
            self._matrix = self._design.reabsorbed(
                self._matrix, self._totals, self._sums, self._active, active
            )
        if changed or not (ridge is self._ridge or np.array_equal(ridge, self._ridge)):
            self._factor, self._secants = Cholesky(self._matrix, self._damping, ridge), []
        self._active, self._ridge = active, ridge
        return self._factor

    def learn(self, move: np.ndarray, change: np.ndarray) -> None:
        """Take note of a ``move`` of the coefficients, and the ``change`` in the gradient."""
        curvature = float(move @ change)
        if curvature > 0:
            self._secants = [*self._secants[1 - MEMORY :], (move, change, curvature)]

    def solve(self, vector: np.ndarray, active: np.ndarray, ridge: np.ndarray) -> np.ndarray:
        """The inverse times ``vector``, updated by BFGS for what was learnt since the factor.

        This is the two-loop recursion of Nocedal and Wright (2006, Algorithm 7.4).
        """
        factor, alongs = self.factor(active, ridge), []
        for move, change, curvature in reversed(self._secants):
            alongs.append(move.dot(vector) / curvature)
            vector = vector - alongs[-1] * change
        vector = factor.solve(vector)
        for move, change, curvature in self._secants:
            vector += (alongs.pop() - change.dot(vector) / curvature) * move
        return vector
