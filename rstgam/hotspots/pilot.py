"""The baseline, carried over to the default model: where that fit starts, and what it expects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rstgam.core import Solution, solve
from rstgam.hotspots.baseline import Baseline
from rstgam.hotspots.quasi_likelihood import DEVIANCE_TOLERANCE, NO_SLACKS
from rstgam.tables.smooths import Smooths

TIME_PRECISION = 0.1  # the penalty on each part of time: a prior sd of 3 leaves it nearly free


class Pilot(NamedTuple):
    """A robust fit in the design of the ``Smooths``, and first values for their penalties."""

    solution: Solution
    penalties: np.ndarray


def fit_pilot(baseline: Baseline, smooths: Smooths) -> Pilot:
    """The baseline and its penalties; if the model has an effect of time, solved again with it.

    Each part of time then gets the inverse of its posterior mean square as its penalty, which is
    one step of the EM algorithm.
    """
    solution = baseline.rotated if smooths.rotations else baseline.solution
    if smooths.timeline is None:
        return Pilot(solution, baseline.penalties[: len(smooths.parts)])

    before_time = len(smooths.parts) - len(smooths.timeline.ridges)
    ridges = smooths.ridges[before_time:, smooths.timed]
    of_time = np.diag(TIME_PRECISION * ridges.sum(axis=0))
    matrix = linalg.block_diag(solution.function.roughness_penalty, of_time)
    problem = replace(solution.problem, design=smooths.design, roughness_matrix=matrix)
    start = np.append(solution.coefficients, np.zeros(len(of_time)))
    solution = solve(problem, penalty=NO_SLACKS, start=start, tolerance=DEVIANCE_TOLERANCE)

    mean_squares = solution.coefficients**2 + solution.hessian.inverse.diagonal()
    penalties = np.count_nonzero(ridges, axis=1) / (ridges @ mean_squares[smooths.timed])
    return Pilot(
        solution.without_hessians(), np.append(baseline.penalties[:before_time], penalties)
    )
