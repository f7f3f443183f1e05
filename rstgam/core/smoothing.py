"""Choose several smoothing penalties together, by REML. The paper has only one, and a grid.

Each penalty multiplies a *ridge*: a diagonal of S, over coefficients that no other ridge has.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.search import SEARCH_TOLERANCE
from rstgam.core.solution import Solution, Trial
from rstgam.core.solvers import solve

MAX_ROUNDS = 30
UPDATES = 8  # between two solves: they need no pass over the rows, so they are far cheaper
LONGEST_STEP = 10.0  # the factor by which one update may change a penalty
HASTE = 1.5  # a power on each step saves rounds; from 2 on, the steps could swing without end
NOTHING = 0.05  # degrees of freedom: a part with fewer is gone, and its penalty rises no further
SETTLED = 0.05  # of -2 log marginal likelihood: an update that promises less is not worth making


def updated(
    penalties: np.ndarray,
    ridges: np.ndarray,
    coefficients: np.ndarray,
    hessian: Cholesky,
    dispersions: np.ndarray | float = 1.0,
    caution: float = 0.0,
) -> tuple[np.ndarray, float]:
    """The penalties after one update, and about what it takes off -2 log marginal likelihood.

    At REML's optimum, what a ridge's coefficients have spent, penalty * c' S c over the
    dispersion, equals their degrees of freedom. The update of Fellner and Schall multiplies each
    penalty by the ratio of the two (Wood and Fasiolo, 2017).

    ``ridges`` has a row for each penalty. With ``caution``, each part is credited with that many
    more degrees of freedom, but at most twice its own, so that chance seldom bends what is flat.
    """
    edf = (ridges > 0) @ hessian.edf
    spent = (ridges * penalties[:, None]) @ coefficients**2 / dispersions
    ratios = np.maximum(edf + np.minimum(2 * edf, caution), 0) / np.maximum(spent, 1e-100)
    steps = np.clip(ratios**HASTE, 1 / LONGEST_STEP, np.where(edf < NOTHING, 1, LONGEST_STEP))
    return penalties * steps, float(np.abs((edf - spent) * np.log(steps)).sum())


def relative(ridges: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The matrix S that gives all the ``penalties`` when the first is the roughness."""
    return np.diag(penalties / penalties[0] @ ridges)


def penalties_of(solution: Solution, ridges: np.ndarray) -> np.ndarray:
    """The penalty on each of the ``ridges`` in the objective of ``solution``."""
    return (ridges > 0) @ solution.function.roughness_penalty.diagonal() / ridges.sum(axis=1)


def choose_penalties(
    first: Solution,
    ridges: np.ndarray,
    dispersions: Callable[[Solution], np.ndarray],
    solver: str = "newton",
) -> Solution:
    """Update the penalties and solve in turn, until the penalties rest.

    The sparsity and the slacks' weights stay those of ``first``. Each round is a trial in the
    result's path, and the last is marked as not converged if the penalties never came to rest.
    """
    one, penalties, trials, objectives = first, penalties_of(first, ridges), [], []
    options = first.sparsity, first.penalty
    for _ in range(MAX_ROUNDS):
        scales = dispersions(one)
        status = int(np.count_nonzero(one.slack)), one.converged or one.decrement < SEARCH_TOLERANCE
        trials.append(Trial("roughness", one.roughness, one.sparsity, _occam(one, ridges), *status))
        objectives.append(one.objective)
        proposed = _on_the_quadratic(one, ridges, penalties, scales)
        if proposed is penalties:
            break
        penalties = proposed
        problem = replace(one.problem, roughness_matrix=relative(ridges, penalties))
        start = replace(one, last_hessian=one.information)
        one = solve(problem, float(penalties[0]), *options, start, solver, SEARCH_TOLERANCE)
    else:
        trials[-1] = trials[-1]._replace(converged=False)
    trials = [  # the rounds compare only at one dispersion, the last
        trial._replace(criterion=trial.criterion + 2 * objective / scales[0])
        for trial, objective in zip(trials, objectives, strict=True)
    ]
    trials[-1] = trials[-1]._replace(chosen=True)
    last = solve(one.problem, one.roughness, *options, one, solver)
    later = ((value, seconds + one.history[-1][1]) for value, seconds in last.history[1:])
    return replace(last, history=(*one.history, *later), path=(*first.path, *trials))


def reml(one: Solution, ridges: np.ndarray, dispersion: float) -> float:
    """Laplace's approximation to -2 log marginal likelihood (Wood, 2011), at this dispersion."""
    return 2 * one.objective / dispersion + _occam(one, ridges)


def _occam(one: Solution, ridges: np.ndarray) -> float:
    """Twice the log of how much the counts narrow the prior: REML's charge for flexibility."""
    ranks = np.count_nonzero(ridges, axis=1)
    prior = ranks @ np.log(penalties_of(one, ridges)) if one.roughness else -np.inf
    return float(one.hessian.log_determinant - prior)


def _on_the_quadratic(
    one: Solution, ridges: np.ndarray, penalties: np.ndarray, dispersions: np.ndarray
) -> np.ndarray:
    """Updates in which the loss is replaced by its quadratic about ``one``.

    If the penalties are at rest, the very array is returned.
    """
    information, coefficients, hessian = one.information.matrix, one.coefficients, one.hessian
    target = (information + one.function.roughness_penalty) @ coefficients - one.gradient
    for _ in range(UPDATES):
        proposed, gain = updated(penalties, ridges, coefficients, hessian, dispersions)
        if gain < SETTLED:
            break
        penalties, hessian = proposed, Cholesky(information, np.diag(proposed @ ridges))
        coefficients = hessian.solve(target)
    return penalties
