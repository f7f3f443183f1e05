"""Solve a problem at one pair of penalties after another, and take the best.

A *candidate* is the solution at one pair, of a roughness and a sparsity. A *criterion*, such as
BIC, ranks the candidates, and the lowest value is the best.

Only the best candidate is used, so the others need not be solved to the end. Each solve stops
early, which leaves its criterion known only to within a margin. The candidates whose margins
overlap that of the best are solved further, until one is left. This halves the time.

The margins are in units of deviance, as BIC and EBIC are. For a criterion in other units, give the
search ``tolerance=0``: every candidate is then solved to the end.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rstgam.core.concave import Concave
from rstgam.core.newton import may_sink
from rstgam.core.problem import Problem
from rstgam.core.solution import Solution, Trial, joined_history
from rstgam.core.solvers import solve

# A solve stops early once a Newton step promises to gain less deviance than the tolerance. That
# promised gain is a solution's ``decrement``.
# For the sparsities on a fold of the thinning, which mostly lie tens to thousands of units of BIC
# apart, so that a coarse solve can rank them:
FOLD_TOLERANCE = 1.0
# For the unsplit counts, and for close candidates on a fold. A step that gains so little moves the
# estimates by about a hundredth of a standard error:
SEARCH_TOLERANCE = 1e-4

# The margins: how far the criterion of a solve that stopped early may be from its exact value.
# They are allowances, not bounds. No bound follows from the tolerance, since BIC counts the
# non-zero slacks, and so jumps by log(rows), about 10, when the least move lets one in or out.
# To check them, compare a search with the same one at tolerance=0, as tests/core/test_search.py
# does on varied data. Wider margins cost only time; narrower ones may lose the best candidate.
COARSE_MARGIN = 30.0  # after FOLD_TOLERANCE, three slacks may yet enter or leave, at 10 each,
COARSE_MARGIN_PER_SLACK = 0.2  # and so may one more for every fifty that are non-zero: 10 / 50
FINE_MARGIN = 0.5  # after SEARCH_TOLERANCE, the slacks are taken as settled, and only the fit moves

TIE = 1e-7  # criteria that differ by less than this differ only by rounding


class _Contender(NamedTuple):
    """A candidate that may yet prove the best."""

    solution: Solution
    lowest_possible: float  # its criterion, less its margin


@dataclass(frozen=True, eq=False)
class Search:
    """A problem whose penalties are to be chosen.

    Parameters
    ----------
    problem : Problem
    penalty : Penalty or Concave
        The penalty on the slacks, whose strength the sparsity sets.
    start : Solution, optional
        Where the first solve begins. Each later one begins at the one before.
    solver : str
        "newton", or the paper's Algorithm 1 as "pgd" or "accelerated".
    tolerance : float
        Each solve stops once a Newton step promises to gain less deviance than this. At 0 every
        candidate is exact, and any criterion will do.
    on_fold : bool
        Whether the problem is one fold of the thinning, of which only the slacks will be used.
    """

    problem: Problem
    penalty: Any  # a tuning may need more of it than a solver does, such as a lasso's weights
    start: Solution | None = None
    solver: str = "newton"
    tolerance: float = 0.0
    on_fold: bool = False

    @property
    def has_slack(self) -> bool:
        """Whether any group of rows may have a slack. An infinite weight holds a slack at 0."""
        return bool(np.isfinite(getattr(self.penalty, "weights", 1.0)).any())

    def along(self, pairs: Iterable[tuple[float, float]]) -> Iterator[Solution]:
        """The solution at each pair, made when it is asked for.

        Parameters
        ----------
        pairs : iterable of (roughness, sparsity)
        """
        previous, last = None, None
        for roughness, sparsity in pairs:
            start = self.start if last is None else _extrapolated(previous, last, sparsity)
            solution = solve(
                self.problem, roughness, sparsity, self.penalty, start, self.solver, self.tolerance
            )
            previous, last = last, solution
            yield solution

    def best(
        self, stage: str, criterion: Callable[[Solution], float], candidates: Iterable[Solution]
    ) -> Solution:
        """The candidate with the lowest criterion, and on a tie the later one.

        Parameters
        ----------
        stage : str
            A name for these trials, such as "sparsity". The result's ``path`` has a ``Trial`` for
            each candidate: its penalties, its criterion, and whether it was chosen.
        criterion : function of a Solution
        candidates : iterable of Solution
            Such as ``along`` gives.
        """
        trials: dict[int, Trial] = {}  # by each candidate's number, in the order given

        def contenders(numbered: Iterable[tuple[int, Solution]]) -> dict[int, Solution]:
            """Record each trial, and keep only the candidates that might be the best."""
            kept: dict[int, _Contender] = {}
            best_at_most = np.inf  # the best exact criterion can be no higher than this
            for number, candidate in numbered:
                value, margin = criterion(candidate), self._margin(candidate)
                trials[number] = Trial(
                    stage,
                    candidate.roughness,
                    candidate.sparsity,
                    criterion=value,
                    flagged=int(np.count_nonzero(candidate.slack)),
                    converged=candidate.converged or self._stopped_early(candidate),
                )
                kept[number] = _Contender(candidate, value - margin)
                best_at_most = min(best_at_most, value + margin + TIE)
                for beaten in [i for i in kept if kept[i].lowest_possible > best_at_most]:
                    del kept[beaten]  # at once: each holds a Hessian, which takes much memory
            return {number: contender.solution for number, contender in kept.items()}

        remaining = contenders(enumerate(candidates))
        # While several might be the best, solve them more closely, and at last exactly.
        for tolerance in (SEARCH_TOLERANCE, 0.0):
            if len(remaining) > 1:
                refined = self._refined(remaining.values(), tolerance)
                remaining = contenders(zip(remaining, refined, strict=True))
        winner = max(remaining)  # any that still remain are tied
        trials[winner] = trials[winner]._replace(chosen=True)
        return replace(remaining[winner], path=tuple(trials.values()))

    def finished(self, one: Solution, tolerance: float = 0.0) -> Solution:
        """A candidate that stopped early, solved to the end.

        Parameters
        ----------
        one : Solution
            The candidate. If it converged, or its solve failed, it is returned as it is.
        tolerance : float
            If above 0, stop once a Newton step promises to gain less deviance than this.
        """
        if not self._stopped_early(one) or one.decrement < tolerance:
            return one
        further = solve(
            self.problem, one.roughness, one.sparsity, self.penalty, start=one, tolerance=tolerance
        )
        return replace(further, history=joined_history(one, further), path=one.path)

    def _refined(self, candidates: Iterable[Solution], tolerance: float) -> Iterator[Solution]:
        """Each candidate, solved on to this ``tolerance``.

        At roughness 0 the surface falls without end over an area whose counts are all 0, and most
        steps go into following it down. ``may_sink`` says whether a surface is unpenalized, and
        flexible enough to do so. Each such candidate starts from the one before it, which has
        already made that descent.
        """
        last = None
        for candidate in candidates:
            if last and may_sink(last) and may_sink(candidate) and self._stopped_early(candidate):
                candidate = solve(
                    self.problem,
                    candidate.roughness,
                    candidate.sparsity,
                    self.penalty,
                    start=last,
                    tolerance=tolerance,
                )
            last = self.finished(candidate, tolerance)
            yield last

    def _stopped_early(self, candidate: Solution) -> bool:
        """Whether its solve ended at the search's tolerance, and not by converging or failing."""
        return bool(candidate.decrement < self.tolerance) and not candidate.converged

    def _margin(self, candidate: Solution) -> float:
        """How far its criterion may move if it is solved to the end."""
        if not self._stopped_early(candidate):
            return 0.0
        if candidate.decrement < SEARCH_TOLERANCE:
            return FINE_MARGIN
        return COARSE_MARGIN + COARSE_MARGIN_PER_SLACK * int(np.count_nonzero(candidate.slack))


def _extrapolated(previous: Solution | None, last: Solution, sparsity: float) -> Solution:
    """A start for the next ``sparsity``, on the line through the last two solutions.

    The lasso's coefficients are nearly linear in the sparsity until another slack enters. The line
    is followed only downwards, and for less than the last step. A concave penalty's solutions jump,
    so that a line through two of them can lead far off.
    """
    if previous is None or isinstance(last.penalty, Concave):
        return last
    last_step, next_step = last.sparsity - previous.sparsity, sparsity - last.sparsity
    if not last_step < next_step < 0:
        return last
    move = (last.coefficients - previous.coefficients) * next_step / last_step
    return replace(last, coefficients=last.coefficients + move)
