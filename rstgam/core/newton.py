"""Damped Newton steps on the coefficients alone, with every slack at its best under the lasso.

Putting the best slacks in leaves a convex, once differentiable function of a few hundred
coefficients. Along a path of penalties its Hessian changes slowly, so an old one is used for as
long as it is the cheaper way down.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.linalg.design import Gram
from rstgam.core.linalg.lagged import lagged_gram
from rstgam.core.solution import TOLERANCE, Solution

MAX_STEPS = 200
LONGEST_STEP = 1e4  # damping by |gradient| / this keeps steps finite where the Hessian is singular
FRESH_PROGRESS = 1e-5  # about how far a fresh Hessian cuts the decrement
WIDTH_PER_STEP = 15  # a Hessian costs about one step for each this many coefficients
MEMORY = 5  # the latest steps that correct an old Hessian
WIDE = 500  # coefficients of a surface, from which its Hessian is nearly all the cost of a step
EASING = 0.2  # of the damping, after a whole step
LEFT = 0.5  # the share of the tolerance that the damping may leave in the gradient


def newton(point: Solution) -> Iterator[Solution]:
    """Each step from ``point``, until none lowers the objective."""
    return _levenberg(point) if sinks(point) else _quasi_newton(point)


def sinks(point: Solution) -> bool:
    """Whether the surface is wide and has no penalty, so that it may sink over zeros."""
    return not point.roughness and point.problem.design.invariant.basis.shape[1] >= WIDE


def _levenberg(point: Solution) -> Iterator[Solution]:
    """For a wide surface without a penalty, which can sink without end over a region of zeros.

    Its Hessian has eigenvalues of every size, so the damping sets the pace. That is eased while it
    holds the gradient above the tolerance. Once it does not, it is raised: the surface then stops
    sinking, and the other coefficients, which each long step disturbs, come to rest.
    """
    gram, design = point.last_hessian, point.problem.design
    damping = most = float(np.linalg.norm(point.gradient)) / LONGEST_STEP
    for _ in range(MAX_STEPS):
        gram = lagged_gram(design, point.curvature, point.slack != 0, gram)
        direction = Cholesky(gram.matrix, point.function.roughness_penalty, damping).solve(
            -point.gradient
        )
        better = _line_search(point, direction, tries=40)
        if better is None:
            return
        length = np.linalg.norm(better.coefficients - point.coefficients) / np.linalg.norm(
            direction
        )
        left = damping * np.abs(direction).max() / point.problem.scale
        if left < LEFT * TOLERANCE:
            damping = min(damping / EASING**3, most)
        elif np.isclose(length, 1, atol=0.1):
            damping = min(damping * EASING, float(np.linalg.norm(better.gradient)) / LONGEST_STEP)
        else:
            damping /= EASING
        point = replace(better, last_hessian=gram, decrement=-point.gradient @ direction)
        yield point


def _quasi_newton(point: Solution) -> Iterator[Solution]:
    good_progress = FRESH_PROGRESS ** (1 / (1 + len(point.coefficients) / WIDTH_PER_STEP))
    hessian = (
        _Hessian(point.last_hessian.profiling_out(point.slack != 0), point)
        if point.last_hessian
        else None
    )
    for _ in range(MAX_STEPS):
        better = None
        if hessian:
            direction = hessian.direction(point)
            if -point.gradient @ direction < good_progress * point.decrement:
                better = _line_search(point, direction, tries=2)
        if better is None or hessian is None:
            damping = float(np.linalg.norm(point.gradient)) / LONGEST_STEP
            hessian = _Hessian(point.information, point, damping)
            direction = hessian.direction(point)
            better = _line_search(point, direction, tries=40)
        if better is None:
            return
        hessian.learn(point, better)
        point = replace(better, last_hessian=hessian.gram, decrement=-point.gradient @ direction)
        yield point


class _Hessian:
    """A factor that follows the set of non-zero slacks, and that BFGS corrects after each step."""

    def __init__(self, gram: Gram, point: Solution, damping: float = 0.0) -> None:
        self._factorize(gram, point, damping)

    def _factorize(self, gram: Gram, point: Solution, damping: float = 0.0) -> None:
        self.gram, self._factor = (
            gram,
            Cholesky(gram.matrix, point.function.roughness_penalty, damping),
        )
        self._secants: list[tuple[np.ndarray, np.ndarray, float]] = []

    def learn(self, before: Solution, after: Solution) -> None:
        move, change = after.coefficients - before.coefficients, after.gradient - before.gradient
        if move @ change > 0:
            self._secants = [*self._secants[1 - MEMORY :], (move, change, move @ change)]

    def direction(self, point: Solution) -> np.ndarray:
        """By the two-loop recursion of Nocedal and Wright (2006, Algorithm 7.4)."""
        gram = self.gram.profiling_out(point.slack != 0)
        if gram is not self.gram:
            self._factorize(gram, point)
        vector, alongs = -point.gradient, []
        for move, change, curvature in reversed(self._secants):
            alongs.append(move @ vector / curvature)
            vector -= alongs[-1] * change
        vector = self._factor.solve(vector)
        for move, change, curvature in self._secants:
            vector += (alongs.pop() - change @ vector / curvature) * move
        return vector


def _line_search(point: Solution, direction: np.ndarray, tries: int) -> Solution | None:
    """Armijo's rule: backtrack until the objective falls by enough, give or take rounding."""
    slope, length = point.gradient @ direction, 1.0
    for _ in range(tries):
        trial = point.function.at(point.coefficients + length * direction)
        if trial.objective <= point.objective + 1e-4 * length * slope + point.rounding:
            return trial
        length *= 0.3
    return None
