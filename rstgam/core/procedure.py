"""The paper's estimator from top to bottom: thinning, adaptive weights, BIC, then EBIC."""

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

# The paper does not print its grids. These were chosen because they reproduce its Table 1.
ROUGHNESS_GRID = tuple(np.geomspace(0.1, 30, 5).tolist())
GRID_EXTENT = 4.325170894587029  # of study 1's mesh, for which that grid was chosen
SPARSITY_GRID = tuple(np.geomspace(0.1, 200, 14).tolist())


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
        Of the thinning. One fold uses the counts unsplit, and none is the plain lasso.
    penalty : Penalty or Concave, optional
        By default the lasso with unit weights. The folds are fitted by the lasso under a
        ``Concave`` too, whose slopes their weights then multiply. Any other needs ``folds=0``.
    select : function from a Search to a Solution, optional
        What chooses the penalties; by default ``two_stages``. Its candidates are solved roughly.
    solver : str
        As in ``solve``.

    Returns
    -------
    Solution
        With the adaptive weights in its ``penalty``, and every trial in its ``path``.
    """
    select, search = (
        select or two_stages,
        Search(problem, penalty or Lasso(), None, solver, SEARCH_TOLERANCE),
    )
    check_tunable(search.penalty, folds)
    lasso = search.penalty
    if isinstance(penalty, Concave):
        lasso = Lasso(penalty.weights, penalty.two_sided)
    slacks, path = [], tuple[Trial, ...]()
    for fold in thin(problem, folds, seed) if folds and search.has_slack else []:
        on_fold = replace(
            search, problem=fold, penalty=lasso, tolerance=FOLD_TOLERANCE, on_fold=True
        )
        pilot = on_fold.finished(select(on_fold))
        slacks.append(pilot.slack)
        path += tuple(trial._replace(on_fold=True) for trial in pilot.path)
    if slacks:
        search = replace(search, penalty=replace(search.penalty, weights=adaptive_weights(slacks)))
    best = search.finished(select(search))
    return replace(best, path=path + best.path)


def check_tunable(penalty: object, folds: int) -> None:
    """Refuse what is no penalty, or has no weights for the ``folds`` to set."""
    check_is_penalty(penalty)
    if folds and not isinstance(penalty, Lasso | Concave):
        raise InputError(
            "Thinning sets the weights of a Lasso or a Concave, and the penalty "
            f"{type(penalty).__name__} is neither. Use folds=0 to tune it as it is."
        )


def thin(problem: Problem, folds: int = 3, seed: int = 0) -> list[Problem]:
    """Split the counts into independent folds (Neufeld and others, 2024): a problem of each.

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
    """w = 1 / |mean slack| over the folds: infinite where no fold wants a slack.

    Parameters
    ----------
    slacks : array (folds, n)
    """
    with np.errstate(divide="ignore"):
        return 1 / np.abs(np.mean(np.asarray(slacks), axis=0))


def roughness_grid(extent: float) -> tuple[float, ...]:
    """The published candidates for a map of this ``extent``, so that its units do not matter.

    The roughness integral of a surface falls with the square of the map's scale.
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
    sparsity, path = min(sparsities), tuple[Trial, ...]()
    if len(sparsities) > 1 and search.has_slack:
        pairs = [(0.0, value) for value in sorted(sparsities, reverse=True)]
        candidates = search.along(pairs)
        first = search.best("sparsity", bic, _hopeful(candidates) if search.on_fold else candidates)
        search, sparsity, path = replace(search, start=first), first.sparsity, first.path
    search = replace(
        search, tolerance=min(search.tolerance, SEARCH_TOLERANCE)
    )  # these candidates differ little
    pairs = [(value, sparsity) for value in sorted(roughnesses)]
    best = search.best("roughness", ebic, search.along(pairs))
    return replace(best, path=path + best.path)


def _hopeful(candidates: Iterator[Solution]) -> Iterator[Solution]:
    """Down a path of sparsities, until the slacks cost more than the rest of it could win back.

    A lower sparsity has more slacks, and fits less well than a free slack of either sign in every
    group. So the path ends where even that fit, charged only for today's slacks, has no lower BIC.
    The free fit keeps today's coefficients, so where columns vary within groups the bound is close
    and not exact.
    """
    lowest = np.inf
    for one in candidates:
        yield one
        lowest = min(lowest, bic(one))
        if bic(one) > lowest:
            free = replace(one.function, sparsity=0.0, penalty=Lasso(two_sided=True))
            if bic(one) - 2 * (one.loss - free.at(one.coefficients).loss) > lowest:
                return


def aic(fit: Any) -> float:
    """-2 log-likelihood + 2 * (effective coefficients + non-zero slacks): to compare models.

    The effective coefficients are the trace of the weighted hat matrix, whatever tuned the fit.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    """
    solution = fit if isinstance(fit, Solution) else fit.solution
    return float(-2 * fit.loglik + 2 * (solution.hessian.edf.sum() + np.count_nonzero(fit.slack)))


def bic(fit: Any) -> float:
    """-2 log-likelihood + log(N) * (number of non-zero slacks): to choose the sparsity.

    It charges nothing for a covariate, so it cannot compare models. ``aic`` can.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    """
    return float(-2 * fit.loglik + np.log(fit.problem.design.rows) * np.count_nonzero(fit.slack))


def ebic(fit: Any, rho: float = 1.0) -> float:
    """-2 log-likelihood + log(N) * df + 2 rho log(P choose df) (Chen and Chen, 2008).

    The paper chooses the roughness by it. P counts the slacks and the coefficients, and df is the
    trace of the unweighted hat matrix.

    Parameters
    ----------
    fit : Solution or rstgam.Fit
    rho : float
    """
    df, parameters = fit.df, len(fit.slack) + fit.problem.design.width
    log_choose = gammaln(parameters + 1) - gammaln(df + 1) - gammaln(parameters - df + 1)
    return float(-2 * fit.loglik + np.log(fit.problem.design.rows) * df + 2 * rho * log_choose)
