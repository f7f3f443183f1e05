"""The paper's Algorithm 1: proximal gradient descent with an adaptive step size."""

import numpy as np

from rstgam.solvers.problem import Problem, Solution
from rstgam.solvers.proximal import MAX_STEPS, StepSize, descend, first_point


def solve(problem: Problem, start: Solution | None = None) -> Solution:
    """Minimise ``problem``, from ``start`` if there is one."""
    point = first_point(problem, start)
    solution = Solution(point).record(point)
    step = StepSize.initial(problem, point)
    for _ in range(MAX_STEPS):
        if solution.converged:
            break
        following = descend(problem, point, step.size)
        if np.isfinite(following.objective):
            step.update(point, following)
            point = solution.record(following).point
        else:
            step = StepSize(step.size / 2)
    return solution
