"""``rstgam.fit``: from a table to a fitted model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from rstgam.core import Family
from rstgam.interface.fit import Fit
from rstgam.interface.model import Model
from rstgam.interface.tuning import tune
from rstgam.tables.mesh import Mesh
from rstgam.tables.settings import as_candidates, check_choice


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
    family: str | Family = "auto",
    slack: str = "positive",
    roughness: str | float | Sequence[float] = "auto",
    sparsity: str | float | Sequence[float] = "auto",
    folds: int = 3,
    weights: pd.Series | Callable[[Model], pd.Series] | None = None,
    tuning: str | Callable[[Fit], float] = "auto",
    solver: str = "newton",
    seed: int = 0,
    upper: str | None = None,
    history: pd.DataFrame | None = None,
) -> Fit:
    """Fit a robust spatiotemporal GAM (Shi, Yu and Chi, arXiv 2507.09380) to counts.

    The model is ``log mean = log exposure + surface(place) + curves(covariates) + slack(place)``.

    Parameters
    ----------
    table
        One row per location and time, in any order. Rows with a missing count, covariate or
        exposure are left out, with a warning.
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
        The paper's lambda_0 and lambda_1: "auto", a number, or a list of candidates.
    folds
        Thinning folds for the adaptive weights; 1 uses the counts unsplit, 0 is the plain lasso.
    weights
        Slack weights indexed by location, in place of thinning: 0 frees a slack, inf forbids it.
        Or a function that makes them from the ``Model``.
    tuning
        "auto", "published" for the paper's BIC and EBIC, or a function of a ``Fit``: of all pairs
        of the candidate penalties, the one with its lowest value wins.
    solver
        "newton", "pgd" (the paper's Algorithm 1) or "accelerated".
    seed
        Of the thinning.
    upper
        A column for masked counts. Where it is above the count, the true count lies between them.
    history
        Rows with the same columns, for times before the table's. The tests for hotspots and
        clusters then ask what has risen above its own past. The fit itself does not use them.

    Raises
    ------
    InputError
        If the table or an option cannot be used.
    """
    options: dict[str, Any] = {
        "roughness": as_candidates("roughness", roughness),
        "sparsity": as_candidates("sparsity", sparsity),
        "tuning": "custom"
        if callable(tuning)
        else check_choice("tuning", tuning, " or a function"),
    }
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
        upper=upper,
        history=history,
    )
    settings = replace(model.settings, folds=folds, solver=solver, seed=seed, **options)
    return tune(model, settings, weights, tuning if callable(tuning) else None)
