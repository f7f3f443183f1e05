"""The paper's tuning under two searches of the sparsity grid: all of it, or to BIC's first rise.

The paper minimizes BIC over the whole grid. The authors' R package (RSTGAM 1.0) walks down from the
largest candidate, and stops when BIC first rises. The two agree if BIC has one minimum.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

import rstgam
from rstgam import Fit, Model
from rstgam.core.procedure import SPARSITY_GRID, adaptive_weights, roughness_grid
from rstgam.errors import ConvergenceWarning, warned
from rstgam.tables.settings import as_candidates

LEAST_RISE = 1e-3  # of BIC; two solves of the same fit differ by less


def fit_to_first_rise(
    table: pd.DataFrame,
    *,
    roughness: Sequence[float],
    sparsity: Sequence[float],
    folds: int,
    seed: int,
    **options: Any,
) -> Fit:
    """The published tuning on these grids, with that stop. ``options`` go to ``rstgam.Model``."""
    model = Model(table, **options)
    roughnesses = as_candidates("roughness", roughness) or roughness_grid(
        model.bases.geography.flat.extent
    )
    sparsities = as_candidates("sparsity", sparsity) or SPARSITY_GRID
    converged: list[bool | None] = []

    def solve(part: Model, *penalties: Any, **settings: Any) -> Fit:
        fitted = part.solve(*penalties, **settings)
        converged.append(fitted.converged)
        return fitted

    def two_stages(part: Model, weights: Any = None) -> Fit:
        first = first_rise(partial(solve, part, roughness=0, weights=weights), sparsities)
        fits = [solve(part, value, first.sparsity, weights, start=first) for value in roughnesses]
        return min(fits, key=rstgam.ebic) if len(fits) > 1 else fits[0]

    slacks = [two_stages(fold).slack for fold in model.thin(folds, seed)]
    best = two_stages(model, adaptive_weights(slacks))
    notes = best.warnings
    if best.converged and not all(converged):
        failed = f"{converged.count(False)} of the {len(converged)} fits made in tuning"
        notes = notes + warned([ConvergenceWarning(f"The final fit converged, but not {failed}.")])
    return Fit(model, best.solution, replace(best.settings, folds=folds, seed=seed), notes)


def first_rise(solve: Callable[..., Fit], sparsities: Sequence[float]) -> Fit:
    """From the largest sparsity down, the last ``solve(sparsity=, start=)`` before BIC rises."""
    largest, *smaller = sorted(sparsities, reverse=True)
    best = solve(sparsity=largest, start=None)
    for sparsity in smaller:
        fitted = solve(sparsity=sparsity, start=best)
        if rstgam.bic(fitted) > rstgam.bic(best) + LEAST_RISE:
            break
        best = fitted
    return best


# Each is called as rstgam.fit is, with both grids, the folds and the seed.
SEARCHES: dict[str, Callable[..., Fit]] = {
    "whole grid": partial(rstgam.fit, tuning="published"),
    "first rise": fit_to_first_rise,
}
