"""Three solvers with one signature and one optimality check (internal)."""

from collections.abc import Callable

from rstgam.solvers import accelerated, newton, pgd
from rstgam.solvers.problem import Problem, Solution

Solver = Callable[[Problem, Solution | None], Solution]

SOLVERS: dict[str, Solver] = {
    "newton": newton.solve,
    "pgd": pgd.solve,
    "accelerated": accelerated.solve,
}
