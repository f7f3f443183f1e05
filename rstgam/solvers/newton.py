"""Damped Newton steps on the coefficients alone, with every slack at its best value.

Given the coefficients, each slack solves a problem in one variable. Putting those solutions in
leaves a convex, once differentiable function of a few hundred coefficients.
"""

import numpy as np

from rstgam.solvers.cholesky import Cholesky
from rstgam.solvers.problem import Point, Problem, Solution

MAX_STEPS = 300
LONGEST_STEP = 1e4  # damping by |gradient| / this keeps steps finite where the Hessian is singular
GOOD_PROGRESS = 0.3  # the factor is kept while each step cuts the violation to this share


def solve(problem: Problem, start: Solution | None = None) -> Solution:
    """Minimise ``problem``, from the coefficients of ``start`` if there is one."""
    point = problem.evaluate(problem.flat_start() if start is None else start.point.coefficients)
    solution = Solution(point, factor=start.factor if start else None).record(point)
    secants: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(MAX_STEPS):
        if solution.converged:
            break
        fresh = solution.factor is None
        if solution.factor is None:
            damping = float(np.linalg.norm(point.gradient)) / LONGEST_STEP
            solution.factor, secants = Cholesky(problem.hessian(point), damping), []
        direction = -_corrected(solution.factor, secants, point.gradient)
        better = _line_search(problem, point, direction, tries=40 if fresh else 1)
        if better is None and fresh:
            break
        if better is None or better.violation > GOOD_PROGRESS * point.violation:
            solution.factor = None
        if better is not None:
            move, change = (
                better.coefficients - point.coefficients,
                better.gradient - point.gradient,
            )
            if move @ change > 0:
                secants.append((move, change))
            point = solution.record(better).point
    return solution


def _corrected(
    factor: Cholesky, secants: list[tuple[np.ndarray, np.ndarray]], vector: np.ndarray
) -> np.ndarray:
    """The inverse Hessian times ``vector``: an old factor, updated by BFGS for the steps since."""
    if not secants:
        return factor.solve(vector)
    move, change = secants[-1]
    curvature = move @ change
    along = move @ vector / curvature
    rest = _corrected(factor, secants[:-1], vector - along * change)
    return rest + (along - change @ rest / curvature) * move


def _line_search(problem: Problem, point: Point, direction: np.ndarray, tries: int) -> Point | None:
    """Backtrack until the objective falls by enough, give or take its rounding error."""
    slope, length = point.gradient @ direction, 1.0
    for _ in range(tries):
        trial = problem.evaluate(point.coefficients + length * direction)
        if trial.objective <= point.objective + 1e-4 * length * slope + problem.rounding(point):
            return trial
        length *= 0.3
    return None
