"""The paper's tuning under two searches of the sparsity grid: all of it, or to BIC's first rise.

The paper minimizes BIC over the whole grid. The authors' R package (RSTGAM 1.0) walks down from the
largest candidate, and stops when BIC first rises. The two agree if BIC has one minimum.

``SEARCHES`` makes one fit by either search. ``fit_crossed`` makes the fits of both, with the grid
cut off at each of several floors, and shares between them every solution that it can.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import rstgam
from rstgam import Fit, Model, core
from rstgam.core.procedure import SPARSITY_GRID, adaptive_weights, roughness_grid
from rstgam.core.search import FOLD_TOLERANCE, SEARCH_TOLERANCE
from rstgam.errors import ConvergenceWarning, InputError, name_some, warned
from rstgam.tables.settings import as_candidates

LEAST_RISE = 1e-3  # of BIC; two solves of the same fit differ by less
# Where ``fit_crossed`` must part two close values of BIC, it solves on until a step promises less
# deviance than this: a thousandth of what BIC charges for one slack. Going on to the end takes ten
# times as long where the surface sinks over a region of zeros, as it does in the COVID-19 data.
RISE_TOLERANCE = 1e-2
Candidate = TypeVar("Candidate")


def first_rise(
    candidates: Iterable[Candidate], rises: Callable[[Candidate, Candidate], bool]
) -> Candidate:
    """The last of the ``candidates`` before the first step at which ``rises(before, after)``."""
    remaining = iter(candidates)
    best = next(remaining)
    for candidate in remaining:
        if rises(best, candidate):
            break
        best = candidate
    return best


def fit_to_first_rise(
    table: pd.DataFrame,
    *,
    roughness: Sequence[float],
    sparsity: Sequence[float],
    folds: int,
    seed: int,
    **options: Any,
) -> Fit:
    """The published tuning on these grids, with BIC's search stopped at its first rise.

    Every candidate is solved exactly. ``options`` go to ``rstgam.Model``.
    """
    model = Model(table, **options)
    roughnesses = as_candidates("roughness", roughness) or roughness_grid(
        model.bases.geography.flat.extent
    )
    sparsities = as_candidates("sparsity", sparsity) or SPARSITY_GRID
    converged: list[bool] = []

    def solve(part: Model, *penalties: Any, **settings: Any) -> Fit:
        fitted = part.solve(*penalties, **settings)
        converged.append(bool(fitted.converged))
        return fitted

    def down_the_grid(part: Model, weights: Any) -> Iterator[Fit]:
        fitted = None
        for value in sorted(sparsities, reverse=True):
            fitted = solve(part, 0, value, weights, start=fitted)
            yield fitted

    def bic_rises(before: Fit, after: Fit) -> bool:
        return rstgam.bic(after) > rstgam.bic(before) + LEAST_RISE

    def two_stages(part: Model, weights: Any = None) -> Fit:
        first = first_rise(down_the_grid(part, weights), bic_rises)
        fits = [solve(part, value, first.sparsity, weights, start=first) for value in roughnesses]
        return min(fits, key=rstgam.ebic) if len(fits) > 1 else fits[0]

    slacks = [two_stages(fold).slack for fold in model.thin(folds, seed)]
    best = two_stages(model, adaptive_weights(slacks))
    return _as_tuned(model, best, folds, seed, converged)


# Each is called as rstgam.fit is, with both grids, the folds and the seed.
SEARCHES: dict[str, Callable[..., Fit]] = {
    "whole grid": partial(rstgam.fit, tuning="published"),
    "first rise": fit_to_first_rise,
}


@core.one_thread()
def fit_crossed(
    model: Model,
    floors: Sequence[float],
    searches: Sequence[str],
    *,
    roughness: Sequence[float],
    sparsity: Sequence[float],
    folds: int,
    seed: int,
) -> dict[tuple[float, str], Fit]:
    """The fit for each of ``floors`` with each of ``searches``, by floor and search.

    Each is the fit that ``SEARCHES[search]`` gives on the candidates of ``sparsity`` from the floor
    up. A fold's solutions do not depend on the floor or the search, so they are found once. The
    whole counts are solved once for each different set of weights. Settings that choose the same
    penalties throughout share one ``Fit``.
    """
    if unknown := [search for search in searches if search not in SEARCHES]:
        raise InputError(f"There is no search {unknown[0]!r}, only {name_some(SEARCHES)}.")
    if too_high := [floor for floor in floors if floor > max(sparsity)]:
        raise InputError(f"The floor {too_high[0]:g} is above every candidate for the sparsity.")

    on_folds = [
        _SharedSearch(fold, core.Lasso(), tolerance=FOLD_TOLERANCE, on_fold=True)
        for fold in core.thin(model.problem, folds, seed)
    ]
    on_whole: dict[tuple[float, ...], _SharedSearch] = {}  # by the folds' choices of sparsity
    distinct: dict[tuple[float, ...], Fit] = {}  # by those, and the final choice
    fits = {}
    for floor, search in product(floors, searches):
        candidates = sorted((value for value in sparsity if value >= floor), reverse=True)
        pilots = [fold.tuned(search, roughness, candidates) for fold in on_folds]
        weights = adaptive_weights([pilot.slack for pilot in pilots])
        choices = tuple(pilot.sparsity for pilot in pilots)
        whole = on_whole.setdefault(
            choices, _SharedSearch(model.problem, core.Lasso(weights), tolerance=SEARCH_TOLERANCE)
        )
        best = whole.tuned(search, roughness, candidates)
        choices += (best.sparsity,)
        if choices not in distinct:
            penalties = best.roughness, best.sparsity, weights
            fit = model.fit_from(best.coefficients, best.slack, *penalties)
            converged = [outcome for part in [*on_folds, whole] for outcome in part.outcomes()]
            distinct[choices] = _as_tuned(model, fit, folds, seed, converged)
        fits[floor, search] = distinct[choices]
    return fits


@dataclass(frozen=True, eq=False)
class _SharedSearch(core.Search):
    """A search that keeps its solutions, so that tuning it again repeats no solve."""

    solved: dict[tuple[float, float], core.Solution] = field(default_factory=dict)

    def along(self, pairs: Iterable[tuple[float, float]]) -> Iterator[core.Solution]:
        last = self.start
        for pair in pairs:
            if pair not in self.solved:
                (self.solved[pair],) = core.Search.along(replace(self, start=last), [pair])
            last = self.solved[pair]
            yield last

    def finished(self, one: core.Solution, tolerance: float = 0.0) -> core.Solution:
        further = super().finished(one, tolerance)
        self.solved[one.roughness, one.sparsity] = further
        return further

    def tuned(
        self, search: str, roughnesses: Sequence[float], sparsities: Sequence[float]
    ) -> core.Solution:
        """The solution that BIC and then EBIC choose. ``sparsities`` are in falling order."""
        if search == "whole grid" and self.on_fold:  # the core ends a fold's path early
            return self.finished(core.two_stages(self, roughnesses, sparsities))
        path = self.along((0.0, value) for value in sparsities)
        if search == "whole grid":
            by_bic = self.best("sparsity", core.bic, _unbeaten(list(path)))
        else:
            by_bic = first_rise(path, self._bic_rises)
        by_ebic = core.two_stages(replace(self, start=by_bic), roughnesses, [by_bic.sparsity])
        return self.finished(by_ebic)

    def outcomes(self) -> list[bool]:
        """Whether each solve so far reached its tolerance."""
        return [one.converged or one.decrement < self.tolerance for one in self.solved.values()]

    def _bic_rises(self, before: core.Solution, after: core.Solution) -> bool:
        """Whether BIC rises, for solves that stopped early: close ones are solved further."""
        if _surely_beats(after, before):
            return False
        if abs(core.bic(after) - core.bic(before)) < self._margin(before) + self._margin(after):
            before, after = (self.finished(one, RISE_TOLERANCE) for one in (before, after))
        return core.bic(after) > core.bic(before)


def _surely_beats(smaller: core.Solution, larger: core.Solution) -> bool:
    """Whether BIC must prefer the ``smaller`` sparsity, however closely the two are solved.

    It never fits worse, so it wins unless it has more slacks to be charged for. This spares the
    exact solves that would part two such close values, which are very slow at roughness 0.
    """
    return bool(np.count_nonzero(smaller.slack) <= np.count_nonzero(larger.slack))


def _unbeaten(path: list[core.Solution]) -> list[core.Solution]:
    """Of solutions in order of falling sparsity, those that no later one surely beats."""
    return [
        solution
        for position, solution in enumerate(path)
        if not any(_surely_beats(later, solution) for later in path[position + 1 :])
    ]


def _as_tuned(model: Model, best: Fit, folds: int, seed: int, converged: list[bool]) -> Fit:
    """``best`` with its folds and seed on record, and a warning if a solve in its tuning failed."""
    notes = best.warnings
    if best.converged and not all(converged):
        failed = f"{converged.count(False)} of the {len(converged)} fits made in tuning"
        notes = notes + warned([ConvergenceWarning(f"The final fit converged, but not {failed}.")])
    return Fit(model, best.solution, replace(best.settings, folds=folds, seed=seed), notes)
