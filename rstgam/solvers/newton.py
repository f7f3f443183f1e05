"""Damped Newton steps on the coefficients alone, with every slack at its best value.

Given the coefficients, each slack solves a problem in one variable. Putting those solutions in
leaves a convex, once differentiable function of a few hundred coefficients.
"""

import numpy as np

from rstgam.errors import InputError
from rstgam.solvers.cholesky import Cholesky
from rstgam.solvers.hessian import Hessian
from rstgam.solvers.problem import Point, Problem, Solution

MAX_STEPS = 200
WILD = 10  # a start whose roughness penalty is this many times the total count is no help
LONGEST_STEP = 1e4  # damping by |gradient| / this keeps steps finite where the Hessian is singular
FRESH_PROGRESS = 1e-5  # about how far a fresh Hessian cuts the decrement
WIDTH_PER_STEP = 20  # a Hessian costs about one step for each this many coefficients


def solve(problem: Problem, start: Solution | None = None) -> Solution:
    """Minimise ``problem``, from the coefficients of ``start`` if there is one.

    An old Hessian, also that of ``start``, is used for as long as it is the cheaper way down.
    """
    if start is not None and problem.ridge @ start.point.coefficients**2 > WILD * problem.scale**2:
        start = None  # an unpenalized surface can dive without limit where there are only zeros
    point = _cold_start(problem) if start is None else problem.evaluate(start.point.coefficients)
    solution = Solution(point, hessian=start.hessian if start else None).record(point)
    good_progress = FRESH_PROGRESS ** (1 / (1 + problem.design.width / WIDTH_PER_STEP))
    promised = np.inf
    for _ in range(MAX_STEPS):
        solution.near = promised < problem.enough
        if solution.converged or solution.near:
            break
        better, active = None, point.slack != 0
        if solution.hessian is not None:
            direction = -solution.hessian.solve(point.gradient, active, problem.ridge)
            # -gradient @ direction is the Newton decrement: twice the fall that the step promises.
            if -point.gradient @ direction < good_progress * promised:
                better = _line_search(problem, point, direction, tries=2)
        if better is None:
            damping = float(np.linalg.norm(point.gradient)) / LONGEST_STEP
            solution.hessian = Hessian(problem.design, problem.curvature(point), active, damping)
            direction = -solution.hessian.solve(point.gradient, active, problem.ridge)
            better = _line_search(problem, point, direction, tries=40)
        if better is None or solution.hessian is None:
            break
        promised = -point.gradient @ direction
        solution.hessian.learn(
            better.coefficients - point.coefficients, better.gradient - point.gradient
        )
        point = solution.record(better).point
    return solution


def _cold_start(problem: Problem) -> Point:
    """The best of one rate everywhere, a predictor of 0, and least squares on the log counts.

    The last is the first step of iteratively reweighted least squares under the log link.
    """
    design, guess = problem.design, problem.counts + 0.1
    weights = guess / (1 + guess / problem.family.size)
    matrix = design.gram(weights, np.zeros(design.locations, dtype=bool))
    rows = weights * (np.log(guess) - design.offset)
    factor = Cholesky(matrix, ridge=problem.ridge)
    fitted = factor.solve(design.transposed(rows, design.totals(rows)))
    points = map(problem.evaluate, (problem.flat_start(), fitted, np.zeros(design.width)))
    finite = [point for point in points if np.isfinite(point.objective + point.violation)]
    if not finite:
        raise InputError(
            f"The loss or the slope of the family {problem.family.name} is not finite at any "
            "starting value, not even at a predictor of 0."
        )
    return min(finite, key=lambda point: point.objective)


def _line_search(problem: Problem, point: Point, direction: np.ndarray, tries: int) -> Point | None:
    """Armijo's rule: backtrack until the objective falls by enough, give or take rounding."""
    slope, length = point.gradient @ direction, 1.0
    for _ in range(tries):
        trial = problem.evaluate(point.coefficients + length * direction)
        if trial.objective <= point.objective + 1e-4 * length * slope + problem.rounding(point):
            return trial
        length *= 0.3
    return None
