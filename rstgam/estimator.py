"""``rstgam.fit``: from a table to a fitted model."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely

from rstgam.errors import InputError, name_some
from rstgam.model.assembly import choose_design
from rstgam.model.geography import Geography
from rstgam.model.panel import Panel
from rstgam.result import Fit
from rstgam.settings import Columns, Settings, as_candidates
from rstgam.splines.mesh import Mesh
from rstgam.threads import one_thread
from rstgam.tuning.procedure import estimate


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
    family: str = "auto",
    slack: str = "positive",
    roughness: str | float | Sequence[float] = "auto",
    sparsity: str | float | Sequence[float] = "auto",
    folds: int = 3,
    weights: pd.Series | None = None,
    tuning: str = "auto",
    solver: str = "newton",
    seed: int = 0,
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
        "poisson" (the paper's), "negbin", or "auto": Poisson unless the counts are overdispersed.
    slack
        "positive" for high outliers, "both" for low ones too, "none" for the paper's NST-GAM.
    roughness, sparsity
        The paper's lambda_0 and lambda_1: "auto", a number, or a list of candidates.
    folds
        Thinning folds for the adaptive weights; 1 uses the counts unsplit, 0 is the plain lasso.
    weights
        Slack weights indexed by location, in place of thinning: 0 frees a slack, inf forbids it.
    tuning
        "auto", or "published" for the paper's BIC and EBIC.
    solver
        "newton", "pgd" (the paper's Algorithm 1) or "accelerated".
    seed
        Of the thinning.

    Raises
    ------
    InputError
        If the table or an option cannot be used.
    """
    columns = Columns(
        count,
        location,
        time,
        _names(coords),
        _names(smooth),
        _names(linear),
        exposure,
        bool(lonlat),
    )
    settings = Settings(
        degree=degree,
        smoothness=smoothness,
        knots=knots,
        family=family,
        slack=slack,
        roughness=as_candidates("roughness", roughness),
        sparsity=as_candidates("sparsity", sparsity),
        folds=folds,
        tuning=tuning,
        solver=solver,
        seed=seed,
    )
    notes: list[Warning] = []
    with one_thread():
        panel = Panel.from_table(table, columns, notes)
        given = None if weights is None else _weights(weights, panel.locations)
        geography, polynomials = Geography.of(
            panel, mesh, columns.lonlat, settings.degree, settings.smoothness
        )
        terms, design = choose_design(
            panel, geography.space, polynomials, columns, settings.knots, notes
        )
        result, tests = estimate(panel, design, settings, given, notes)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Fit(
        columns,
        settings,
        panel,
        geography,
        terms,
        design,
        result,
        tests,
        [str(note) for note in notes],
    )


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(names)


def _weights(weights: pd.Series, locations: pd.Index) -> np.ndarray:
    if not isinstance(weights, pd.Series) or not weights.index.is_unique:
        raise InputError("weights must be a pandas Series with one entry for each location.")
    values = pd.to_numeric(weights, errors="coerce").reindex(locations).to_numpy(dtype=float)
    bad = ~(values >= 0)
    if bad.any():
        raise InputError(f"weights is missing or negative at {name_some(locations[bad])}.")
    return values
