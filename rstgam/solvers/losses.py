"""A family's loss on one data set: its derivatives, and the best slacks given the coefficients.

``Loss`` serves any family. Poisson and the negative binomial have faster forms of their own.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rstgam.model.design import Design
from rstgam.model.families import Family, NegativeBinomial, Poisson

MAX_SLACK_STEPS = 100

Shift = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Profile(NamedTuple):
    """The loss at given coefficients, as a function of the slacks."""

    gradient: Callable[[], np.ndarray]  # (n,) at zero slack
    shift: Shift  # (where, target) -> the slacks at which those locations' gradients are -target
    at: Callable[[np.ndarray], "Value"]


class Value(NamedTuple):
    """The loss at given coefficients and slacks."""

    loss: float
    mean: Callable[[], np.ndarray]  # (N,), which few steps need
    gradient: np.ndarray  # (p,)
    slack_gradient: np.ndarray  # (n,)


class Loss:
    """The sum of ``family.loss`` over the rows."""

    def __init__(self, design: Design, counts: np.ndarray, family: Family) -> None:
        self.design, self.counts, self.family = design, counts, family
        self.totals = design.totals(counts)
        self.scale = float(np.sqrt(max(self.totals.sum(), 1)))
        self._recent: dict[bytes, Profile] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_recent": {}}

    @staticmethod
    def of(design: Design, counts: np.ndarray, family: Family) -> "Loss":
        """The fastest form for ``family``."""
        forms: dict[type, type[Loss]] = {
            Poisson: PoissonLoss,
            NegativeBinomial: NegativeBinomialLoss,
        }
        return forms.get(type(family), Loss)(design, counts, family)

    @cached_property
    def constant(self) -> float:
        """The log-likelihood plus the loss."""
        return float(np.sum(self.family.constant(self.counts, self.design.exposure)))

    def profile(self, coefficients: np.ndarray) -> Profile:
        """Do the work that does not depend on the slacks."""
        design, eta = self.design, self.design.eta(coefficients)

        def at(slack: np.ndarray) -> Value:
            whole = eta + design.spread(slack)
            loss = np.sum(self.family.loss(self.counts, whole, design.exposure))
            return self._value(loss, self.family.mean(whole, design.exposure), self.slopes(whole))

        return Profile(
            lambda: design.totals(self.slopes(eta)),
            lambda where, target: self._search(eta, where, target),
            at,
        )

    def recent_profile(self, coefficients: np.ndarray) -> Profile:
        """``profile``, with the last one kept: a solve begins where the one before it ended."""
        key, recent = coefficients.tobytes(), self._recent
        if key not in recent:
            recent = self._recent = {key: self.profile(coefficients)}
        return recent[key]

    def slopes(self, eta: np.ndarray) -> np.ndarray:
        """The first derivative of each row's loss."""
        return self.family.slope(self.counts, eta, self.design.exposure)

    def curvature(
        self, coefficients: np.ndarray, slack: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        """The second derivative of each row's loss, kept positive where that is not convex."""
        eta = self.design.eta(coefficients) + self.design.spread(slack)
        return np.maximum(self.family.curvature(self.counts, eta, self.design.exposure), 1e-100)

    def _value(self, loss: float, mean: np.ndarray, slopes: np.ndarray) -> Value:
        by_location = self.design.totals(slopes)
        gradient = self.design.transposed(slopes, by_location)
        return Value(float(loss), partial(np.asarray, mean), gradient, by_location)

    def _search(self, eta: np.ndarray, where: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Newton's method on each slack, with bisection where a step leaves the bracket."""
        rows, repeats = self.design.rows_of(where), self.design.repeats[where]
        starts, family = np.cumsum(repeats) - repeats, self.family.take(rows)
        counts, eta, exposure = self.counts[rows], eta[rows], self.design.exposure[rows]
        slack, enough = np.zeros(len(target)), 1e-11 * (1 + self.totals[where])
        low, high = slack - np.inf, slack + np.inf
        for _ in range(MAX_SLACK_STEPS):
            arguments = counts, eta + slack.repeat(repeats), exposure
            excess = np.add.reduceat(family.slope(*arguments), starts) + target
            done = ~(enough < np.abs(excess)) | np.isinf(excess) | (high - low < 1e-12)
            if done.all():
                break
            low, high = np.where(excess < 0, slack, low), np.where(excess < 0, high, slack)
            bend = np.maximum(np.add.reduceat(family.curvature(*arguments), starts), 1e-100)
            reach = np.maximum(2, np.abs(slack))
            trial = slack - np.clip(excess / bend, -reach, reach)
            trial = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            slack = np.where(done, slack, trial)
        return slack


class PoissonLoss(Loss):
    """Works on the locations' totals wherever it can, and has each slack in closed form."""

    def __init__(self, design: Design, counts: np.ndarray, family: Family) -> None:
        super().__init__(design, counts, family)
        self._alike, self._offset = design.varying.totals(counts), counts @ design.offset
        self._exposures = design.varying.by_location(design.exposure)
        self._transposed = self._exposures.T.tocsr()
        self._transposed.sum_duplicates()

    def profile(self, coefficients: np.ndarray) -> Profile:
        design, level = self.design, self.design.level(coefficients)
        varying = design.varying.distinct @ coefficients[design.parts[2]]
        course, plain = np.exp(varying), np.exp(level)
        weight = self._exposures @ course
        expected = plain * weight
        linear = self.totals @ level + self._alike @ varying + self._offset

        def at(slack: np.ndarray) -> Value:
            factor = np.exp(level + slack)
            by_location = factor * weight
            loss = by_location.sum() - linear - self.totals @ slack
            by_location -= self.totals
            alike = (self._transposed @ factor) * course - self._alike
            mean = partial(_poisson_mean, design, factor, course)
            return Value(float(loss), mean, design.from_totals(by_location, alike), by_location)

        return Profile(
            lambda: expected - self.totals,
            lambda where, target: np.log((self.totals[where] - target) / expected[where]),
            at,
        )

    def curvature(
        self, coefficients: np.ndarray, slack: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        return mean


def _poisson_mean(design: Design, factor: np.ndarray, course: np.ndarray) -> np.ndarray:
    return design.spread(factor) * design.varying.spread(course) * design.exposure


class NegativeBinomialLoss(Loss):
    """Takes one exponential for each row, and finds the slacks without any."""

    family: NegativeBinomial

    def profile(self, coefficients: np.ndarray) -> Profile:
        design, counts, size = self.design, self.counts, self.family.size
        log_mean = design.predictor(coefficients)
        plain = np.exp(log_mean)

        def at(slack: np.ndarray) -> Value:
            mean = plain * design.spread(np.exp(slack))
            loss = (counts + size) @ np.log1p(mean / size) - counts @ log_mean - self.totals @ slack
            return self._value(loss, mean, (mean - counts) / (1 + mean / size))

        return Profile(
            lambda: design.totals((plain - counts) / (1 + plain / size)),
            lambda where, target: self._shift(plain, where, target),
            at,
        )

    def curvature(
        self, coefficients: np.ndarray, slack: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        return mean * (1 + self.counts / self.family.size) / (1 + mean / self.family.size) ** 2

    def _shift(self, mean: np.ndarray, where: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Solve S(t) = sum((count + size) / (1 + t mean / size)) = rows * size + target for t.

        1 / S is increasing, concave and nearly straight, so Newton's method on it rises to the
        root from t = 0 in a few steps.
        """
        rows, repeats = self.design.rows_of(where), self.design.repeats[where]
        starts, size = np.cumsum(repeats) - repeats, self.family.size
        counts, rate = self.counts[rows], mean[rows] / size
        goal, factor = repeats * size + target, np.zeros(len(repeats))
        for _ in range(MAX_SLACK_STEPS):
            scaled = factor.repeat(repeats) * rate
            # S - goal, written so that nothing cancels when the size is large
            excess = np.add.reduceat((counts - size * scaled) / (1 + scaled), starts) - target
            fall = np.add.reduceat((counts + size) * rate / (1 + scaled) ** 2, starts)
            step = excess * (excess + goal) / goal / fall
            factor += step
            if not (np.abs(step) > 1e-9 * factor).any():
                break
        return np.log(factor)
