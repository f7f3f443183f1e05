"""What both tunings share: solving at one candidate after another, and keeping the record."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rstgam.solvers import Problem, Solution, Solver


@dataclass(frozen=True)
class Trial:
    """One pair of penalties, solved and scored."""

    problem: Problem
    solution: Solution
    criterion: float

    @property
    def flagged(self) -> int:
        """The number of non-zero slacks."""
        return int(np.count_nonzero(self.solution.point.slack))


Criterion = Callable[[Problem, Solution], float]


@dataclass
class Search:
    """Solves variants of ``problem``, each from the last solution unless told otherwise."""

    problem: Problem
    solver: Solver
    latest: Solution | None = None
    first: Solution | None = None
    records: list[dict[str, object]] = field(default_factory=list)

    def solve(
        self,
        stage: str,
        criterion: Criterion,
        roughness: float,
        sparsity: float,
        start: Trial | None = None,
    ) -> Trial:
        """Solve at the two penalties and record the ``criterion``."""
        problem = replace(self.problem, roughness=roughness, sparsity=sparsity)
        self.latest = self.solver(problem, self.latest if start is None else start.solution)
        self.first = self.first or self.latest
        trial = Trial(problem, self.latest, criterion(problem, self.latest))
        self.records.append(
            {
                "stage": stage,
                "roughness": roughness,
                "sparsity": sparsity,
                "criterion": trial.criterion,
                "flagged": trial.flagged,
                "converged": self.latest.converged,
            }
        )
        return trial

    def path(self, chosen: Problem) -> pd.DataFrame:
        """The record, with the rows that led to ``chosen`` marked."""
        path = pd.DataFrame(self.records).sort_values(
            ["stage", "roughness", "sparsity"], ascending=[False, True, True], ignore_index=True
        )
        same_roughness = (path["stage"] == "sparsity") | (path["roughness"] == chosen.roughness)
        return path.assign(chosen=same_roughness & (path["sparsity"] == chosen.sparsity))


def better(best: Trial, trial: Trial) -> Trial:
    """The one with the lower criterion; the later one on a tie."""
    return trial if trial.criterion <= best.criterion + 1e-7 else best


def bic(problem: Problem, solution: Solution, price: float | None = None) -> float:
    """Twice the loss, plus ``price`` (by default log N) for each non-zero slack."""
    price = np.log(problem.design.rows) if price is None else price
    return float(2 * solution.point.loss + price * np.count_nonzero(solution.point.slack))
