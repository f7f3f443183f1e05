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
from rstgam.core.limits import LEAST_WEIGHT
from rstgam.core.linalg.design import Design
from rstgam.core.penalty import Lasso

# A free slack over zeros alone would fall without end. It stops at a mean of next to nothing.
LOWEST_SLACK = np.log(1e-14)

# For the families whose best slacks have no closed form.
MAX_STEPS = 100  # bisection alone would reach a float's precision in about 50
ROOT_TOLERANCE = 1e-11  # of a slack's derivative, per case: far below the solvers' own tolerance
NARROWEST_BRACKET = 1e-12  # within this, rounding decides the derivative's sign
LONGEST_FIRST_STEP = 2.0  # later steps may double the slack, so that no mean overflows at once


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
            gradient_at_zero = design.groups.totals(slopes)
            slack = _best_slacks(slack, sparsity, gradient_at_zero, partial(self._root, eta))
        eta += design.groups.spread(slack)
        loss = np.sum(family.loss(self.counts, eta, self.exposure))
        slopes = family.slope(self.counts, eta, self.exposure)
        slack_gradient = design.groups.totals(slopes)
        gradient = design.transposed(slack_gradient, design.patterns.totals(slopes))
        return Value(slack, loss, gradient, slack_gradient)

    def _root(self, eta: np.ndarray, where: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """The slacks of the groups ``where`` at which the loss's derivative is -``cost``.

        By Newton's method on each slack, with bisection where a step leaves the bracket.
        """
        rows = np.isin(self.design.groups.index, where)
        group = np.searchsorted(where, self.design.groups.index[rows])
        family, counts, eta = self.family.take(rows), self.counts[rows], eta[rows]
        exposure, slack = self.exposure[rows], np.zeros(len(cost))
        low, high = np.full(len(cost), -np.inf), np.full(len(cost), np.inf)
        tolerance = ROOT_TOLERANCE * (1 + self.totals[where])
        for _ in range(MAX_STEPS):
            shifted = eta + slack[group]
            derivative = np.bincount(group, family.slope(counts, shifted, exposure)) + cost
            done = (
                (np.abs(derivative) <= tolerance)
                | ~np.isfinite(derivative)
                | (high - low < NARROWEST_BRACKET)
            )
            if done.all():
                break
            too_low = derivative < 0
            low, high = np.where(too_low, slack, low), np.where(too_low, high, slack)
            curvature = np.bincount(group, family.curvature(counts, shifted, exposure))
            step = -derivative / np.maximum(curvature, LEAST_WEIGHT)
            longest = np.maximum(LONGEST_FIRST_STEP, np.abs(slack))
            trial = slack + np.clip(step, -longest, longest)
            trial = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            slack = np.where(done, slack, trial)
        return slack


class PoissonProfile(Profile):
    """The same for the paper's family, whose mean is a product, so that no row need be visited.

    A row's mean is exposure * exp(its group's term) * exp(its pattern's term), as ``Design.parts``
    gives them. With a group's total count Y and its total mean M without slack, the best slack
    has the closed form log((Y - cost) / M).
    """

    def __init__(
        self, design: Design, counts: np.ndarray, exposure: np.ndarray, family: Family
    ) -> None:
        super().__init__(design, counts, exposure, family)
        self._pattern_totals = design.patterns.totals(counts)
        self._offset_term = xlogy(counts, exposure).sum()
        self._exposures = design.cross_table(exposure)
        self._exposures_transposed = self._exposures.T

    def at(self, coefficients: np.ndarray, slack: np.ndarray | Lasso, sparsity: float) -> Value:
        totals, pattern_totals = self.totals, self._pattern_totals
        group_eta, pattern_eta = self.design.parts(coefficients)
        pattern_rate = np.exp(pattern_eta)
        group_exposure = self._exposures @ pattern_rate  # M = group_exposure * exp(group_eta)

        def root(where: np.ndarray, cost: np.ndarray) -> np.ndarray:
            """log((Y - cost) / M), without forming M, which may be too small for a float."""
            best = np.log((totals[where] - cost) / group_exposure[where]) - group_eta[where]
            return np.maximum(best, LOWEST_SLACK)

        if isinstance(slack, Lasso):
            gradient_at_zero = np.exp(group_eta) * group_exposure - totals
            slack = _best_slacks(slack, sparsity, gradient_at_zero, root)
        group_eta += slack
        group_rate = np.exp(group_eta)
        group_means = group_rate * group_exposure
        pattern_means = (self._exposures_transposed @ group_rate) * pattern_rate
        loss = (
            group_means.sum()
            - totals @ group_eta
            - pattern_totals @ pattern_eta
            - self._offset_term
        )
        slack_gradient = group_means - totals
        gradient = self.design.transposed(slack_gradient, pattern_means - pattern_totals)
        return Value(slack, loss, gradient, slack_gradient)


def _best_slacks(
    lasso: Lasso,
    sparsity: float,
    gradient: np.ndarray,
    root: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """The best slacks, given the loss's ``gradient`` at zero slack.

    ``root(where, cost)`` gives the slacks at which that gradient is -cost.
    """
    slack, cost = np.zeros(len(gradient)), lasso.cost(sparsity)
    where = np.flatnonzero(lasso.gain(gradient) > cost)
    if len(where):
        slack[where] = root(where, np.copysign(cost, -gradient).take(where))
    return slack
