"""``solve``: choose a solver and a start, and take steps until the minimum is reached."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core import progress
from rstgam.core.checks import as_array
from rstgam.core.concave import Concave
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
WILD = 10  # a start whose roughness penalty is this many times the total count is no help
MAX_TANGENTS = 2000  # on study 1, the slowest candidates take about 200
PROVISIONAL = (
    1e-4  # where a tangent's solve stops, if the next tangent will move its minimum anyway
)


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
        A solution of a like problem, or coefficients.
    solver : str
        "pgd" is the paper's Algorithm 1, and "accelerated" adds momentum. "newton" is thousands of
        times faster. With a penalty that has only ``value`` and ``prox``, it takes accelerated
        steps that are scaled by the Hessian.
    tolerance : float
        Stop early, after a Newton step that promised less deviance than this. A ``Concave``
        penalty is always solved to the end, since a slack may creep for long and then leap.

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
        slack, own = point.slack, replace(point, function=function)
        stuck = not (point.decrement < tolerance or point.converged)
        if stuck or own.converged:
            break
        slacks_lag = own.kkt > np.abs(point.gradient).max() / function.problem.scale
        tolerance = PROVISIONAL if slacks_lag else 0.0
    end = function.at(point.coefficients, slack)
    history = ((end.objective, time.perf_counter() - began),)
    return replace(end, history=history, last_hessian=point.last_hessian)


def _descend(
    function: Objective, start: Solution | ArrayLike | None, solver: str, tolerance: float
) -> Solution:
    point = _warm_start(function, start) or _cold_start(function, flat=solver != "newton")
    began, history, steps = time.perf_counter(), [(point.objective, 0.0)], _steps(point, solver)
    while not (point.converged or point.decrement < tolerance) and (following := next(steps, None)):
        point = following
        progress.step()
        history.append((point.objective, time.perf_counter() - began))
    return replace(point, history=tuple(history))


def _steps(point: Solution, solver: str) -> Iterator[Solution]:
    if solver != "newton":
        yield from {"pgd": pgd, "accelerated": accelerated}[solver](point, Metric())
    elif type(point.penalty) is Lasso:
        yield from newton(point)
    else:
        gram = _first_gram(point.problem)[1]
        metric = Metric(Cholesky(gram.matrix, point.function.roughness_penalty), gram.totals.max())
        yield from accelerated(point, metric)


def _first_point(function: Objective, coefficients: np.ndarray, slack: np.ndarray) -> Solution:
    """The lasso's slacks begin at their best, and others at the nearest that are allowed."""
    lasso = type(function.penalty) is Lasso
    return function.at(coefficients, None if lasso else function.shrink(slack.copy(), 1e-12))


def _warm_start(function: Objective, start: Solution | ArrayLike | None) -> Solution | None:
    if start is None:
        return None
    design = function.problem.design
    slack, last_hessian = np.zeros(design.groups.count), None
    if isinstance(start, Solution):
        if start.problem.design is design:
            slack, last_hessian = start.slack, start.last_hessian
        start = start.coefficients
    coefficients = as_array("start", start, (design.width,)).copy()
    # An unpenalized surface can dive without limit where there are only zeros.
    if coefficients @ function.roughness_penalty @ coefficients > WILD * function.problem.scale**2:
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

    level = factor.solve(
        weights * np.log(max(problem.counts.sum(), 0.5) / problem.exposure.sum()) @ design
    )
    rates = np.log((problem.counts + 0.1) / np.maximum(problem.exposure, 1e-300))
    guesses = level, factor.solve(weights * rates @ design), np.zeros(design.width)
    points = [_first_point(function, guess, slack) for guess in guesses]
    if flat and type(function.penalty) is Lasso:
        points = [function.at(level, slack)]
    finite = [point for point in points if np.isfinite(point.objective + point.gradient.sum())]
    if not finite:
        raise InputError(
            f"The penalty, or the loss or the slope of the family {problem.family.name}, is not "
            "finite at any starting value, not even at a predictor of 0."
        )
    return min(finite, key=lambda point: point.objective)


def _first_gram(problem: Problem) -> tuple[np.ndarray, Gram]:
    """The rows' weights if each mean were its count, and the Hessian that they give."""
    guess = problem.counts + 0.1
    weights = guess / (1 + guess / problem.family.size)
    return weights, problem.design.gram(weights)
