"""The tests of shares: those of counts, with the shared time course on the logit scale."""

from functools import cached_property

import numpy as np
from scipy import special

from rstgam.hotspots.detector import Detector
from rstgam.hotspots.epidemic import pooled

ROUNDS = 12


class ShareDetector(Detector):
    """Its factors multiply the odds, so no expectation can pass its trials."""

    @cached_property
    def _logits(self) -> np.ndarray:
        return self.first.solution.eta

    @cached_property
    def _curve(self) -> np.ndarray:
        """As ``epidemic.shared_curve``: a level for each place and for each time, in turn."""
        period, counts, trials = pooled(self.panel.times), self.panel.counts, self.panel.exposure
        information = self.first.expected.information
        weight = 1 / (information + np.median(information) + 1)[self._place]
        curve, level, scale = np.zeros(len(counts)), np.zeros(len(counts)), np.median(weight)
        for _ in range(ROUNDS):
            rows = self._logits + level, curve, counts * weight, trials * weight
            curve = _step(period, *rows, prior=scale)
            level = _step(self._place, self._logits + curve, level, counts, trials, prior=1)
        say = weight * trials * special.expit(self._logits) * special.expit(-self._logits)
        return np.exp(curve - np.average(curve, weights=say + 1e-300))

    @cached_property
    def _timing(self) -> np.ndarray:
        groups, rows = self._groups, self._logits + np.log(self._curve)
        totals = groups.totals(self.panel.exposure * special.expit(rows))
        return np.exp(self.first.null.expect(self.problem, self.first.mean).log_ratio(totals, 1e-3))

    @property
    def _factors(self) -> np.ndarray:
        return self._curve

    @cached_property
    def _mean(self) -> np.ndarray:
        groups, logits = self._groups, self._logits + np.log(self._curve)
        totals = self._whole.expected.mean
        level, target = np.zeros(len(logits)), groups.spread(totals / groups.sizes)
        for _ in range(ROUNDS):
            level = _step(self._place, logits, level, target, self.panel.exposure, prior=1e-9)
        return np.maximum(self.panel.exposure * special.expit(logits + level), 1e-100)


def _step(
    group: np.ndarray,
    logits: np.ndarray,
    shift: np.ndarray,
    counts: np.ndarray,
    trials: np.ndarray,
    prior: float,
) -> np.ndarray:
    """A Newton step on each group's ``shift`` in the log odds, whose precision is ``prior``."""
    chance = special.expit(logits + shift)
    excess = np.bincount(group, counts - trials * chance)[group] - prior * shift
    information = np.bincount(group, trials * chance * (1 - chance))[group] + prior
    return shift + np.clip(excess / information, -1, 1)
