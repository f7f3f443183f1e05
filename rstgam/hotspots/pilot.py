"""The baseline, carried over to the default model: where that fit starts, and what it expects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rstgam.core import Lasso, Solution, solve
from rstgam.hotspots.baseline import ENOUGH, Baseline
from rstgam.tables.smooths import Smooths

VAGUE = 0.1  # the penalty on each part of time: its prior's sd, about 3, leaves it nearly free


class Pilot(NamedTuple):
    """A robust fit in the design of the ``Smooths``, and first values for their penalties."""

    solution: Solution
    penalties: np.ndarray


def fit_pilot(baseline: Baseline, smooths: Smooths) -> Pilot:
    """Solve the baseline's weighted problem again, with the effect of time.

    The surface keeps the baseline's penalties. Each other part gets the inverse of its posterior
    mean square, which is one step of the EM algorithm.
    """
    solution, ridges = baseline.solution, smooths.ridges
    if smooths.design is not solution.problem.design:
        model, matrix = slice(smooths.timed.start), np.diag(VAGUE * ridges.sum(axis=0))
        matrix[model, model] = smooths.turned(smooths.turned(solution.function.roughness_penalty).T)
        design, start = smooths.design, smooths.from_model(solution.coefficients)
        problem = replace(solution.problem, design=design, roughness_matrix=matrix)
        solution = solve(problem, penalty=Lasso(np.inf), start=start, tolerance=ENOUGH)
    squares = solution.coefficients**2 + solution.hessian.inverse.diagonal()
    penalties = (ridges > 0).sum(axis=1) / (ridges @ squares)
    surfaces = sum(part.kind == "surface" for part in smooths.parts)
    penalties[:surfaces] = baseline.penalties[:surfaces]
    return Pilot(solution, penalties)
