"""The paper's estimator from top to bottom: thinning, adaptive weights, BIC, then EBIC.

1. Thinning splits each count at random into folds.
2. On each fold, the penalties are chosen for the lasso with equal weights.
3. Each slack gets the weight 1 / (its mean over the folds).
4. On the whole counts, the penalties are chosen again, for the lasso with those weights.

The roughness is the paper's lambda_0, on the surface, and the sparsity its lambda_1, on the slacks.
A *group* is the rows that share a slack: in the paper, a location. Section numbers are the paper's.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from rstgam.core.checks import check_whole
from rstgam.core.concave import Concave
from rstgam.core.linalg.threads import one_thread
from rstgam.core.penalty import Lasso, Penalty
from rstgam.core.problem import Problem
from rstgam.core.search import FOLD_TOLERANCE, SEARCH_TOLERANCE, Search
from rstgam.core.solution import Solution, Trial, check_is_penalty
from rstgam.errors import InputError

# The candidate penalties, evenly spaced on a log scale. The paper does not print its own. These
# were chosen because they reproduce its Table 1.
ROUGHNESS_GRID = tuple(np.geomspace(0.1, 30, 5).tolist())
SPARSITY_GRID = tuple(np.geomspace(0.1, 200, 14).tolist())
# The roughnesses suit a map of this size: the ``mesh.extent`` of the horseshoe-shaped region in the
# paper's first simulation. ``roughness_grid`` rescales them for any other map.
GRID_EXTENT = 4.325170894587029


@one_thread()
def estimate(
    problem: Problem,
    folds: int = 3,
    seed: int = 0,
    penalty: Penalty | Concave | None = None,
    select: Callable[[Search], Solution] | None = None,
    solver: str = "newton",
) -> Solution:
    """Section 2.3: choose the penalties on each fold, weigh the slacks, and choose them again.

    Parameters
    ----------
    problem : Problem
    folds, seed : int
        The number of parts into which thinning splits each count, and the seed of that split.
        With 1 fold the weights come from the unsplit counts. With 0 folds the penalty keeps the
        weights that it has.
    penalty : Penalty or Concave, optional
        The penalty on the slacks; by default the lasso with unit weights. With a ``Concave`` one,
        such as MCP, the folds are still fitted by the lasso, and the adaptive weights multiply
        its derivative. Any other needs ``folds=0``.
    select : function from a Search to a Solution, optional
        What chooses the penalties; by default ``two_stages``. The search that it is given stops
        each solve early, and only the solution that it returns is solved to the end.
    solver : str
        "newton", or the paper's Algorithm 1 as "pgd" or "accelerated".

    Returns
    -------
    Solution
        With the adaptive weights in its ``penalty``, and in its ``path`` every pair of penalties
        that was tried.
    """
    select, penalty = select or two_stages, penalty or Lasso()
    check_tunable(penalty, folds)
    search = Search(problem, penalty, solver=solver, tolerance=SEARCH_TOLERANCE)
    fold_trials: tuple[Trial, ...] = ()
    if folds and search.has_slack:
        fold_slacks, fold_trials = _fit_folds(search, thin(problem, folds, seed), select)
        weighted = replace(search.penalty, weights=adaptive_weights(fold_slacks))
        search = replace(search, penalty=weighted)
    best = search.finished(select(search))
    return replace(best, path=fold_trials + best.path)


def _fit_folds(
    search: Search, folds: list[Problem], select: Callable[[Search], Solution]
) -> tuple[list[np.ndarray], tuple[Trial, ...]]:
    """Each fold's slacks at the penalties chosen for it, and all the trials that chose them."""
    lasso = search.penalty
    if isinstance(lasso, Concave):
        lasso = Lasso(lasso.weights, lasso.two_sided)
    slacks, trials = [], []
    for fold in folds:
        on_fold = replace(
            search, problem=fold, penalty=lasso, tolerance=FOLD_TOLERANCE, on_fold=True
        )
        best = on_fold.finished(select(on_fold))
        slacks.append(best.slack)
        trials += [trial._replace(on_fold=True) for trial in best.path]
    return slacks, tuple(trials)


def check_tunable(penalty: object, folds: int) -> None:
    """Refuse what is no penalty. With ``folds``, also refuse one that has no weights to set."""
    check_is_penalty(penalty)
    if folds and not isinstance(penalty, Lasso | Concave):
        raise InputError(
            "Thinning sets the weights of a Lasso or a Concave, and the penalty "
            f"{type(penalty).__name__} is neither. Use folds=0 to tune it as it is."
        )


def thin(problem: Problem, folds: int = 3, seed: int = 0) -> list[Problem]:
    """Split the counts into independent folds (Neufeld and others, 2024), each a problem.

    A fold has its share of the exposure, so its coefficients estimate those of the whole.

    Parameters
    ----------
    problem : Problem
    folds : int
        One fold is the problem itself.
    seed : int
    """
    check_whole("folds", folds, least=1)
    if folds == 1:
        return [problem]
    family, shape = problem.family, (folds, len(problem.counts))
    parts = family.thin(problem.counts, problem.exposure, folds, np.random.default_rng(seed))
    if len(parts) != 2 or any(np.shape(part) != shape for part in parts):
        raise InputError(
            f"{family.name}.thin must return the folds' counts and their exposures, each of shape "
            f"{shape}."
        )
    return [
        replace(problem, counts=counts, exposure=exposure, family=family.thinned(folds))
        for counts, exposure in zip(*parts, strict=True)
    ]


