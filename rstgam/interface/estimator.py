"""``rstgam.fit``: from a table to a fitted model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam import core
from rstgam.core import progress
from rstgam.core.procedure import SPARSITY_GRID, check_tunable, roughness_grid
from rstgam.errors import InputError, OverdispersionWarning, warned
from rstgam.interface.automatic import automatic
from rstgam.interface.diagnostics import unconverged
from rstgam.interface.fit import Fit
from rstgam.interface.model import Model
from rstgam.tables.mesh import Mesh
from rstgam.tables.overdispersion import overdispersion
from rstgam.tables.settings import Settings, as_candidates, check_choice, model_parts


@progress.shown()
def fit(
    table: pd.DataFrame,
    *,
    count: str,
    location: str,
    coords: Sequence[str],
    time: str | None = None,
    smooth: Sequence[str] | None = (),
    linear: Sequence[str] | None = (),
    exposure: str | None = None,
    lonlat: bool = False,
    mesh: Mesh | shapely.Geometry | None = None,
    degree: int = 3,
    smoothness: int = 1,
    knots: int = 4,
    family: str | core.Family = "auto",
    slack: str = "positive",
    roughness: str | float | Sequence[float] = "auto",
    sparsity: str | float | Sequence[float] = "auto",
    folds: int = 3,
    weights: pd.Series | Callable[[Model], pd.Series] | None = None,
    penalty: core.Concave | core.Penalty | None = None,
    tuning: str | Callable[[Fit], float] = "auto",
    solver: str = "newton",
    seed: int = 0,
    curves: str = "auto",
    time_effect: bool | str = "auto",
    upper: str | None = None,
    history: pd.DataFrame | None = None,
    as_is: str | Sequence[str] = (),
) -> Fit:
    """Fit a robust spatiotemporal GAM (Shi, Yu and Chi, arXiv 2507.09380) to counts.

    The model is ``log mean = log exposure + surface(place) + curves(covariates) + effect(time)
    + slack(place)``. The paper's has no effect of time and no penalty on its curves.

    Parameters
    ----------
    table
        One row per location and time, in any order. The estimates use the complete rows.
        The tests for hotspots also use those with a blank covariate, exposure or position.
    count, location, time, exposure
        Column names. Leave ``time`` out if each location has one row.
    coords
        The names of the x and y columns.
    smooth, linear
        Covariates that get a curve, and those that get a slope or, if they hold text, booleans
        or pandas categories, one effect per category.
    lonlat
        Project ``coords`` and ``mesh`` from degrees to kilometres.
    mesh
        A ``Mesh``, a shapely boundary to build one in, or None to build one around the locations.
    degree, smoothness
        Of the surface's polynomials, and how many of its derivatives are continuous.
    knots
        Interior knots of each curve.
    family
        "poisson" (the paper's), "negbin", "auto" (Poisson unless the counts are overdispersed),
        "binomial" with the trials as ``exposure``, or a ``Family`` of your own.
    slack
        "positive" for high outliers, "both" for low ones too, "none" for the paper's NST-GAM.
    roughness, sparsity
        The paper's lambda_0 and lambda_1: "auto", a number, or a list of candidates. The
        published candidates for the roughness grow with the square of the mesh's extent.
    folds
        Thinning folds for the adaptive weights; 1 uses the counts unsplit, 0 is the plain lasso.
    weights
        Slack weights indexed by location, in place of thinning: 0 frees a slack, inf forbids it.
        Or a function that makes them from the ``Model``.
    penalty
        In place of the lasso: ``core.Concave(slope)``, whose slopes the weights multiply, or, with
        ``folds=0``, an object with ``value`` and ``prox``. It needs a ``tuning`` other than "auto".
    tuning
        "auto", "published" for the paper's BIC and EBIC, or a function of a ``Fit``: of all pairs
        of the candidate penalties, the one with its lowest value wins.
    solver
        "newton", "pgd" (the paper's Algorithm 1) or "accelerated".
    seed
        Of the thinning.
    curves, time_effect
        "penalized" and True give each curve its penalties, and add an effect of time that all
        locations share: a trend, weekdays and a shock for each time. "plain" and False are the
        paper's model. "auto" is the former if ``tuning`` and ``roughness`` are both "auto".
    upper
        A column for masked counts. Where it is above the count, the true count lies between them.
        By default it is the readers' column, such as "cases_upper", if the table has it.
    history
        Rows with the same columns, for times before the table's. The tests for hotspots and
        clusters then ask what has risen above its own past. The fit itself does not use them.
    as_is
        Columns whose doubtful values, such as -999 or counts that never fall, are meant as they
        stand. The error that refuses a column names it.

    Raises
    ------
    InputError
        If the table or an option cannot be used, or the table has several readings.
    """
    options: dict[str, Any] = {
        "roughness": as_candidates("roughness", roughness),
        "sparsity": as_candidates("sparsity", sparsity),
        "tuning": "custom"
        if callable(tuning)
        else check_choice("tuning", tuning, " or a function"),
    }
    if penalty is not None:
        if options["tuning"] == "auto":
            raise InputError(
                'The default tuning is made for the lasso. With a penalty, use tuning="published" '
                "for the paper's BIC and EBIC, or give a tuning function."
            )
        check_tunable(penalty, folds)
    possible = options["tuning"] == "auto" and options["roughness"] is None
    model = Model(
        table,
        count=count,
        location=location,
        coords=coords,
        time=time,
        smooth=smooth,
        linear=linear,
        exposure=exposure,
        lonlat=lonlat,
        mesh=mesh,
        degree=degree,
        smoothness=smoothness,
        knots=knots,
        family=family,
        slack=slack,
        **model_parts(curves, time_effect, possible),
        upper=upper,
        history=history,
        as_is=as_is,
    )
    settings = replace(model.settings, folds=folds, solver=solver, seed=seed, **options)
    return tune(model, settings, weights, tuning if callable(tuning) else None, penalty)


@progress.shown()
@core.one_thread()
def tune(
    model: Model,
    settings: Settings,
    weights: pd.Series | Callable[[Model], pd.Series] | None = None,
    criterion: Callable[[Fit], float] | None = None,
    penalty: core.Concave | core.Penalty | None = None,
) -> Fit:
    """``weights``, if given, replace thinning, and ``criterion`` the tuning in ``settings``."""
    given = weights(model) if callable(weights) else weights
    if callable(weights) and given is None:
        raise InputError("The weights function returned None, not a Series by location.")
    chosen, folds = model.slack_penalty(given, penalty), settings.folds if given is None else 0
    if settings.tuning == "auto":
        best = automatic(model, settings, chosen, thinned=given is None)
    else:
        roughnesses = settings.roughness or roughness_grid(model.bases.geography.flat.extent)
        rule: Callable[..., core.Solution] = core.two_stages
        if criterion is not None:
            rule = partial(_lowest, model, criterion)
        sparsities = settings.sparsity or SPARSITY_GRID
        select = partial(rule, roughnesses=roughnesses, sparsities=sparsities)
        best = core.estimate(model.problem, folds, settings.seed, chosen, select, settings.solver)
    notes = warned([*unconverged(best, settings), *_overdispersed(model, best, settings)])
    call = partial(tune, settings=settings, weights=weights, criterion=criterion, penalty=penalty)
    return Fit(model, best, settings, model.warnings + notes, call)


def _lowest(
    model: Model,
    criterion: Callable[[Fit], float],
    search: core.Search,
    roughnesses: Sequence[float],
    sparsities: Sequence[float],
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
    exact = replace(search, tolerance=0)  # the criterion's units are unknown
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
