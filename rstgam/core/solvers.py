"""``solve``: choose a solver and a start, and take steps until the minimum is reached."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core import progress
from rstgam.core.checks import as_array
from rstgam.core.concave import Concave
from rstgam.core.limits import TINY
from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.linalg.design import Gram
from rstgam.core.linalg.threads import one_thread
from rstgam.core.newton import newton
from rstgam.core.penalty import Lasso, Penalty
from rstgam.core.problem import Problem
from rstgam.core.proximal import Metric, accelerated, pgd
from rstgam.core.solution import Objective, Solution
from rstgam.errors import InputError

SOLVERS = ("newton", "pgd", "accelerated")
MAX_TANGENTS = 2000  # of a concave penalty; on study 1, the slowest candidates take about 200
TANGENT_TOLERANCE = 1e-4  # where a tangent's solve stops if the next will move its minimum anyway

# Starting values. They set the speed of a solve, and under a convex penalty nothing else.
ROUGHEST_START = 10  # times the total count: a start with a larger roughness penalty is no help
ADDED_COUNT = 0.1  # keeps the logarithm of a count of 0 finite, as in R's glm
LEAST_TOTAL = 0.5  # does the same for the overall rate
PROJECTION_STEP = 1e-12  # a proximal step so short that it only enforces the penalty's constraints


@one_thread()
def solve(
    problem: Problem,
    roughness: float = 1.0,
    sparsity: float = 1.0,
    penalty: Penalty | Concave | None = None,
    start: Solution | ArrayLike | None = None,
    solver: str = "newton",
    tolerance: float = 0.0,
) -> Solution:
    """Minimise loss + roughness / 2 * c' S c + sparsity * penalty(slack).

    Parameters
    ----------
    problem : Problem
    roughness, sparsity : float
        The paper's lambda_0 and lambda_1.
    penalty : Penalty or Concave, optional
        By default ``Lasso()``, with unit weights.
    start : Solution or array (p,), optional
        A solution of a similar problem, or coefficients.
    solver : str
        "pgd" is the paper's Algorithm 1, and "accelerated" adds momentum. "newton" is thousands of
        times faster. With a penalty that has only ``value`` and ``prox``, it takes accelerated
        steps that are scaled by the Hessian.
    tolerance : float
        Stop early, after a Newton step that promised less deviance than this. A ``Concave``
        penalty is always solved to the end, since a slack may move slowly and then jump.

    Returns
    -------
    Solution
        Check its ``converged``.
    """
    if solver not in SOLVERS:
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}.")
    function = Objective(problem, roughness, sparsity, Lasso() if penalty is None else penalty)
    if isinstance(penalty, Concave):
        return _by_tangents(function, start, solver)
    return _descend(function, start, solver, tolerance)


def _by_tangents(function: Objective, start: Solution | ArrayLike | None, solver: str) -> Solution:
    """Solve the lasso that is tangent at the latest slacks, until they are stationary."""
    began, design = time.perf_counter(), function.problem.design
    slack, tolerance = np.zeros(design.groups.count), 0.0
    if isinstance(start, Solution) and start.problem.design is design:
        slack = start.slack
    for _ in range(MAX_TANGENTS):
        start = point = _descend(function.tangent(slack), start, solver, tolerance)
        slack, under_concave = point.slack, replace(point, function=function)
        failed = not (point.decrement < tolerance or point.converged)
        if failed or under_concave.converged:
            break
        coefficients_violation = np.abs(point.gradient).max() / function.problem.scale
        slacks_still_move = under_concave.kkt > coefficients_violation
        tolerance = TANGENT_TOLERANCE if slacks_still_move else 0.0
    end = function.at(point.coefficients, slack)
    history = ((end.objective, time.perf_counter() - began),)
    return replace(end, history=history, last_hessian=point.last_hessian)


def _descend(
    function: Objective, start: Solution | ArrayLike | None, solver: str, tolerance: float
) -> Solution:
    """Take the solver's steps until they converge, reach the ``tolerance``, or give out."""
    point = _warm_start(function, start) or _cold_start(function, flat=solver != "newton")
    began, history, steps = time.perf_counter(), [(point.objective, 0.0)], _steps(point, solver)
    while not (point.converged or point.decrement < tolerance):
        following = next(steps, None)
        if following is None:
            break
        point = following
        progress.step()
        history.append((point.objective, time.perf_counter() - began))
    return replace(point, history=tuple(history))


