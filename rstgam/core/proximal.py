"""The paper's Algorithm 1, proximal gradient descent, with and without momentum.

Its adaptive step size is Malitsky and Mishchenko's. These solvers take any penalty.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.solution import Solution

MAX_STEPS = 200_000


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
        change, turn = (
            after.gradient - before.gradient,
            after.slack_gradient - before.slack_gradient,
        )
        move, shift = after.coefficients - before.coefficients, after.slack - before.slack
        move = move if self.factor is None else self.factor.root(move)
        distance = move @ move + shift @ shift * self.curvature
        return (
            np.sqrt((change @ self._solve(change) + turn @ turn / self.curvature) / distance)
            if distance
            else 0.0
        )

    def _solve(self, gradient: np.ndarray) -> np.ndarray:
        return gradient if self.factor is None else self.factor.solve(gradient)


@dataclass(frozen=True)
class StepSize:
    """The paper's step size eta and its growth upsilon."""

    size: float
    growth: float = 1 / 3

    @classmethod
    def initial(cls, point: Solution, metric: Metric) -> "StepSize":
        """Search for a first size with size * L between 1 / sqrt(2) and 2."""
        size = 1e-3 * metric.curvature / point.problem.scale**2
        for _ in range(100):
            product = size * metric.lipschitz(point, metric.descend(point, size))
            if np.sqrt(0.5) <= product <= 2:
                break
            size *= 2 if product < 1 else 0.7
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
            step = StepSize(step.size / 2)
            continue
        step, point = step.following(metric.lipschitz(point, following)), following
        yield point


def accelerated(point: Solution, metric: Metric) -> Iterator[Solution]:
    """Each step of Algorithm 1 with momentum, as the paper's studies use it.

    The paper proves no convergence for this form, so the momentum restarts whenever it would raise
    the objective.
    """
    step, ahead, streak = StepSize.initial(point, metric), point, 1
    for _ in range(MAX_STEPS):
        following = metric.descend(ahead, step.size)
        if not following.objective <= point.objective + point.rounding:
            step, ahead, streak = StepSize(step.size / 2), point, 1
            continue
        streak += 1
        momentum = (streak - 2) / (streak + 1)
        extrapolated = point.function.at(
            following.coefficients + momentum * (following.coefficients - point.coefficients),
            following.slack + momentum * (following.slack - point.slack),
        )
        step = step.following(metric.lipschitz(ahead, extrapolated))
        point, ahead = following, extrapolated
        yield point
