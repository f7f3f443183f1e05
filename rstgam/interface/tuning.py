"""Run the core's estimator with the tuning that was asked for, and report how it went."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from rstgam import core
from rstgam.core.procedure import ROUGHNESS_GRID, SPARSITY_GRID
from rstgam.core.threads import one_thread
from rstgam.errors import InputError, OverdispersionWarning, warned
from rstgam.interface.automatic import automatic
from rstgam.interface.diagnostics import unconverged
from rstgam.interface.fit import Fit
from rstgam.interface.model import Model
from rstgam.tables.overdispersion import overdispersion
from rstgam.tables.settings import Settings


@one_thread()
def tune(
    model: Model,
    settings: Settings,
    weights: pd.Series | Callable[[Model], pd.Series] | None = None,
    criterion: Callable[[Fit], float] | None = None,
) -> Fit:
    """``weights``, if given, replace thinning, and ``criterion`` the tuning in ``settings``."""
    given = weights(model) if callable(weights) else weights
    if callable(weights) and given is None:
        raise InputError("The weights function returned None, not a Series by location.")
    penalty, folds = model.slack_penalty(given), settings.folds if given is None else 0
    grids = settings.roughness or ROUGHNESS_GRID, settings.sparsity or SPARSITY_GRID
    select: Callable[[core.Search], core.Solution]
    if criterion is not None:
        select = partial(_lowest, model, criterion, *grids)
    elif settings.tuning == "auto":
        select, penalty = automatic(model, settings, penalty, thinned=given is None)
    else:
        select = partial(core.two_stages, roughnesses=grids[0], sparsities=grids[1])
    best = core.estimate(model.problem, folds, settings.seed, penalty, select, settings.solver)
    notes = warned([*unconverged(best), *_overdispersed(model, best, settings)])
    call = partial(tune, settings=settings, weights=weights, criterion=criterion)
    return Fit(model, best, settings, model.warnings + notes, call)


def _lowest(
    model: Model,
    criterion: Callable[[Fit], float],
    roughnesses: tuple[float, ...],
    sparsities: tuple[float, ...],
    search: core.Search,
) -> core.Solution:
    """Of all pairs of the candidates, the one with the lowest value of a user's criterion."""
    model = model._fold(search.problem)

    def checked(one: core.Solution) -> float:
        value = criterion(
            Fit(model, one, model._fixed(one.roughness, one.sparsity), model.warnings)
        )
        if not isinstance(value, Real) or np.isnan(value):
            raise InputError(
                f"The tuning function must return one number, but gave {value!r:.80} at roughness "
                f"{one.roughness:.3g} and sparsity {one.sparsity:.3g}."
            )
        return float(value)

    downwards = sparsities[::-1] if search.has_slack else sparsities[:1]
    pairs = [(roughness, sparsity) for sparsity in downwards for roughness in roughnesses]
    exact = replace(search, rough=0)  # the criterion's units are unknown
    return exact.best("both", checked, exact.along(pairs))


def _overdispersed(model: Model, best: core.Solution, settings: Settings) -> Iterator[Warning]:
    if settings.family == "poisson":
        edf = Fit(model, best, settings, ()).edf - np.count_nonzero(best.slack)
        rows = model.design.groups, model._whole_counts(), best.fitted
        found, evidence = overdispersion(*rows, best.slack == 0, edf)
        if found:
            yield OverdispersionWarning(
                f"The counts are overdispersed ({evidence}), so a Poisson fit may flag too many "
                'locations. Use family="negbin", and hotspots() for the flags.'
            )
