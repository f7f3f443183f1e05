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
    + slack(place)``. The surface is smooth over the map. A place's slack is 0 unless it is an
    outlier; there it takes up the excess, which then does not distort the other parts.

    The defaults are meant for real data, and differ from the paper's method. For that method,
    give ``family="poisson", degree=2, tuning="published"``.

    Parameters
    ----------
    table
        A pandas, polars or Arrow table with one row for each location and time, in any order.
        The estimates use the complete rows. The tests for hotspots also use those with a blank
        covariate, exposure or position.
    count, location, time
        The names of the columns with the counts, the places' identifiers and the times. Leave
        ``time`` out if each location has one row.
    exposure
        The name of a column that multiplies the mean, such as the population. For the binomial
        family, it holds the number of trials.
    coords
        The names of the x and y columns.
    smooth
        The covariates that each get a curve.
    linear
        The covariates that each get a slope. One that holds text, booleans or pandas categories
        gets an effect for each category instead.
    lonlat
        Whether ``coords`` and ``mesh`` are longitude and latitude, to be projected to kilometres.
    mesh
        The triangles on which the surface is built: a ``Mesh``, or a shapely boundary to fill with
        triangles. By default they are laid around the locations.
    degree, smoothness
        The degree of the surface's polynomial on each triangle, and how many of its derivatives
        are continuous where triangles meet.
    knots
        The number of interior knots of each curve.
    family
        The distribution of the counts: "poisson" (the paper's), "negbin" (negative binomial),
        "binomial", or a ``Family`` of your own. "auto" is Poisson unless the counts are
        overdispersed, and then negative binomial.
    slack
        Which outliers get a slack: "positive" for the high ones, "both" for the low ones too.
        "none" fits the model without slacks, which the paper calls NST-GAM.
    roughness, sparsity
        The penalties on the surface's bending and on the slacks: the paper's lambda_0 and
        lambda_1. Each is a number, a list of candidates to choose from, or "auto" to let the
        tuning find it. The published tuning scales its own candidates for the roughness by the
        square of the map's size, so that the unit of length does not matter.
    folds, seed
        Thinning splits each count at random into this many folds, with this seed. Each slack's
        penalty is then weighted by 1 over its mean size in the folds. With 1 fold the weights come
        from the unsplit counts, and with 0 they are all 1: the plain lasso.

        By default a test decides which places may have a slack, and the counts are not split. So
        both matter only without that test: with another ``tuning``, a given ``sparsity``, a
        family of your own, or "poisson" for counts that are overdispersed.
    weights
        Your own weights for the slacks, in place of thinning: a Series by location, or a function
        that makes one from the ``Model``. A weight of 0 leaves a slack unpenalized, and an
        infinite one keeps it at 0.
    penalty
        Another penalty on the slacks, in place of the lasso. It needs a ``tuning`` other than
        "auto". It is a ``core.Concave(slope)``, whose derivative the weights multiply, or, with
        ``folds=0``, any object with the methods ``value`` and ``prox``.
    tuning
        How the penalties are chosen. "auto" allows a slack only where a test finds the place's
        total unusual, and chooses the smoothing by REML. "published" is the paper's BIC and then
        EBIC. A function from a ``Fit`` to a number is evaluated at every pair of the candidate
        penalties, and its lowest value wins.
    solver
        "newton", or the paper's far slower "pgd" (its Algorithm 1) or "accelerated".
    curves, time_effect
        ``curves="penalized"`` smooths each curve as far as the data ask. ``time_effect=True`` adds
        an effect of time that all locations share: a trend, weekdays, and a random effect for each
        time. "plain" and False are the paper's model. "auto" means penalized curves and an effect
        of time, unless you give a ``roughness`` or another ``tuning``.
    upper
        A column of upper limits, for counts that are published only as a range. Where it is above
        the count, the true count lies between the two. By default it is the column that the file
        readers write, such as "cases_upper", if the table has one.
    history
        Rows with the same columns, for times before the table's. The tests for hotspots and
        clusters then ask what has risen above its own past. The estimates do not use them.
    as_is
        The columns whose doubtful values, such as -999 or counts that never fall, are meant as
        they stand. Otherwise such a column is refused, by an error that names it.

    Returns
    -------
    Fit
        Begin with its ``summary()`` and ``hotspots()``.

    Raises
    ------
    InputError
        If the table or an option cannot be used, or the table could mean several things.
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
