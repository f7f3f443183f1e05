"""Algorithm 1 with momentum, as the paper's studies use it.

The paper proves no convergence for this form, so the momentum restarts whenever it would raise
the objective.
"""

from rstgam.solvers.problem import Problem, Solution
from rstgam.solvers.proximal import MAX_STEPS, StepSize, descend, first_point


def solve(problem: Problem, start: Solution | None = None) -> Solution:
    """Minimise ``problem``, from ``start`` if there is one."""
    point = ahead = first_point(problem, start)
    solution = Solution(point).record(point)
    step, streak = StepSize.initial(problem, point), 1
    for _ in range(MAX_STEPS):
        if solution.converged:
            break
        following = descend(problem, ahead, step.size)
        if not following.objective <= point.objective + problem.rounding(point):
            step, ahead, streak = StepSize(step.size / 2), point, 1
            continue
        streak += 1
        momentum = (streak - 2) / (streak + 1)
        extrapolated = problem.evaluate(
            following.coefficients + momentum * (following.coefficients - point.coefficients),
            following.slack + momentum * (following.slack - point.slack),
        )
        step.update(ahead, extrapolated)
        point, ahead = solution.record(following).point, extrapolated
    return solution
