"""The penalized problem at fixed penalties, and what it means to have solved it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rstgam.model.design import Design
from rstgam.model.families import Family
from rstgam.solvers.hessian import Hessian
from rstgam.solvers.losses import Loss, Profile

TOLERANCE = 1e-7


@dataclass(frozen=True)
class Point:
    """The problem evaluated at some coefficients and slacks."""

    coefficients: np.ndarray  # (p,)
    slack: np.ndarray  # (n,)
    _mean: Callable[[], np.ndarray]
    loss: float
    objective: float
    gradient: np.ndarray  # (p,) of the loss and the roughness
    slack_gradient: np.ndarray  # (n,) of the loss
    violation: float

    @cached_property
    def mean(self) -> np.ndarray:
        """(N,) with slack."""
        return self._mean()


@dataclass
class Solution:
    """Where a solver stopped, and the objective and the time after each of its steps."""

    point: Point
    objectives: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    hessian: Hessian | None = None  # a recent one, which a warm start goes on using
    near: bool = False  # whether it stopped early because a rough answer would do

    @property
    def converged(self) -> bool:
        """Whether the point meets the optimality conditions to within the tolerance."""
        return self.point.violation <= TOLERANCE

    def record(self, point: Point) -> "Solution":
        """Move to ``point``."""
        self.point = point
        self.objectives.append(point.objective)
        self.times.append(time.perf_counter())
        return self

    def follow(self, earlier: "Solution") -> None:
        """Put the steps of ``earlier``, which this solve went on from, before its own."""
        pause = self.times[0] - earlier.times[-1]
        self.objectives = earlier.objectives + self.objectives[1:]
        self.times = earlier.times + [moment - pause for moment in self.times[1:]]


@dataclass(frozen=True)
class Problem:
    """Minimise loss + roughness / 2 * E(surface) + sparsity * sum(weights * |slack|).

    Slacks are non-negative unless ``two_sided``. An infinite weight pins a slack to zero.
    """

    design: Design
    counts: np.ndarray
    family: Family
    weights: np.ndarray
    roughness: float = 0.0
    sparsity: float = 1.0
    two_sided: bool = False
    enough: float = 0.0  # a solver may stop after a step that promised less deviance than this

    def at(
        self, roughness: float, sparsity: float, weights: np.ndarray, enough: float = 0.0
    ) -> "Problem":
        """The same data under other penalties."""
        other = replace(
            self, roughness=roughness, sparsity=sparsity, weights=weights, enough=enough
        )
        object.__setattr__(other, "loss", self.loss)
        return other

    @cached_property
    def loss(self) -> Loss:
        """The family's loss on these counts."""
        return Loss.of(self.design, self.counts, self.family)

    @cached_property
    def cost(self) -> np.ndarray:
        """The penalty on a unit of slack at each location."""
        return self.sparsity * self.weights if self.has_slack else self.weights

    @cached_property
    def ridge(self) -> np.ndarray:
        """The diagonal Hessian of the roughness penalty."""
        return self.roughness * self.design.penalty

    @cached_property
    def scale(self) -> float:
        """The root of the total count: about the noise in a gradient, and the violation's unit."""
        return self.loss.scale

    @cached_property
    def has_slack(self) -> bool:
        """Whether any location may have a slack."""
        return bool(np.isfinite(self.weights).any())

    def surplus(self, coefficients: np.ndarray) -> np.ndarray:
        """What a first unit of slack would gain at each location."""
        return self._gain(self.loss.profile(coefficients).gradient())

    def flat_start(self) -> np.ndarray:
        """Coefficients for one rate everywhere."""
        design = self.design
        level = np.log(max(self.counts.sum(), 0.5) / design.exposure.sum())
        surface = design.space.from_bernstein(np.full(design.space.nodes.shape, level))
        return np.pad(surface * (design.space.penalty == 0), (0, design.width - len(surface)))

    def evaluate(self, coefficients: np.ndarray, slack: np.ndarray | None = None) -> Point:
        """Evaluate at ``slack`` or, for None, at the best slacks for ``coefficients``.

        A point so far out that the mean overflows has an objective that is not finite.
        """
        with np.errstate(all="ignore"):
            profile = self.loss.recent_profile(coefficients)
            given = slack is not None
            slack = self._best_slack(profile) if slack is None else slack
            loss, mean, gradient, slack_gradient = profile.at(slack)
            active, pull = (slack != 0).nonzero()[0], self.ridge * coefficients
            gradient += pull
            objective = loss + pull @ coefficients / 2 + self.cost[active] @ np.abs(slack[active])
            violation = float(np.abs(gradient).max()) / self.scale
            if given or violation <= TOLERANCE:  # the best slacks need checking only at the end
                violation = max(violation, self._breach(slack, slack_gradient) / self.scale)
        return Point(
            coefficients, slack, mean, loss, float(objective), gradient, slack_gradient, violation
        )

    def rounding(self, point: Point) -> float:
        """A change in the objective smaller than this may be rounding error."""
        return 1e-13 * (abs(point.objective) + self.scale**2)

    def eta(self, point: Point) -> np.ndarray:
        """Each row's predictor, with its slack and without its exposure."""
        return self.design.eta(point.coefficients) + self.design.spread(point.slack)

    def curvature(self, point: Point) -> np.ndarray:
        """The second derivative of each row's loss."""
        return self.loss.curvature(point.coefficients, point.slack, point.mean)

    def hessian(self, point: Point) -> np.ndarray:
        """The Hessian in the coefficients when the non-zero slacks move with them."""
        matrix = self.design.gram(self.curvature(point), point.slack != 0)
        matrix.flat[:: len(matrix) + 1] += self.ridge
        return matrix

    def design_effect(self, point: Point) -> float:
        """How many times more the totals of locations without slack vary than the family allows."""
        unflagged = point.slack == 0
        allowed = self.design.totals(self.curvature(point))[unflagged]
        observed = np.sum(point.slack_gradient[unflagged] ** 2)
        return float(max(observed / max(allowed.sum(), 1e-300), 0.05))

    def shrink(self, slack: np.ndarray, step: float) -> np.ndarray:
        """The proximal map of the slack penalty: its threshold is step * sparsity * weight."""
        shrunk = np.maximum(slack - step * self.cost, 0)
        return shrunk + np.minimum(slack + step * self.cost, 0) if self.two_sided else shrunk

    def _gain(self, slack_gradient: np.ndarray) -> np.ndarray:
        return np.abs(slack_gradient) if self.two_sided else -slack_gradient

    def _best_slack(self, profile: Profile) -> np.ndarray:
        """Zero, unless a first unit gains more than it costs; then where the last breaks even."""
        slack = np.zeros(len(self.cost))
        if self.has_slack:
            gradient = profile.gradient()
            where = (self._gain(gradient) > self.cost).nonzero()[0]
            if len(where):
                slack[where] = profile.shift(where, np.copysign(self.cost[where], -gradient[where]))
        return slack

    def _breach(self, slack: np.ndarray, slack_gradient: np.ndarray) -> float:
        """The slacks' largest breach of the paper's Proposition 2(d).

        A zero slack needs only gain <= cost: the constraint slack >= 0 allows any deficit.
        """
        active, breach = slack.nonzero()[0], self._gain(slack_gradient) - self.cost
        breach[active] = np.abs(
            slack_gradient[active] + np.copysign(self.cost[active], slack[active])
        )
        return float(breach.max())
