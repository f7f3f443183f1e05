"""Solve a problem at one pair of penalties after another, and take the best."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rstgam.core.penalty import Lasso
from rstgam.core.problem import Problem
from rstgam.core.solution import Solution, Trial
from rstgam.core.solvers import solve

TIE = 1e-7
ROUGH = 1.0  # a fold's candidates stop after a step that promised less deviance than this
MARGIN, MARGIN_PER_SLACK = 30.0, 0.2  # how far their criterion may then be off


@dataclass(frozen=True, eq=False)
class Search:
    """A problem whose penalties are to be chosen.

    Parameters
    ----------
    problem : Problem
    penalty : Lasso
    start : Solution, optional
        Where the first solve begins. Each later one begins at the one before.
    solver : str
        As in ``solve``.
    on_fold : bool
        A fold gives only its best candidate's slacks. So its candidates are solved roughly, and
        those that might be the best are then finished: the same choice in half the time. The
        criterion must be in units of deviance.
    """

    problem: Problem
    penalty: Lasso
    start: Solution | None = None
    solver: str = "newton"
    on_fold: bool = False

    @property
    def has_slack(self) -> bool:
        """Whether any group may have a slack."""
        return bool(np.isfinite(self.penalty.weights).any())

    def along(self, pairs: Iterable[tuple[float, float]]) -> Iterator[Solution]:
        """The solution at each pair, made when it is asked for.

        Parameters
        ----------
        pairs : iterable of (roughness, sparsity)
        """
        latest, rough = self.start, ROUGH * self.on_fold
        for pair in pairs:
            latest = solve(self.problem, *pair, self.penalty, latest, self.solver, rough)
            yield latest

    def best(
        self, stage: str, criterion: Callable[[Solution], float], candidates: Iterable[Solution]
    ) -> Solution:
        """The candidate with the lowest criterion, and on a tie the later one.

        Parameters
        ----------
        stage : str
            A name for these trials in the result's ``path``.
        criterion : function of a Solution
        candidates : iterable of Solution
            Such as ``along`` gives.
        """
        trials: list[Trial] = []
        close: dict[int, Solution] = {}  # the others are let go as they come, to save memory
        for one in candidates:
            close[len(trials)] = one
            trials.append(self._trial(stage, one, criterion(one)))
            ceiling = min(trials[i].criterion + self._margin(one) for i, one in close.items())
            close = {
                i: one
                for i, one in close.items()
                if not trials[i].criterion - self._margin(one) > ceiling + TIE
            }
        for i, one in close.items():
            if self._margin(one):
                close[i] = solve(self.problem, one.roughness, one.sparsity, self.penalty, one)
                trials[i] = self._trial(stage, close[i], criterion(close[i]))
        winner = min(close)
        for i in close:
            winner = i if trials[i].criterion <= trials[winner].criterion + TIE else winner
        trials[winner] = trials[winner]._replace(chosen=True)
        return replace(close[winner], path=tuple(trials))

    def _margin(self, one: Solution) -> float:
        stopped_early = self.on_fold and one.decrement < ROUGH
        return stopped_early * (MARGIN + MARGIN_PER_SLACK * np.count_nonzero(one.slack))

    def _trial(self, stage: str, one: Solution, value: float) -> Trial:
        flagged, converged = np.count_nonzero(one.slack), bool(self._margin(one)) or one.converged
        return Trial(stage, one.roughness, one.sparsity, value, int(flagged), converged)
