"""The paper's Algorithm 1, proximal gradient descent, with and without momentum.

Its adaptive step size is Malitsky and Mishchenko's. These solvers take any penalty.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.solution import Solution

MAX_STEPS = 200_000  # a first-order method may need tens of thousands

# The search for the first step size. Any search will do that ends within the paper's range.
FIRST_GUESS = 1e-3  # over the total count, which is about the loss's curvature: safely short
LENGTHEN, SHORTEN = 2.0, 0.7  # neither can jump over the range, and together they cannot cycle
MAX_GUESSES = 100  # enough to cross thirty orders of magnitude


@dataclass(frozen=True)
class Metric:
    """How steps are measured: by default plainly, as in the paper.

    With a ``factor`` of the coefficients' Hessian and the slacks' largest ``curvature``, the same
    algorithm needs a hundred times fewer steps.
    """

    factor: Cholesky | None = None
    curvature: float = 1.0

    def descend(self, point: Solution, size: float) -> Solution:
        """A gradient step of this ``size``, then the proximal map."""
        step = size / self.curvature
        slack = point.function.shrink(point.slack - step * point.slack_gradient, step)
        return point.function.at(point.coefficients - size * self._solve(point.gradient), slack)

    def lipschitz(self, before: Solution, after: Solution) -> float:
        """The paper's L: the change in the gradient over the distance moved."""
        move = after.coefficients - before.coefficients
        move = move if self.factor is None else self.factor.root(move)
        slack_move = after.slack - before.slack
        squared_distance = move @ move + slack_move @ slack_move * self.curvature
        if not squared_distance:
            return 0.0
        change = after.gradient - before.gradient
        slack_change = after.slack_gradient - before.slack_gradient
        squared_change = change @ self._solve(change) + slack_change @ slack_change / self.curvature
        return np.sqrt(squared_change / squared_distance)

    def _solve(self, gradient: np.ndarray) -> np.ndarray:
        return gradient if self.factor is None else self.factor.solve(gradient)


@dataclass(frozen=True)
class StepSize:
    """The paper's step size eta and its growth upsilon, with Algorithm 1's own constants."""

    size: float
    growth: float = 1 / 3

    @classmethod
    def initial(cls, point: Solution, metric: Metric) -> "StepSize":
        """Search for a first size with size * L between 1 / sqrt(2) and 2."""
        size = FIRST_GUESS * metric.curvature / point.problem.scale**2
        for _ in range(MAX_GUESSES):
            product = size * metric.lipschitz(point, metric.descend(point, size))
            if np.sqrt(0.5) <= product <= 2:
                break
            size *= LENGTHEN if product < 1 else SHORTEN
        return cls(size)

    def following(self, lipschitz: float) -> "StepSize":
        """The next size, given L between the last two points at which the gradient was taken."""
        excess = 2 * (self.size * lipschitz) ** 2 - 1
        growth = min(np.sqrt(2 / 3 + self.growth), 1 / np.sqrt(excess) if excess > 0 else np.inf)
        return StepSize(self.size * growth, growth)


def pgd(point: Solution, metric: Metric) -> Iterator[Solution]:
    """Each step of Algorithm 1 from ``point``."""
    step = StepSize.initial(point, metric)
    for _ in range(MAX_STEPS):
        following = metric.descend(point, step.size)
        if not np.isfinite(following.objective):
            step = StepSize(step.size / 2)  # a mean overflowed
            continue
        step, point = step.following(metric.lipschitz(point, following)), following
        yield point


def accelerated(point: Solution, metric: Metric) -> Iterator[Solution]:
    """Each step of Algorithm 1 with momentum, as the paper's studies use it.

    The paper proves no convergence for this form, so the momentum restarts whenever it would raise
    the objective.
    """
    step = StepSize.initial(point, metric)
    ahead, k = point, 1  # where the gradient is taken, and the steps since the last restart
    for _ in range(MAX_STEPS):
        following = metric.descend(ahead, step.size)
        if not following.objective <= point.objective + point.rounding:
            step, ahead, k = StepSize(step.size / 2), point, 1
            continue
        k += 1
        momentum = (k - 2) / (k + 1)
        extrapolated = point.function.at(
            following.coefficients + momentum * (following.coefficients - point.coefficients),
            following.slack + momentum * (following.slack - point.slack),
        )
        step = step.following(metric.lipschitz(ahead, extrapolated))
        point, ahead = following, extrapolated
        yield point
