"""Solve a model at one pair of penalties after another, and keep the record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import itemgetter
from typing import Generic

import numpy as np
import pandas as pd

from rstgam.paper.fit import Fit
from rstgam.paper.model import AnyFit, Model
from rstgam.solvers import Problem, Solution, Solver

TIE = 1e-7
# A candidate's solve stops after a step that promised less deviance than this: on a fold, and on
# all the counts.
ROUGH, CLOSE = 1.0, 1e-4

Criterion = Callable[[AnyFit], float]


@dataclass(frozen=True)
class Trial(Generic[AnyFit]):
    """A fit, and its value of the criterion."""

    fit: AnyFit
    criterion: float

    @property
    def doubt(self) -> float:
        """How far the criterion may be off: a rough fit's by a few slacks, and a share of all."""
        if self.fit.converged or not self.fit.solution.near:
            return 0.0
        rough = self.fit.problem.enough == ROUGH
        return 30.0 + 0.2 * int(np.count_nonzero(self.fit.slack)) if rough else 0.5


@dataclass
class Search(Generic[AnyFit]):
    """Each solve starts from the one before.

    Only the best fit is ever used. So with a criterion in units of deviance, the candidates'
    solves stop early, and only those that might be the best are then finished.
    """

    model: Model[AnyFit]
    weights: np.ndarray
    solver: Solver
    in_deviance: bool = True
    latest: Solution | None = None
    whole: "Search[AnyFit] | None" = None  # of a fold: the search on all the counts
    records: list[dict[str, object]] = field(default_factory=list)
    recent: list[AnyFit] = field(default_factory=list)  # the last two candidates
    converged: list[bool] = field(default_factory=list)  # of every solve, the folds' too

    @property
    def has_slack(self) -> bool:
        """Whether any location may have a slack."""
        return bool(np.isfinite(self.weights).any())

    def on(self, fold: Model[AnyFit]) -> "Search[AnyFit]":
        """The same search on a fold."""
        return replace(self, model=fold, whole=self, records=[], recent=[])

    def solve(
        self, stage: str, criterion: Criterion[AnyFit], roughness: float, sparsity: float
    ) -> Trial[AnyFit]:
        """Solve at the two penalties and record the ``criterion``."""
        enough = (CLOSE if self.whole is None else ROUGH) if self.in_deviance else 0.0
        if len(self.recent) == 2 and self.recent[1].solution is self.latest:
            self.latest = _ahead(self.recent[0], self.recent[1], roughness, sparsity)
        trial = self._trial(
            criterion, self.model.problem.at(roughness, sparsity, self.weights, enough)
        )
        self.recent = [*self.recent[-1:], trial.fit]
        if self.whole is not None and not self.records:
            self.whole.latest = self.latest  # the later searches begin near here too
        self.records.append(
            {
                "stage": stage,
                "roughness": roughness,
                "sparsity": sparsity,
                "criterion": trial.criterion,
                "flagged": np.count_nonzero(trial.fit.slack),
                "converged": self.converged[-1],
            }
        )
        return trial

    def best(
        self, stage: str, criterion: Criterion[AnyFit], pairs: Iterable[tuple[float, float]]
    ) -> AnyFit:
        """Try every pair of a roughness and a sparsity, and take the lowest ``criterion``."""
        return self.lowest(criterion, (self.solve(stage, criterion, *pair) for pair in pairs))

    def lowest(self, criterion: Criterion[AnyFit], trials: Iterable[Trial[AnyFit]]) -> AnyFit:
        """The best of ``trials``, finished. The next solve starts from it."""
        close = _contenders(trials)
        for enough in (CLOSE, 0.0):
            if len(close) > 1:
                close = _contenders(self._refined(criterion, trial, enough) for trial in close)
        best = reduce(better, close)
        fit = self._refined(lambda _: best.criterion, best, 0.0).fit
        self.latest = fit.solution
        return fit

    def _refined(
        self, criterion: Criterion[AnyFit], trial: Trial[AnyFit], enough: float
    ) -> Trial[AnyFit]:
        fit = trial.fit
        if not trial.doubt or fit.problem.enough <= enough:
            return trial
        self.latest = fit.solution
        problem = fit.problem.at(fit.roughness, fit.sparsity, self.weights, enough)
        refined = self._trial(criterion, problem)
        refined.fit.solution.follow(fit.solution)
        return refined

    def _trial(self, criterion: Criterion[AnyFit], problem: Problem) -> Trial[AnyFit]:
        self.latest = self.solver(problem, self.latest)
        self.converged.append(self.latest.converged or self.latest.near)
        fit = self.model.result(problem, self.latest)
        return Trial(fit, criterion(fit))

    def path(self, chosen: AnyFit) -> pd.DataFrame:
        """The record, with the rows that led to ``chosen`` marked."""
        rows = sorted(self.records, key=itemgetter("roughness", "sparsity"))
        path = pd.DataFrame(sorted(rows, key=itemgetter("stage"), reverse=True))
        same_roughness = (path["stage"] == "sparsity") | (path["roughness"] == chosen.roughness)
        return path.assign(chosen=same_roughness & (path["sparsity"] == chosen.sparsity))


def better(best: Trial[AnyFit], trial: Trial[AnyFit]) -> Trial[AnyFit]:
    """The one with the lower criterion; the later one on a tie."""
    return trial if trial.criterion <= best.criterion + TIE else best


def _ahead(earlier: Fit, later: Fit, roughness: float, sparsity: float) -> Solution:
    """A start further along a path of sparsities, which is nearly straight between new slacks."""
    last, step = later.sparsity - earlier.sparsity, sparsity - later.sparsity
    if not (earlier.roughness == later.roughness == roughness and last < step < 0):
        return later.solution
    guess = later.coefficients + (later.coefficients - earlier.coefficients) * step / last
    return replace(later.solution, point=replace(later.solution.point, coefficients=guess))


def _contenders(trials: Iterable[Trial[AnyFit]]) -> list[Trial[AnyFit]]:
    """Those that might be the best. The others are let go as they come, to save memory."""
    close: list[Trial[AnyFit]] = []
    for trial in trials:
        close.append(trial)
        highest = min(other.criterion + other.doubt for other in close) + TIE
        close = [other for other in close if not other.criterion - other.doubt > highest]
    return close
