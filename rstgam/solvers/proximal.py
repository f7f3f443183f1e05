"""What the two proximal gradient solvers share: the step and its adaptive size.

The rule is Malitsky and Mishchenko's, as printed in the paper's Algorithm 1.
"""

from dataclasses import dataclass

import numpy as np

from rstgam.solvers.problem import Point, Problem, Solution

MAX_STEPS = 200_000


def first_point(problem: Problem, start: Solution | None) -> Point:
    """The point of ``start``, or one rate everywhere and no slack."""
    if start is None:
        return problem.evaluate(problem.flat_start(), np.zeros(problem.design.locations))
    return problem.evaluate(start.point.coefficients)


def descend(problem: Problem, point: Point, size: float) -> Point:
    """A gradient step of ``size``, then the proximal map."""
    slack = problem.shrink(point.slack - size * point.slack_gradient, size)
    return problem.evaluate(point.coefficients - size * point.gradient, slack)


def lipschitz(before: Point, after: Point) -> float:
    """The change in the gradient over the distance moved."""
    change = _distance(
        after.gradient - before.gradient, after.slack_gradient - before.slack_gradient
    )
    move = _distance(after.coefficients - before.coefficients, after.slack - before.slack)
    return change / move if move else 0.0


@dataclass
class StepSize:
    """The paper's step size eta and its growth upsilon."""

    size: float
    growth: float = 1 / 3

    @classmethod
    def initial(cls, problem: Problem, point: Point) -> "StepSize":
        """Search for a first size with size * L between 1 / sqrt(2) and 2."""
        size = 1e-3 / problem.scale**2
        for _ in range(100):
            product = size * lipschitz(point, descend(problem, point, size))
            if np.sqrt(0.5) <= product <= 2:
                break
            size *= 2 if product < 1 else 0.7
        return cls(size)

    def update(self, before: Point, after: Point) -> float:
        """The next size, given the last two points at which the gradient was taken."""
        excess = 2 * (self.size * lipschitz(before, after)) ** 2 - 1
        self.growth = min(
            np.sqrt(2 / 3 + self.growth), 1 / np.sqrt(excess) if excess > 0 else np.inf
        )
        self.size *= self.growth
        return self.size


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.sqrt(first @ first + second @ second))
