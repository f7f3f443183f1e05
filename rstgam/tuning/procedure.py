"""The whole estimator on a design: family, adaptive weights, penalties and the final solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.errors import ConvergenceWarning, OverdispersionWarning
from rstgam.model.design import Design
from rstgam.model.families import Family, Poisson, pearson
from rstgam.model.panel import Panel
from rstgam.screening.backlogs import reporting_factors
from rstgam.screening.baseline import Baseline, fit_baseline
from rstgam.screening.dispersion import choose_family, overdispersion
from rstgam.screening.hotspots import screen
from rstgam.settings import Settings
from rstgam.solvers import SOLVERS, Problem
from rstgam.solvers.problem import TOLERANCE
from rstgam.tuning.automatic import Automatic
from rstgam.tuning.published import Published
from rstgam.tuning.search import Search, Trial
from rstgam.tuning.thinning import adaptive_weights, thin

SCREENING_FDR = 0.05
SCREENED_PRICE = 2.0  # AIC's: the screening has already paid for the search among locations


@dataclass(frozen=True)
class Estimate:
    """Everything that the procedure decided."""

    family: Family
    family_reason: str
    coefficients: np.ndarray
    slack: np.ndarray
    weights: np.ndarray
    reporting: np.ndarray  # (N,) see reporting_factors
    roughness: float
    sparsity: float
    edf: float
    dispersion: float
    objective: float
    kkt: float
    converged: bool
    path: pd.DataFrame
    history: pd.DataFrame


def estimate(
    panel: Panel,
    design: Design,
    settings: Settings,
    weights: np.ndarray | None,
    notes: list[Warning],
) -> tuple[Estimate, pd.DataFrame | None]:
    """Fit; ``weights``, if given, replace thinning. Also returns the hotspot tests, if made."""
    baseline = fit_baseline(design, panel.counts) if _needs_baseline(settings) else None
    family: Family = Poisson()
    reason, two_sided, reporting = "as asked", settings.slack == "both", np.ones(design.rows)
    if baseline is not None and settings.family != "poisson":
        family, reason = choose_family(settings.family, design, panel.counts, baseline)
        if settings.slack != "none":
            reporting = reporting_factors(design, panel.counts, family, baseline)

    tuning, tests = _tuning(settings, baseline), None
    first_weights = np.full(design.locations, np.inf if settings.slack == "none" else 1.0)
    if (
        baseline is not None
        and isinstance(tuning, Automatic)
        and _screens(settings, family, weights)
    ):
        tests = screen(panel, baseline, two_sided)
        first_weights[tests["q_value"] > SCREENING_FDR] = np.inf
        tuning = replace(tuning, price=SCREENED_PRICE)

    problem = Problem(
        design.scaled(reporting), panel.counts, family, first_weights, two_sided=two_sided
    )
    start = None if baseline is None else replace(baseline.solution, factor=None)
    solver, searches = SOLVERS[settings.solver], []
    if problem.has_slack and weights is not None:
        problem = replace(problem, weights=weights)
    elif problem.has_slack and settings.folds:
        slacks = []
        for fold in _folds(problem, settings):
            searches.append(Search(fold, solver, start))
            slacks.append(tuning.fold_slack(searches[-1]))
            start = start or searches[-1].first  # spares the later searches a cold start
        problem = replace(problem, weights=adaptive_weights(np.array(slacks)))

    final = Search(problem, solver, start)
    chosen = tuning.select(final)
    result = _summarise(
        chosen, final, tuning.edf(chosen.problem, chosen.solution), reason, reporting
    )
    notes += _unconverged(result, [*searches, final])
    if settings.family == "poisson":
        notes += _overdispersed(chosen, result)
    return result, tests


def _needs_baseline(settings: Settings) -> bool:
    fixed = settings.roughness is not None and len(settings.roughness) == 1
    fixed &= settings.sparsity is not None or settings.slack == "none"
    return settings.family != "poisson" or (settings.tuning == "auto" and not fixed)


def _screens(settings: Settings, family: Family, weights: np.ndarray | None) -> bool:
    """Whether only hotspots may have a slack: where BIC alone would choose badly.

    The negative binomial knows nothing of lasting differences, so BIC would flag many. And a
    count can fall short by no more than its mean, so the lasso would overlook low ones.
    """
    left_to_us = settings.slack != "none" and settings.sparsity is None and weights is None
    return left_to_us and (family.name == "negbin" or settings.slack == "both")


def _tuning(settings: Settings, baseline: Baseline | None) -> Automatic | Published:
    if settings.tuning == "published":
        return Published(settings.roughness, settings.sparsity)
    pilot = 1.0 if baseline is None else baseline.roughness
    if settings.roughness is not None:
        pilot = min(settings.roughness, key=lambda value: abs(np.log(max(value, 1e-300) / pilot)))
    return Automatic(settings.roughness, settings.sparsity, pilot)


def _folds(problem: Problem, settings: Settings) -> list[Problem]:
    """A fold has its share of the exposure, so its coefficients are those of the whole."""
    share = problem.design.scaled(np.full(problem.design.rows, 1 / settings.folds))
    fold = replace(problem, design=share, family=problem.family.thinned(settings.folds))
    return [
        replace(fold, counts=counts)
        for counts in thin(problem.counts, problem.family, settings.folds, settings.seed)
    ]


def _summarise(
    chosen: Trial, search: Search, edf: float, reason: str, reporting: np.ndarray
) -> Estimate:
    problem, solution, point = chosen.problem, chosen.solution, chosen.solution.point
    left = max(problem.design.rows - edf, 1)
    seconds = np.array(solution.times) - solution.times[0]
    history = pd.DataFrame({"objective": solution.objectives, "seconds": seconds})
    return Estimate(
        family=problem.family,
        family_reason=reason,
        coefficients=point.coefficients,
        slack=point.slack,
        weights=problem.weights,
        reporting=reporting,
        roughness=problem.roughness,
        sparsity=problem.sparsity,
        edf=edf,
        dispersion=pearson(problem.family, problem.counts, point.mean) / left,
        objective=point.objective,
        kkt=point.violation,
        converged=solution.converged,
        path=search.path(problem),
        history=history.rename_axis("iteration"),
    )


def _unconverged(result: Estimate, searches: list[Search]) -> Iterator[Warning]:
    solves = [bool(record["converged"]) for search in searches for record in search.records]
    if not result.converged:
        yield ConvergenceWarning(
            f"The fit did not converge: its optimality violation is {result.kkt:.1e}, above "
            f'{TOLERANCE:.0e}. Try solver="newton", more roughness, or fewer knots.'
        )
    elif not all(solves):
        yield ConvergenceWarning(
            f"The final fit converged, but {solves.count(False)} of the {len(solves)} fits made "
            'in tuning did not, so the penalties may be off. Try tuning="auto".'
        )


def _overdispersed(chosen: Trial, result: Estimate) -> Iterator[Warning]:
    problem, mean = chosen.problem, chosen.solution.point.mean
    found, evidence = overdispersion(
        problem.design, problem.counts, mean, result.slack == 0, result.edf - chosen.flagged
    )
    if found:
        yield OverdispersionWarning(
            f"The counts are overdispersed ({evidence}), so a Poisson fit may flag too many "
            'locations. Use family="negbin", and hotspots() for the flags.'
        )
