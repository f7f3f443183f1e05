"""How well a fit agrees with its counts, and whether its solves converged."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from rstgam.core import Lasso
from rstgam.core.limits import TINY
from rstgam.core.solution import TOLERANCE, Solution
from rstgam.errors import ConvergenceWarning
from rstgam.interface.formulation import Formulation
from rstgam.tables.masked import Masked
from rstgam.tables.settings import Settings
from rstgam.tables.smooths import Smooths

LEAST_DISPERSION = 0.05  # counts that are fitted exactly must not make every penalty 0
LEAST_CHANCE = 1e-15  # 1 minus a much smaller chance would round to 1


def loglik(model: Formulation, solution: Solution) -> float:
    """The log-likelihood, at the table's own exposure.

    The problem's exposure differs from it where a backlog's timing is set aside.
    """
    family, panel = model.family, model.bases.panel
    if panel.upper is not None:
        family = Masked(family, panel.counts, panel.upper, panel.exposure)
    loss = family.loss(panel.counts, solution.eta, panel.exposure)
    return float(np.sum(family.constant(panel.counts, panel.exposure) - loss))


def pearson(model: Formulation, solution: Solution) -> float:
    """Pearson's statistic: the squared scores over their information."""
    problem, eta = solution.problem, solution.eta
    information = model.family.curvature(solution.fitted, eta, problem.exposure)
    scores = problem.family.slope(problem.counts, eta, problem.exposure)
    return float(np.sum(scores**2 / np.maximum(information, TINY)))


def design_effect(solution: Solution) -> float:
    """How many times more the totals of locations without slack vary than the family allows."""
    unflagged = solution.slack == 0
    allowed = solution.information.totals[unflagged].sum()
    observed = np.sum(solution.slack_gradient[unflagged] ** 2)
    return float(max(observed / max(allowed, TINY), LEAST_DISPERSION))


def dispersions(smooths: Smooths, solution: Solution) -> np.ndarray:
    """For each penalized part, how many times noisier its counts are than the family allows.

    The surface is told by the locations' totals, and time by the rows within each location.
    """
    problem, information, curvature = solution.problem, solution.information, solution.curvature
    groups, totals = problem.design.groups, information.totals
    unflagged = solution.slack == 0
    leverage = totals * information.means.variances(solution.hessian.inverse)
    allowed = totals * np.maximum(1 - leverage, 0)
    between = _dispersion(solution.slack_gradient[unflagged], allowed[unflagged])

    share = curvature / groups.spread(totals)
    slopes = problem.family.slope(problem.counts, solution.eta, problem.exposure)
    slopes = slopes - share * groups.spread(solution.slack_gradient)
    within = _dispersion(slopes, curvature * (1 - share))
    mix = np.array([part.within for part in smooths.parts])
    return np.maximum(mix * within + (1 - mix) * between, LEAST_DISPERSION)


def _dispersion(scores: np.ndarray, variances: np.ndarray) -> float:
    """The scores' squares over their ``variances``, taken one standard error towards 1.

    A few large places make most of both sums, so on a small map the ratio is noisy, and the
    family's own variance is the better guess until the counts contradict it.
    """
    allowed = variances.sum() + 1  # a case more on each side keeps the ratio finite
    ratio = (scores @ scores + 1) / allowed
    error = np.sqrt(2 * variances @ variances) / allowed
    return float(np.clip(1, ratio / (1 + error), ratio * (1 + error)))


def quantile_residuals(model: Formulation, mean: np.ndarray, seed: int) -> np.ndarray:
    """Dunn and Smyth's: standard normal if the model holds, up to 8, where chances round to 1."""
    family, panel = model.family, model.bases.panel
    counts = panel.counts
    upper = counts if panel.upper is None else panel.upper
    below = np.where(counts > 0, family.cdf(np.maximum(counts - 1, 0), mean, panel.exposure), 0)
    within = family.cdf(upper, mean, panel.exposure) - below
    chance = below + np.random.default_rng(seed).random(len(counts)) * within
    return ndtri(np.clip(chance, LEAST_CHANCE, 1 - LEAST_CHANCE))


def unconverged(solution: Solution, settings: Settings) -> Iterator[Warning]:
    """If the last solve or any in the tuning stopped short, a warning with what is left to try."""
    remedy = "more roughness or fewer knots" if settings.solver == "newton" else 'solver="newton"'
    if not solution.converged:
        yield ConvergenceWarning(
            f"The fit did not converge: it misses the conditions for a minimum by "
            f"{solution.kkt:.1e}, where {TOLERANCE:.0e} is allowed. Try {remedy}."
        )
    elif failed := sum(not trial.converged for trial in solution.path):
        if not isinstance(solution.penalty, Lasso):  # which the default tuning refuses
            remedy = "larger candidates for the sparsity"
        elif settings.tuning != "auto":
            remedy = 'tuning="auto"'
        yield ConvergenceWarning(
            f"The final fit converged, but {failed} of the {len(solution.path)} fits made in "
            f"tuning did not, so the penalties may be off. Try {remedy}."
        )