def _steps(point: Solution, solver: str) -> Iterator[Solution]:
    """The solver's steps. Not itself a generator, which would keep the first point's Hessian."""
    if solver != "newton":
        return {"pgd": pgd, "accelerated": accelerated}[solver](point, Metric())
    if type(point.penalty) is Lasso:
        return newton(point)
    return _scaled_steps(point)


def _scaled_steps(point: Solution) -> Iterator[Solution]:
    """Accelerated steps in the metric of a Hessian, for a penalty that Newton cannot take."""
    _, gram = _first_gram(point.problem)
    metric = Metric(Cholesky(gram.matrix, point.function.roughness_penalty), gram.totals.max())
    yield from accelerated(point, metric)


def _first_point(function: Objective, coefficients: np.ndarray, slack: np.ndarray) -> Solution:
    """The lasso's slacks begin at their best, and others at the nearest that are allowed."""
    if type(function.penalty) is Lasso:
        return function.at(coefficients)
    return function.at(coefficients, function.shrink(slack.copy(), PROJECTION_STEP))


def _warm_start(function: Objective, start: Solution | ArrayLike | None) -> Solution | None:
    """The point at ``start``, or None if there is none or it is too far out to help."""
    if start is None:
        return None
    design = function.problem.design
    slack, last_hessian = np.zeros(design.groups.count), None
    if isinstance(start, Solution):
        if start.problem.design is design:
            slack, last_hessian = start.slack, start.last_hessian
        start = start.coefficients
    coefficients = as_array("start", start, (design.width,)).copy()
    # A surface that was fitted without a penalty may have sunk very far over a region of zeros.
    energy = coefficients @ function.problem.roughness_matrix @ coefficients
    if function.roughness * energy > ROUGHEST_START * function.problem.scale**2:
        return None
    point = _first_point(function, coefficients, slack)
    return replace(point, last_hessian=last_hessian) if np.isfinite(point.objective) else None


def _cold_start(function: Objective, flat: bool) -> Solution:
    """One rate everywhere and no slack if ``flat``; else the best of that and two other guesses.

    They are a predictor of 0, and the first step of iteratively reweighted least squares.
    """
    problem, design = function.problem, function.problem.design
    weights, gram = _first_gram(problem)
    factor, slack = Cholesky(gram.matrix, function.roughness_penalty), np.zeros(design.groups.count)

    overall_log_rate = np.log(max(problem.counts.sum(), LEAST_TOTAL) / problem.exposure.sum())
    log_rates = np.log((problem.counts + ADDED_COUNT) / np.maximum(problem.exposure, TINY))
    one_rate = factor.solve(weights * overall_log_rate @ design)
    if flat and type(function.penalty) is Lasso:
        points = [function.at(one_rate, slack)]
    else:
        guesses = one_rate, factor.solve(weights * log_rates @ design), np.zeros(design.width)
        points = [_first_point(function, guess, slack) for guess in guesses]
    finite = [point for point in points if np.isfinite(point.objective + point.gradient.sum())]
    if not finite:
        raise InputError(
            f"The penalty, or the loss or the slope of the family {problem.family.name}, is not "
            "finite at any starting value, not even at a predictor of 0."
        )
    return min(finite, key=lambda point: point.objective)


def _first_gram(problem: Problem) -> tuple[np.ndarray, Gram]:
    """The rows' weights if each mean were its count, and the Hessian that they give."""
    guess = problem.counts + ADDED_COUNT
    weights = guess / (1 + guess / problem.family.size)
    return weights, problem.design.gram(weights)
