"""Estimates for a problem at given penalties, and how near they are to the minimum."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core.checks import as_array, check_unlabelled
from rstgam.core.concave import Concave
from rstgam.core.limits import LEAST_WEIGHT
from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.linalg.design import Gram
from rstgam.core.penalty import Lasso, Penalty
from rstgam.core.problem import Problem
from rstgam.errors import InputError

# Of the optimality violation, which is in units of the gradient's sampling noise. So a converged
# estimate is within a minute share of a standard error of the minimum.
TOLERANCE = 1e-7
ROUNDING = 1e-13  # the relative error of a long sum of floats: some hundreds of times that of one


class Trial(NamedTuple):
    """One pair of penalties that a search tried."""

    stage: str
    roughness: float
    sparsity: float
    criterion: float
    flagged: int  # the number of non-zero slacks
    converged: bool  # as far as the search asked
    chosen: bool = False
    on_fold: bool = False


@dataclass(frozen=True, eq=False)
class Objective:
    """A problem with its penalties: the function that a solver minimises."""

    problem: Problem
    roughness: float
    sparsity: float
    penalty: Penalty | Concave

    def __post_init__(self) -> None:
        for name, value in [("roughness", self.roughness), ("sparsity", self.sparsity)]:
            if not isinstance(value, Real) or not 0 <= value < np.inf:
                raise InputError(f"{name} must be a number from 0 up, not {value!r}.")
        check_is_penalty(self.penalty)
        penalty, slacks = self.penalty, self.problem.design.groups.count
        has_weights = isinstance(penalty, Lasso | Concave)
        if has_weights and np.shape(cast(Lasso, penalty).weights) not in [(), (slacks,)]:
            raise InputError(f"The penalty needs one weight, or one for each of {slacks:,} groups.")
        if isinstance(penalty, Concave):
            penalty.check(slacks, self.sparsity)

    @property
    def roughness_penalty(self) -> np.ndarray:
        """The roughness times S. It is not kept, since it is as large as a Hessian."""
        return self.roughness * self.problem.roughness_matrix

    def at(self, coefficients: np.ndarray, slack: np.ndarray | None = None) -> "Solution":
        """Evaluate at ``slack`` or, under the lasso, at the best slacks for ``coefficients``.

        A point so far out that the mean overflows has an objective that is not finite.
        """
        with np.errstate(all="ignore"):
            given = cast(Lasso, self.penalty) if slack is None else slack
            slack, loss, gradient, slack_gradient = self.problem.profile.at(
                coefficients, given, self.sparsity
            )
            roughness_gradient = self.roughness * (self.problem.roughness_matrix @ coefficients)
            value = loss + roughness_gradient @ coefficients / 2 + self._slack_penalty(slack)
        return Solution(
            self,
            coefficients,
            slack,
            float(loss),
            float(value),
            gradient + roughness_gradient,
            slack_gradient,
        )

    def tangent(self, slack: np.ndarray) -> "Objective":
        """With a concave penalty replaced by its tangent at ``slack``. Any other is kept."""
        if not isinstance(self.penalty, Concave):
            return self
        return replace(self, sparsity=1.0, penalty=self.penalty.tangent(slack, self.sparsity))

    def shrink(self, slack: np.ndarray, step: float) -> np.ndarray:
        """The proximal map of the whole penalty on the slacks, for a gradient ``step``."""
        prox = cast(Penalty, self.penalty).prox  # of a concave penalty, only a tangent is asked
        shrunk = np.asarray(prox(slack, step * self.sparsity), dtype=float)
        if shrunk.shape != slack.shape:
            raise InputError(
                f"The penalty's prox gave the shape {shrunk.shape}, not {slack.shape}."
            )
        return shrunk

    def _slack_penalty(self, slack: np.ndarray) -> float:
        if isinstance(self.penalty, Concave):
            return self.penalty.value(slack, self.sparsity)
        return self.sparsity * self.penalty.value(slack)


def check_is_penalty(penalty: object) -> None:
    """Refuse an object that no solver can use as the penalty on the slacks."""
    methods = (getattr(penalty, name, None) for name in ("value", "prox"))
    if isinstance(penalty, type) or not (
        isinstance(penalty, Concave) or all(map(callable, methods))
    ):
        raise InputError(
            "penalty must be core.Concave(slope), or an object with the methods value(slack) and "
            f"prox(slack, step), not {penalty!r}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What ``solve``, ``estimate`` and ``evaluate`` return.

    Attributes
    ----------
    function : the problem with its penalties
    coefficients, slack : arrays (p,) and (n,)
    objective, loss : the value to minimise, and its part without the penalties
    gradient, slack_gradient : of the loss and the roughness
    history : the objective and the seconds gone, after each of the solver's steps; under a
        ``Concave`` penalty, after the last alone
    path : the penalties that a search tried on its way here
    last_hessian : the loss's Hessian as Newton's method last used it, for a warm start
    decrement : the deviance that Newton's last step promised to gain
    """

    function: Objective
    coefficients: np.ndarray
    slack: np.ndarray
    loss: float
    objective: float
    gradient: np.ndarray
    slack_gradient: np.ndarray
    history: tuple[tuple[float, float], ...] = ()
    path: tuple[Trial, ...] = ()
    last_hessian: Gram | None = None
    decrement: float = np.inf

    @property
    def problem(self) -> Problem:
        """The data."""
        return self.function.problem

    @property
    def roughness(self) -> float:
        """The paper's lambda_0."""
        return self.function.roughness

    @property
    def sparsity(self) -> float:
        """The paper's lambda_1."""
        return self.function.sparsity

    @property
    def penalty(self) -> Penalty | Concave:
        """The penalty on the slacks. A ``Lasso`` or a ``Concave`` has its ``weights``."""
        return self.function.penalty

    @property
    def loglik(self) -> float:
        """The log-likelihood, with the slacks and without the penalties."""
        return self.problem.constant - self.loss

    @property
    def eta(self) -> np.ndarray:
        """Each row's predictor, with its slack and without its exposure."""
        design = self.problem.design
        return design @ self.coefficients + design.groups.spread(self.slack)

    @property
    def fitted(self) -> np.ndarray:
        """Each row's mean."""
        return self.problem.family.mean(self.eta, self.problem.exposure)

    @property
    def curvature(self) -> np.ndarray:
        """The second derivative of each row's loss, kept positive where that is not convex."""
        problem = self.problem
        curvature = problem.family.curvature(problem.counts, self.eta, problem.exposure)
        return np.maximum(curvature, LEAST_WEIGHT)

    @cached_property
    def information(self) -> Gram:
        """The loss's Hessian in the coefficients, with the non-zero slacks profiled out."""
        return self.problem.design.gram(self.curvature, self.slack != 0)

    @cached_property
    def hessian(self) -> Cholesky:
        """The factor of the objective's Hessian: the information, and the roughness times S."""
        return Cholesky(self.information.matrix, self.function.roughness_penalty)

    @cached_property
    def df(self) -> float:
        """The paper's degrees of freedom, trace((H'H + roughness / N * S)^+ H'H).

        H is Z beside an indicator for each non-zero slack.
        """
        design, active = self.problem.design, self.slack != 0
        matrix = design.unweighted_profiled(active)
        factor = Cholesky(matrix, self.function.roughness_penalty / design.rows)
        return float(active.sum() + factor.edf.sum())  # an unpenalized indicator counts 1

    @cached_property
    def kkt(self) -> float:
        """The largest violation of the optimality conditions (Proposition 2), over ``scale``.

        For the coefficients it is the gradient. For the slacks, it is how far a proximal gradient
        step moves them, divided by the step's size. A concave penalty is stationary where its own
        tangent is. The problem's ``scale`` is the root of the total count.
        """
        step = 1 / max(self.problem.profile.totals.max(), 1)  # 1 / a slack's largest curvature
        function = self.function.tangent(self.slack)
        moved = function.shrink(self.slack - step * self.slack_gradient, step) - self.slack
        return float(np.abs(np.append(self.gradient, moved / step)).max() / self.problem.scale)

    @property
    def converged(self) -> bool:
        """Whether the violation is at most 1e-7."""
        if not np.abs(self.gradient).max() <= TOLERANCE * self.problem.scale:
            return False  # without the cost of checking the slacks
        return self.kkt <= TOLERANCE

    @property
    def rounding(self) -> float:
        """A change in the objective smaller than this may be rounding error."""
        return ROUNDING * (abs(self.objective) + self.problem.scale**2)

    def without_hessians(self) -> "Solution":
        """A copy to keep for long: the same estimates, without ``last_hessian`` or cached matrices.

        Those are nearly all of a solution's memory where there are many coefficients.
        """
        return replace(self, last_hessian=None)

    def __repr__(self) -> str:
        return (
            f"<Solution at roughness {self.roughness:.3g} and sparsity {self.sparsity:.3g}: "
            f"{np.count_nonzero(self.slack):,} non-zero slacks, "
            f"{'converged' if self.converged else 'NOT converged'}>"
        )


def joined_history(first: Solution, second: Solution) -> tuple[tuple[float, float], ...]:
    """The history of the ``first`` solve and of the ``second``, which began where it ended."""
    _, seconds_before = first.history[-1]
    later = ((objective, seconds_before + seconds) for objective, seconds in second.history[1:])
    return (*first.history, *later)


def evaluate(
    problem: Problem,
    coefficients: ArrayLike,
    slack: ArrayLike,
    roughness: float = 1.0,
    sparsity: float = 1.0,
    penalty: Penalty | Concave | None = None,
) -> Solution:
    """Anyone's estimates as a ``Solution``, whose ``kkt`` and ``converged`` are computed.

    Parameters
    ----------
    problem : Problem
    coefficients, slack : arrays (p,) and (n,)
    roughness, sparsity, penalty
        As in ``solve``.
    """
    check_unlabelled("slack", slack)
    function = Objective(problem, roughness, sparsity, Lasso() if penalty is None else penalty)
    return function.at(
        as_array("coefficients", coefficients, (problem.design.width,)).copy(),
        as_array("slack", slack, (problem.design.groups.count,)).copy(),
    )