def adaptive_weights(slacks: ArrayLike) -> np.ndarray:
    """w = 1 / |mean slack| over the folds: infinite where the slack is 0 in every fold.

    An infinite weight holds that group's slack at 0.

    Parameters
    ----------
    slacks : array (folds, groups)
    """
    with np.errstate(divide="ignore"):
        return 1 / np.abs(np.mean(np.asarray(slacks), axis=0))


def roughness_grid(extent: float) -> tuple[float, ...]:
    """The published candidates for a map of this ``extent``, so that its units do not matter.

    The extent is the map's size in the units of its coordinates. Enlarging a map divides the
    surface's penalty E, the integral of its squared second derivatives, by the square of the
    factor. So the candidates are multiplied by that square.
    """
    return tuple(value * (extent / GRID_EXTENT) ** 2 for value in ROUGHNESS_GRID)


def two_stages(
    search: Search,
    roughnesses: Sequence[float] = ROUGHNESS_GRID,
    sparsities: Sequence[float] = SPARSITY_GRID,
) -> Solution:
    """Section 5: the sparsity by BIC at roughness 0, then the roughness by EBIC.

    Parameters
    ----------
    search : Search
    roughnesses, sparsities : sequences of float
        The candidates. All are tried, except that a fold skips sparsities too small to win.
    """
    if not len(roughnesses) or not len(sparsities):
        raise InputError("roughnesses and sparsities each need at least one candidate.")

    sparsity = min(sparsities)
    sparsity_trials: tuple[Trial, ...] = ()
    if len(sparsities) > 1 and search.has_slack:
        # From the largest sparsity down, so that each solve adds a few slacks to the one before.
        candidates = search.along((0.0, value) for value in sorted(sparsities, reverse=True))
        if search.on_fold:
            candidates = _while_bic_may_fall(candidates)
        by_bic = search.best("sparsity", bic, candidates)
        sparsity, sparsity_trials = by_bic.sparsity, by_bic.path
        search = replace(search, start=by_bic)

    # Neighbouring roughnesses differ little in EBIC, so even a fold solves them closely.
    search = replace(search, tolerance=min(search.tolerance, SEARCH_TOLERANCE))
    candidates = search.along((value, sparsity) for value in sorted(roughnesses))
    by_ebic = search.best("roughness", ebic, candidates)
    return replace(by_ebic, path=sparsity_trials + by_ebic.path)


def _while_bic_may_fall(candidates: Iterator[Solution]) -> Iterator[Solution]:
    """Candidates of falling sparsity, until none of the rest can beat the lowest BIC so far."""
    lowest = np.inf
    for candidate in candidates:
        yield candidate
        lowest = min(lowest, bic(candidate))
        if bic(candidate) > lowest and _bic_floor(candidate) > lowest:
            return


def _bic_floor(candidate: Solution) -> float:
    """About the lowest BIC that any smaller sparsity than this ``candidate``'s can have.

    It takes the likelihood with a free slack of either sign in every group, which no penalized
    slacks can beat, and charges only for the slacks that the candidate has already.

    This is a strict bound if no slack leaves as the sparsity falls, and no column of the design
    varies within groups. Where one does, as a covariate that changes with time, refitting its
    coefficient would gain a little more. Against that, free slacks gain about one unit of deviance
    in every group, for which any real candidate pays log(number of rows).
    ``tests/core/test_procedure.py`` checks, with such covariates, that no skipped candidate is
    below this floor.
    """
    # ``function`` is the objective. Its ``at`` finds the best slacks for the given coefficients,
    # and ``loss`` is minus the log-likelihood, up to a constant.
    unpenalized = replace(candidate.function, sparsity=0.0, penalty=Lasso(two_sided=True))
    with_free_slacks = unpenalized.at(candidate.coefficients)
    deviance_gained = 2 * (candidate.loss - with_free_slacks.loss)
    return bic(candidate) - deviance_gained


def aic(fit: Any) -> float:
    """-2 log-likelihood + 2 * (effective coefficients + non-zero slacks): to compare models.

    The effective coefficients are the trace of the weighted hat matrix, whatever tuned the fit.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    """
    solution = fit if isinstance(fit, Solution) else fit.solution
    parameters = solution.hessian.edf.sum() + np.count_nonzero(fit.slack)
    return float(-2 * fit.loglik + 2 * parameters)


def bic(fit: Any) -> float:
    """-2 log-likelihood + log(N) * (number of non-zero slacks): to choose the sparsity.

    This is the paper's equation 14, with N rows. It charges nothing for a covariate, so it cannot
    compare models. ``aic`` can.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    """
    return float(-2 * fit.loglik + np.log(fit.problem.design.rows) * np.count_nonzero(fit.slack))


def ebic(fit: Any, rho: float = 1.0) -> float:
    """-2 log-likelihood + log(N) * df + 2 rho log(P choose df) (Chen and Chen, 2008).

    The paper chooses the roughness by it (equation 15). N is the number of rows. P counts the
    coefficients and all the slacks, zero or not. The degrees of freedom df are the trace of the
    unweighted hat matrix, and need not be a whole number.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    rho : float
        The weight on the number of possible models. At 0 that term drops out.
    """
    df, parameters = fit.df, len(fit.slack) + fit.problem.design.width
    log_choose = gammaln(parameters + 1) - gammaln(df + 1) - gammaln(parameters - df + 1)
    return float(-2 * fit.loglik + np.log(fit.problem.design.rows) * df + 2 * rho * log_choose)
