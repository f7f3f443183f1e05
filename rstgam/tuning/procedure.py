"""The whole estimator on a design: family, adaptive weights, penalties and the final solve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.errors import ConvergenceWarning, OverdispersionWarning
from rstgam.model.design import Design
from rstgam.model.families import Family, Poisson, pearson
from rstgam.model.panel import Panel
from rstgam.screening.baseline import Baseline, fit_baseline
from rstgam.screening.dispersion import choose_family, overdispersion
from rstgam.screening.hotspots import screen
from rstgam.settings import Settings
from rstgam.solvers import SOLVERS, Problem, Solution
from rstgam.solvers.problem import TOLERANCE
from rstgam.tuning.automatic import Automatic
from rstgam.tuning.published import Published
from rstgam.tuning.search import Search, Trial
from rstgam.tuning.thinning import adaptive_weights, thin

SCREENING_FDR = 0.1
SCREENED_PRICE = 2.0  # AIC's: the screening has already paid for the search among locations


@dataclass(frozen=True)
class Estimate:
    """Everything that the procedure decided."""

    family: Family
    family_reason: str
    coefficients: np.ndarray
    slack: np.ndarray
    weights: np.ndarray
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
    reason, two_sided = "as asked", settings.slack == "both"
    if baseline is not None and settings.family != "poisson":
        family, reason = choose_family(settings.family, design, panel.counts, baseline)

    tuning, tests = _tuning(settings, baseline), None
    eligible = np.full(design.locations, settings.slack != "none")
    screened = family.name == "negbin" and settings.sparsity is None and weights is None
    if baseline is not None and isinstance(tuning, Automatic) and screened and eligible.any():
        # The family knows nothing of lasting differences, so BIC would give slacks to many.
        tests = screen(panel, baseline, two_sided)
        eligible = tests["q_value"].to_numpy() <= SCREENING_FDR
        tuning = replace(tuning, price=SCREENED_PRICE)

    problem = Problem(
        design, panel.counts, family, np.where(eligible, 1.0, np.inf), two_sided=two_sided
    )
    start = None if baseline is None else replace(baseline.solution, factor=None)
    searches = []
    if problem.has_slack and weights is not None:
        problem = replace(problem, weights=weights)
    elif problem.has_slack and settings.folds:
        searches = _fold_searches(problem, settings, start)
        slacks = np.array([tuning.fold_slack(search) for search in searches])
        problem = replace(problem, weights=adaptive_weights(slacks))

    final = Search(problem, SOLVERS[settings.solver], start)
    chosen = tuning.select(final)
    result = _summarise(chosen, final, tuning.edf(chosen.problem, chosen.solution), reason)
    notes += _doubts(chosen, result, [*searches, final])
    return result, tests


def _needs_baseline(settings: Settings) -> bool:
    fixed = settings.roughness is not None and len(settings.roughness) == 1
    fixed &= settings.sparsity is not None or settings.slack == "none"
    return settings.family != "poisson" or (settings.tuning == "auto" and not fixed)


def _tuning(settings: Settings, baseline: Baseline | None) -> Automatic | Published:
    if settings.tuning == "published":
        return Published(settings.roughness, settings.sparsity)
    pilot = 1.0 if baseline is None else baseline.roughness
    if settings.roughness is not None:
        pilot = min(settings.roughness, key=lambda value: abs(np.log(max(value, 1e-300) / pilot)))
    return Automatic(settings.roughness, settings.sparsity, pilot)


def _fold_searches(problem: Problem, settings: Settings, start: Solution | None) -> list[Search]:
    """A fold has its share of the exposure, so its coefficients are those of the whole."""
    share = problem.design.scaled(np.full(problem.design.rows, 1 / settings.folds))
    fold = replace(problem, design=share, family=problem.family.thinned(settings.folds))
    return [
        Search(replace(fold, counts=counts), SOLVERS[settings.solver], start)
        for counts in thin(problem.counts, problem.family, settings.folds, settings.seed)
    ]


def _summarise(chosen: Trial, search: Search, edf: float, reason: str) -> Estimate:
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


def _doubts(chosen: Trial, result: Estimate, searches: list[Search]) -> list[Warning]:
    doubts: list[Warning] = []
    solves = [bool(record["converged"]) for search in searches for record in search.records]
    if not result.converged:
        doubts.append(
            ConvergenceWarning(
                f"The fit did not converge: its optimality violation is {result.kkt:.1e}, above "
                f'{TOLERANCE:.0e}. Try solver="newton", more roughness, or fewer knots.'
            )
        )
    elif not all(solves):
        doubts.append(
            ConvergenceWarning(
                f"The final fit converged, but {solves.count(False)} of the {len(solves)} fits "
                'made in tuning did not, so the penalties may be off. Try tuning="auto".'
            )
        )
    mean = chosen.solution.point.mean
    if (
        result.family.name == "poisson"
        and overdispersion(chosen.problem.counts, mean, result.edf)[1]
    ):
        doubts.append(
            OverdispersionWarning(
                f"The counts vary {result.dispersion:.1f} times as much as a Poisson model "
                'allows, so its slacks may flag too many locations. Use family="negbin", and '
                "hotspots() for flags."
            )
        )
    return doubts
