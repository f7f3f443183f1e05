"""Choose several smoothing penalties together, by REML. The paper has only one, and a grid.

Each penalty multiplies a *ridge*: a diagonal part of S, over coefficients that no other ridge has.
The array ``ridges`` has a row for each penalty, and a column for each coefficient.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rstgam.core.limits import LEAST_WEIGHT
from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.search import SEARCH_TOLERANCE
from rstgam.core.solution import Solution, Trial, joined_history
from rstgam.core.solvers import solve

MAX_ROUNDS = 30  # solves; penalties that still move after so many are reported as not converged
UPDATES = 8  # between two solves: they need no pass over the rows, so they are far cheaper
LONGEST_STEP = 10.0  # the factor by which one update may change a penalty
STEP_POWER = 1.5  # a power on each step saves rounds; from 2 on, the steps could oscillate
LEAST_EDF = 0.05  # a part with fewer degrees of freedom is gone, and its penalty stops rising
LEAST_GAIN = 0.05  # in -2 log marginal likelihood: an update that promises less is not made
MOST_CREDIT = 2.0  # times a part's own degrees of freedom: so caution cannot revive what is gone


def updated(
    penalties: np.ndarray,
    ridges: np.ndarray,
    coefficients: np.ndarray,
    hessian: Cholesky,
    dispersions: np.ndarray | float = 1.0,
    caution: float = 0.0,
) -> tuple[np.ndarray, float]:
    """The penalties after one update, and about what it takes off -2 log marginal likelihood.

    At REML's optimum, each ridge's penalty * c' S c / dispersion equals its effective degrees of
    freedom. The update of Fellner and Schall multiplies each penalty by the ratio of the two (Wood
    and Fasiolo, 2017).

    ``caution`` credits each part with that many more degrees of freedom. This raises the penalties,
    so that chance seldom bends what is flat.
    """
    edf = (ridges > 0) @ hessian.edf
    energy = (ridges * penalties[:, None]) @ coefficients**2 / dispersions
    credited_edf = np.maximum(edf + np.minimum(MOST_CREDIT * edf, caution), 0)
    ratios = credited_edf / np.maximum(energy, LEAST_WEIGHT)
    largest_rise = np.where(edf < LEAST_EDF, 1, LONGEST_STEP)
    steps = np.clip(ratios**STEP_POWER, 1 / LONGEST_STEP, largest_rise)
    # The criterion's derivative in log(penalty) is energy - edf.
    return penalties * steps, float(np.abs((edf - energy) * np.log(steps)).sum())


def relative(ridges: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The matrix S that gives all the ``penalties`` when the first is the roughness."""
    return np.diag(penalties / penalties[0] @ ridges)


def penalties_of(solution: Solution, ridges: np.ndarray) -> np.ndarray:
    """The penalty on each of the ``ridges`` in the objective of ``solution``."""
    diagonal = solution.roughness * solution.problem.roughness_matrix.diagonal()
    return (ridges > 0) @ diagonal / ridges.sum(axis=1)


def choose_penalties(
    first: Solution,
    ridges: np.ndarray,
    dispersions: Callable[[Solution], np.ndarray],
    solver: str = "newton",
) -> Solution:
    """Update the penalties and solve in turn, until the penalties settle.

    The sparsity and the slacks' weights stay those of ``first``. Each round is a trial in the
    result's path, and the last is marked as not converged if the penalties never settled.
    """
    sparsity, slack_penalty = first.sparsity, first.penalty
    current = replace(first)  # a copy, so that the caller's does not keep this round's Hessians
    penalties, trials, objectives = penalties_of(first, ridges), [], []
    for _ in range(MAX_ROUNDS):
        scales = dispersions(current)
        trials.append(
            Trial(
                "roughness",
                current.roughness,
                sparsity,
                criterion=_complexity(current, ridges),  # the objective is added below
                flagged=int(np.count_nonzero(current.slack)),
                converged=current.converged or current.decrement < SEARCH_TOLERANCE,
            )
        )
        objectives.append(current.objective)
        proposed = _updated_on_quadratic(current, ridges, penalties, scales)
        if proposed is None:
            break
        penalties = proposed
        problem = replace(current.problem, roughness_matrix=relative(ridges, penalties))
        current = replace(current, last_hessian=current.information)
        current = solve(
            problem, float(penalties[0]), sparsity, slack_penalty, current, solver, SEARCH_TOLERANCE
        )
    else:
        trials[-1] = trials[-1]._replace(converged=False)
    trials = [  # the rounds compare only at one dispersion: the surface's, in the last round
        trial._replace(criterion=trial.criterion + 2 * objective / scales[0])
        for trial, objective in zip(trials, objectives, strict=True)
    ]
    trials[-1] = trials[-1]._replace(chosen=True)
    current = replace(current)  # frees the factor and its inverse
    last = solve(current.problem, current.roughness, sparsity, slack_penalty, current, solver)
    return replace(last, history=joined_history(current, last), path=(*first.path, *trials))


def reml(one: Solution, ridges: np.ndarray, dispersion: float) -> float:
    """Laplace's approximation to -2 log marginal likelihood (Wood, 2011), at this dispersion."""
    return 2 * one.objective / dispersion + _complexity(one, ridges)


def _complexity(one: Solution, ridges: np.ndarray) -> float:
    """log det(Hessian) - log det(penalty), up to a constant: REML's charge for flexibility."""
    ranks = np.count_nonzero(ridges, axis=1)
    prior = ranks @ np.log(penalties_of(one, ridges)) if one.roughness else -np.inf
    return float(one.hessian.log_determinant - prior)


def _updated_on_quadratic(
    solution: Solution, ridges: np.ndarray, penalties: np.ndarray, dispersions: np.ndarray
) -> np.ndarray | None:
    """The penalties after several updates, with the loss replaced by its quadratic approximation.

    None if not even the first update is worth making.
    """
    information = solution.information.matrix
    coefficients, hessian = solution.coefficients, solution.hessian
    # The quadratic's minimum solves (information + penalty) c = right_side, whatever the penalty.
    right_side = (information + solution.function.roughness_penalty) @ coefficients
    right_side -= solution.gradient
    latest = None
    for _ in range(UPDATES):
        penalties, gain = updated(penalties, ridges, coefficients, hessian, dispersions)
        if gain < LEAST_GAIN:
            break
        latest, hessian = penalties, Cholesky(information, np.diag(penalties @ ridges))
        coefficients = hessian.solve(right_side)
    return latest
