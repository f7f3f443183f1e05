"""Damped Newton steps on the coefficients alone, with every slack at its best under the lasso.

Putting the best slacks in leaves a convex, once differentiable function of a few hundred
coefficients. Along a path of penalties its Hessian changes slowly, so an old one is reused for as
long as that is cheaper than computing a new one.

A step's *decrement* is -gradient @ direction: the deviance that it promises to gain.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.linalg.design import Gram
from rstgam.core.linalg.lagged import lagged_gram
from rstgam.core.solution import TOLERANCE, Solution

MAX_STEPS = 200  # a solve takes 2 to 30 as a rule, so one that needs more has failed
LONGEST_STEP = 1e4  # damping by |gradient| / this keeps steps finite where the Hessian is singular

# When to compute a new Hessian. These set only the speed, since every solve ends at the same test.
NEW_HESSIAN_PROGRESS = 1e-5  # a step with a new Hessian multiplies the decrement by about this
COEFFICIENTS_PER_STEP = 15  # a Hessian costs about one step for each this many coefficients
SECANTS = 5  # how many of the latest steps correct an old Hessian, by BFGS

# For a surface without a penalty.
WIDE = 500  # coefficients of a surface, from which its Hessian is nearly all the cost of a step
DAMPING_FACTOR = 0.2  # on the damping after a full step; a shortened step divides by it
BRAKING = DAMPING_FACTOR**3  # divides the damping once the surface has sunk far enough
DAMPED_SHARE = 0.5  # of the tolerance: how much gradient the damping may leave

# The line search.
SUFFICIENT_DECREASE = 1e-4  # the usual constant of Armijo's rule (Nocedal and Wright, 2006)
BACKTRACKING = 0.3  # the factor that shortens a step that failed
MAX_TRIES = 40  # which shorten a step to 1e-20 of its length
TRIES_WITH_OLD_HESSIAN = 2  # if these fail, a new Hessian is the better remedy


def newton(point: Solution) -> Iterator[Solution]:
    """Each step from ``point``, until none lowers the objective."""
    return _levenberg(point) if may_sink(point) else _quasi_newton(point)


def may_sink(point: Solution) -> bool:
    """Whether the surface has no penalty, and is flexible enough to fall freely over zeros."""
    return point.roughness == 0 and point.problem.design.invariant.basis.shape[1] >= WIDE


def _levenberg(point: Solution) -> Iterator[Solution]:
    """Levenberg's method, for a surface that can sink without end over a region of zeros.

    Its Hessian has eigenvalues of every size, so the damping sets the pace. The damping is lowered
    while it keeps the gradient above the tolerance. After that it is raised: the surface then stops
    sinking, and the other coefficients, which each long step disturbs, can converge.
    """
    gram, design = point.last_hessian, point.problem.design
    roughness_penalty = point.function.roughness_penalty
    damping = first_damping = _damping(point)
    for _ in range(MAX_STEPS):
        gram = lagged_gram(design, point.curvature, point.slack != 0, gram)
        direction = Cholesky(gram.matrix, roughness_penalty, damping).solve(-point.gradient)
        better, length = _line_search(point, direction, MAX_TRIES)
        if better is None:
            return
        # (Hessian + damping) @ direction = -gradient, so a full step leaves damping * direction.
        gradient_left = damping * np.abs(direction).max() / point.problem.scale
        if gradient_left < DAMPED_SHARE * TOLERANCE:
            damping = min(damping / BRAKING, first_damping)
        elif length == 1:
            damping = min(damping * DAMPING_FACTOR, _damping(better))
        else:
            damping /= DAMPING_FACTOR
        point = replace(better, last_hessian=gram, decrement=-point.gradient @ direction)
        yield point


def _quasi_newton(point: Solution) -> Iterator[Solution]:
    """Newton's method, with an old Hessian while that gains more for its cost than a new one."""
    steps_per_hessian = 1 + len(point.coefficients) / COEFFICIENTS_PER_STEP
    break_even_progress = NEW_HESSIAN_PROGRESS ** (1 / steps_per_hessian)
    hessian = None
    if point.last_hessian:
        hessian = _Hessian(point.last_hessian.profiling_out(point.slack != 0), point)
    for _ in range(MAX_STEPS):
        better = None
        if hessian:
            direction = hessian.direction(point)
            if -point.gradient @ direction < break_even_progress * point.decrement:
                better, _ = _line_search(point, direction, TRIES_WITH_OLD_HESSIAN)
        if better is None or hessian is None:
            del hessian  # so that the old factor is gone before the new one is made
            hessian = _Hessian(point.information, point, _damping(point))
            direction = hessian.direction(point)
            better, _ = _line_search(point, direction, MAX_TRIES)
        if better is None:
            return
        hessian.add_secant(point, better)
        point = replace(better, last_hessian=hessian.gram, decrement=-point.gradient @ direction)
        yield point


def _damping(point: Solution) -> float:
    """What to add to the Hessian's diagonal so that no step is longer than ``LONGEST_STEP``."""
    return float(np.linalg.norm(point.gradient)) / LONGEST_STEP


class _Secant(NamedTuple):
    """What one step showed of the Hessian: it takes ``move`` to about ``gradient_change``."""

    move: np.ndarray
    gradient_change: np.ndarray
    curvature: float  # their inner product


class _Hessian:
    """A factor that follows the set of non-zero slacks, and that BFGS corrects after each step."""

    def __init__(self, gram: Gram, point: Solution, damping: float = 0.0) -> None:
        self._factorize(gram, point, damping)

    def _factorize(self, gram: Gram, point: Solution, damping: float = 0.0) -> None:
        self.gram = gram
        self._factor = Cholesky(gram.matrix, point.function.roughness_penalty, damping)
        self._secants: list[_Secant] = []

    def add_secant(self, before: Solution, after: Solution) -> None:
        """Remember a step, unless it would cost the Hessian its positive definiteness."""
        move, change = after.coefficients - before.coefficients, after.gradient - before.gradient
        curvature = move @ change
        if curvature > 0:
            self._secants = [*self._secants, _Secant(move, change, curvature)][-SECANTS:]

    def direction(self, point: Solution) -> np.ndarray:
        """By the two-loop recursion of Nocedal and Wright (2006, Algorithm 7.4)."""
        gram = self.gram.profiling_out(point.slack != 0)
        if gram is not self.gram:
            self._factorize(gram, point)
        vector, alphas = -point.gradient, []
        for move, change, curvature in reversed(self._secants):
            alphas.append(move @ vector / curvature)
            vector -= alphas[-1] * change
        vector = self._factor.solve(vector)
        for move, change, curvature in self._secants:
            vector += (alphas.pop() - change @ vector / curvature) * move
        return vector


def _line_search(
    point: Solution, direction: np.ndarray, tries: int
) -> tuple[Solution | None, float]:
    """Armijo's rule: backtrack until the objective falls by enough, give or take rounding.

    Gives the new point, or None if every try failed, and the share of the full step that it took.
    """
    slope, length = point.gradient @ direction, 1.0
    for _ in range(tries):
        trial = point.function.at(point.coefficients + length * direction)
        required = point.objective + SUFFICIENT_DECREASE * length * slope
        if trial.objective <= required + point.rounding:
            return trial, length
        length *= BACKTRACKING
    return None, 0.0
