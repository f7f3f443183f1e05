"""Solve a problem at one pair of penalties after another, and take the best.

Only the best candidate is used. So the solves may stop early, and those candidates that might be
the best go on until one is left: the same choice in half the time. That needs a criterion in units
of deviance.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rstgam.core.concave import Concave
from rstgam.core.newton import sinks
from rstgam.core.problem import Problem
from rstgam.core.solution import Solution, Trial
from rstgam.core.solvers import solve

TIE = 1e-7
FOLD_TOLERANCE, SEARCH_TOLERANCE = 1.0, 1e-4  # where solves stop: on a fold, and on all the counts


@dataclass(frozen=True, eq=False)
class Search:
    """A problem whose penalties are to be chosen.

    Parameters
    ----------
    problem : Problem
    penalty : Penalty or Concave
    start : Solution, optional
        Where the first solve begins. Each later one begins at the one before.
    solver, tolerance
        As in ``solve``. At ``tolerance=0`` every candidate is exact, and any criterion will do.
    on_fold : bool
        Whether only the best candidate's slacks will be used.
    """

    problem: Problem
    penalty: Any  # a tuning may need more of it than a solver does, such as a lasso's weights
    start: Solution | None = None
    solver: str = "newton"
    tolerance: float = 0.0
    on_fold: bool = False

    @property
    def has_slack(self) -> bool:
        """Whether any group may have a slack."""
        return bool(np.isfinite(getattr(self.penalty, "weights", 1.0)).any())

    def along(self, pairs: Iterable[tuple[float, float]]) -> Iterator[Solution]:
        """The solution at each pair, made when it is asked for.

        Parameters
        ----------
        pairs : iterable of (roughness, sparsity)
        """
        latest: list[Solution] = []
        for roughness, sparsity in pairs:
            start = _ahead(latest, sparsity) if latest else self.start
            options = self.penalty, start, self.solver, self.tolerance
            latest = [*latest[-1:], solve(self.problem, roughness, sparsity, *options)]
            yield latest[-1]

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
        trials: dict[int, Trial] = {}

        def contenders(numbered: Iterable[tuple[int, Solution]]) -> dict[int, Solution]:
            """Those that might be the best. The others are let go as they come, to save memory."""
            kept, ceiling = {}, np.inf
            for number, one in numbered:
                value, margin = criterion(one), self._margin(one)
                status = int(np.count_nonzero(one.slack)), margin > 0 or one.converged
                trials[number] = Trial(stage, one.roughness, one.sparsity, value, *status)
                kept[number], ceiling = (one, value - margin), min(ceiling, value + margin + TIE)
                kept = {i: pair for i, pair in kept.items() if not pair[1] > ceiling}
            return {i: pair[0] for i, pair in kept.items()}

        close = contenders(enumerate(candidates))
        for tolerance in (SEARCH_TOLERANCE, 0.0):
            if len(close) > 1:
                close = contenders(
                    zip(close, self._refined(close.values(), tolerance), strict=True)
                )
        winner = max(close)
        trials[winner] = trials[winner]._replace(chosen=True)
        return replace(close[winner], path=tuple(trials.values()))

    def finished(self, one: Solution, tolerance: float = 0.0) -> Solution:
        """A candidate that stopped early, solved to the end.

        Parameters
        ----------
        one : Solution
        tolerance : float
            Where to stop instead, as in ``solve``.
        """
        if not self._margin(one) or one.decrement < tolerance:
            return one
        more = solve(
            self.problem, one.roughness, one.sparsity, self.penalty, one, tolerance=tolerance
        )
        later = ((value, seconds + one.history[-1][1]) for value, seconds in more.history[1:])
        return replace(more, history=(*one.history, *later), path=one.path)

    def _refined(self, candidates: Iterable[Solution], tolerance: float) -> Iterator[Solution]:
        """Each solved further. Where the surface sinks, each begins as far down as the last got."""
        last = None
        for one in candidates:
            if last and sinks(one) and sinks(last) and self._margin(one):
                one = solve(
                    self.problem, 0.0, one.sparsity, self.penalty, last, tolerance=tolerance
                )
            last = self.finished(one, tolerance)
            yield last

    def _margin(self, one: Solution) -> float:
        """How far a criterion may be off: if inexact, by a few slacks and a share of all."""
        if one.converged or not one.decrement < self.tolerance:
            return 0.0
        return (
            0.5 if one.decrement < SEARCH_TOLERANCE else 30 + 0.2 * int(np.count_nonzero(one.slack))
        )


def _ahead(latest: list[Solution], sparsity: float) -> Solution:
    """A start further down a path of sparsities, which is nearly straight between new slacks.

    A concave penalty's path has leaps, and to repeat one can land far off.
    """
    before, last = latest[0], latest[-1]
    taken, step = last.sparsity - before.sparsity, sparsity - last.sparsity
    if isinstance(last.penalty, Concave) or not taken < step < 0:
        return last
    move = (last.coefficients - before.coefficients) * step / taken
    return replace(last, coefficients=last.coefficients + move)
