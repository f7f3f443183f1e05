"""The loss at given coefficients, with each slack at a given value or at its best under the lasso.

Given the coefficients, each slack solves a problem in one variable: it is zero, unless a first
unit gains more than it costs, and then it stands where the last unit breaks even.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from rstgam.core.families import Family
from rstgam.core.linalg.design import Design
from rstgam.core.penalty import Lasso

MAX_STEPS = 100
LOWEST = np.log(1e-14)  # of a slack: a free one over zeros alone would fall without end


class Value(NamedTuple):
    """The slacks, the loss, and its gradients in the coefficients and in the slacks."""

    slack: np.ndarray
    loss: float
    gradient: np.ndarray
    slack_gradient: np.ndarray


class Profile:
    """The sum of any family's loss over the rows."""

    def __init__(
        self, design: Design, counts: np.ndarray, exposure: np.ndarray, family: Family
    ) -> None:
        self.design, self.counts, self.exposure, self.family = design, counts, exposure, family
        self.totals = design.groups.totals(counts)

    def at(self, coefficients: np.ndarray, slack: np.ndarray | Lasso, sparsity: float) -> Value:
        """Evaluate at these slacks, or at the best ones under ``sparsity`` times a lasso."""
        design, family, eta = self.design, self.family, self.design @ coefficients
        if isinstance(slack, Lasso):
            slopes = family.slope(self.counts, eta, self.exposure)
            slack = _best(slack, sparsity, design.groups.totals(slopes), partial(self._root, eta))
        eta += design.groups.spread(slack)
        loss = np.sum(family.loss(self.counts, eta, self.exposure))
        slopes = family.slope(self.counts, eta, self.exposure)
        by_group = design.groups.totals(slopes)
        return Value(
            slack, loss, design.transposed(by_group, design.patterns.totals(slopes)), by_group
        )

    def _root(self, eta: np.ndarray, where: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """Newton's method on each slack, with bisection where a step leaves the bracket."""
        rows = np.isin(self.design.groups.index, where)
        group = np.searchsorted(where, self.design.groups.index[rows])
        family, counts, eta = self.family.take(rows), self.counts[rows], eta[rows]
        exposure, slack = self.exposure[rows], np.zeros(len(cost))
        low, high, small = slack - np.inf, slack + np.inf, 1e-11 * (1 + self.totals[where])
        for _ in range(MAX_STEPS):
            arguments = counts, eta + slack[group], exposure
            excess = np.bincount(group, family.slope(*arguments)) + cost
            done = ~(small < np.abs(excess)) | np.isinf(excess) | (high - low < 1e-12)
            if done.all():
                break
            low, high = np.where(excess < 0, slack, low), np.where(excess < 0, high, slack)
            bend = np.maximum(np.bincount(group, family.curvature(*arguments)), 1e-100)
            reach = np.maximum(2, np.abs(slack))
            trial = slack - np.clip(excess / bend, -reach, reach)
            trial = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            slack = np.where(done, slack, trial)
        return slack


class PoissonProfile(Profile):
    """The same for the paper's family, whose mean is a product, so that no row need be visited.

    With a group's total count Y and its total mean M without slack, the best slack has the closed
    form log((Y - cost) / M).
    """

    def __init__(
        self, design: Design, counts: np.ndarray, exposure: np.ndarray, family: Family
    ) -> None:
        super().__init__(design, counts, exposure, family)
        self._by_pattern, self._offset = (
            design.patterns.totals(counts),
            xlogy(counts, exposure).sum(),
        )
        self._exposures = design.cross_table(exposure)
        self._transposed = self._exposures.T

    def at(self, coefficients: np.ndarray, slack: np.ndarray | Lasso, sparsity: float) -> Value:
        totals, (level, varying) = self.totals, self.design.parts(coefficients)
        by_pattern = np.exp(varying)
        weight = self._exposures @ by_pattern

        def root(where: np.ndarray, cost: np.ndarray) -> np.ndarray:
            """In logarithms, since M may be too small for a float."""
            best = np.log((totals[where] - cost) / weight[where]) - level[where]
            return np.maximum(best, LOWEST)

        if isinstance(slack, Lasso):
            slack = _best(slack, sparsity, np.exp(level) * weight - totals, root)
        level += slack
        by_group = np.exp(level)
        means = by_group * weight
        loss = means.sum() - totals @ level - self._by_pattern @ varying - self._offset
        slopes = means - totals, (self._transposed @ by_group) * by_pattern - self._by_pattern
        return Value(slack, loss, self.design.transposed(*slopes), slopes[0])


def _best(
    lasso: Lasso,
    sparsity: float,
    gradient: np.ndarray,
    root: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """The best slacks. ``root(where, cost)`` gives those at which the gradient is -cost."""
    slack, cost = np.zeros(len(gradient)), lasso.cost(sparsity)
    where = np.flatnonzero(lasso.gain(gradient) > cost)
    if len(where):
        slack[where] = root(where, np.copysign(cost, -gradient).take(where))
    return slack
