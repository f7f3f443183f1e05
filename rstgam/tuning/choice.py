"""Run the paper's procedure with the tuning that was asked for, and report how it went."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
import scipy

from rstgam.errors import ConvergenceWarning, InputError, OverdispersionWarning, warn
from rstgam.hotspots.dispersion import overdispersion
from rstgam.interface.fit import Fit
from rstgam.interface.model import Model
from rstgam.model.families import Binomial, NegativeBinomial, is_built_in
from rstgam.paper.model import unconverged
from rstgam.paper.procedure import ROUGHNESS_GRID, SPARSITY_GRID, estimate, two_stages
from rstgam.paper.search import Search
from rstgam.solvers import SOLVERS
from rstgam.tables.settings import Settings
from rstgam.threads import one_thread
from rstgam.tuning.automatic import Automatic, weighted_edf

SCREENING_FDR = 0.05
AIC = 2.0  # the penalty on a screened slack: the test has paid for the search among locations

Select = Callable[[Search[Fit]], Fit]


@one_thread()
def tune(
    model: Model,
    settings: Settings,
    weights: pd.Series | None,
    criterion: Callable[[Fit], float] | None,
) -> Fit:
    """``weights``, if given, replace thinning, and ``criterion`` the tuning in ``settings``."""
    search = Search(model, model.read_weights(weights), SOLVERS[settings.solver], criterion is None)
    grids = settings.roughness or ROUGHNESS_GRID, settings.sparsity or SPARSITY_GRID
    select: Select = partial(two_stages, roughnesses=grids[0], sparsities=grids[1])
    if criterion is not None:
        select = partial(_lowest, criterion, *grids)
    elif settings.tuning == "auto":
        select = _automatic(model, settings, search, weights is None)

    folds = settings.folds if weights is None and search.has_slack else 0
    fit = estimate(search, select, folds, settings.seed)
    fit.settings, fit.path = settings, search.path(fit)
    if settings.tuning == "auto":
        fit.edf = weighted_edf(fit)
    for note in _notes(model, fit, search.converged):
        fit.warnings.append(str(note))
        warn(note)
    return fit


def _automatic(model: Model, settings: Settings, search: Search[Fit], thinned: bool) -> Select:
    """The default tuning, which starts the ``search`` from the baseline if it has a choice."""
    sparsity_is_ours = settings.sparsity is None and settings.slack != "none"
    pilot, per_slack, start = 1.0, float(np.log(model.design.rows)), None
    if sparsity_is_ours or len(settings.roughness or ()) != 1:
        baseline = model.screener.baseline
        pilot, start = baseline.roughness, baseline.solution.point.coefficients
        search.latest = replace(baseline.solution, hessian=None)
    if settings.roughness is not None:
        pilot = min(settings.roughness, key=lambda value: abs(np.log(max(value, 1e-300) / pilot)))
    if sparsity_is_ours and thinned and _needs_screening(model):
        q_values = scipy.stats.false_discovery_control(model.screener.detector.p_values_of_totals())
        search.weights[q_values > SCREENING_FDR] = np.inf
        per_slack = AIC
    return Automatic(settings.roughness, settings.sparsity, pilot, per_slack, start).select


def _needs_screening(model: Model) -> bool:
    """Whether only hotspots may have a slack, because BIC alone would choose badly.

    The negative binomial and the binomial have no random effect of location, so BIC would flag
    many. And a count can fall short by no more than its mean, so the lasso would overlook low ones.
    """
    two_sided = model.settings.slack == "both" and is_built_in(model.family)
    return two_sided or isinstance(model.family, NegativeBinomial | Binomial)


def _lowest(
    criterion: Callable[[Fit], float],
    roughnesses: tuple[float, ...],
    sparsities: tuple[float, ...],
    search: Search[Fit],
) -> Fit:
    """Of all pairs of the candidates, the one with the lowest value of a user's criterion."""

    def checked(fit: Fit) -> float:
        value = criterion(fit)
        if not isinstance(value, Real) or np.isnan(value):
            raise InputError(
                f"The tuning function must return one number, but gave {value!r:.80} at roughness "
                f"{fit.roughness:.3g} and sparsity {fit.sparsity:.3g}."
            )
        return float(value)

    downwards = sparsities[::-1] if search.has_slack else sparsities[:1]
    pairs = [(roughness, sparsity) for sparsity in downwards for roughness in roughnesses]
    return search.best("both", checked, pairs)


def _notes(model: Model, fit: Fit, converged: list[bool]) -> Iterator[Warning]:
    if not fit.converged:
        yield unconverged(fit)
    elif not all(converged):
        yield ConvergenceWarning(
            f"The final fit converged, but {converged.count(False)} of the {len(converged)} fits "
            'made in tuning did not, so the penalties may be off. Try tuning="auto".'
        )
    if model.settings.family == "poisson":
        edf = fit.edf - np.count_nonzero(fit.slack)
        counts = model.whole_counts()
        found, evidence = overdispersion(model.design, counts, fit.fitted, fit.slack == 0, edf)
        if found:
            yield OverdispersionWarning(
                f"The counts are overdispersed ({evidence}), so a Poisson fit may flag too many "
                'locations. Use family="negbin", and hotspots() for the flags.'
            )
