"""Totals beside their expectations and their null: what every test here starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rstgam.hotspots.baseline import Baseline
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.surroundings import Surroundings

HIGH = 1.5  # lower scores are left as they are
ALLOWANCE = 1.5  # for the chance height of the highest side, and a smooth slope


@dataclass(frozen=True)
class Comparison:
    """By location. ``surface`` is the part of the log expectation that a step would upset."""

    totals: np.ndarray
    expected: Expectation
    null: Null
    surface: np.ndarray
    baseline: Baseline

    @cached_property
    def scores(self) -> np.ndarray:
        """Standard normal where there is no hotspot."""
        return self.null.mid_score(self.totals, self.expected)

    @cached_property
    def levels(self) -> np.ndarray:
        """The surface that would fit each total by itself."""
        return self.surface + self.expected.log_ratio(self.totals)

    def upper_tail(self, scores: np.ndarray) -> np.ndarray:
        """The p-values of ``scores``, by a Student's t that allows for the estimated null."""
        return special.stdtr(self.null.degrees(self.expected), -scores)

    def side_scores(
        self, around: Surroundings, centres: np.ndarray, size: int = 1, sign: int = 1
    ) -> np.ndarray:
        """The scores (centres, size) if the surface were level with each group's highest side.

        With ``sign=-1`` it is the lowest side, and the scores are negated.
        """
        side = sign * around.highest_side(sign * self.levels, centres, size)
        members = around.near[centres, :size].ravel()
        level = self.expected.at(members).shifted(side.repeat(size) - self.surface[members])
        return sign * self.null.mid_score(self.totals[members], level).reshape(-1, size)

    def beside_steps(self, around: Surroundings, sign: int = 1) -> np.ndarray:
        """``sign`` times the scores, with each high one cut where a step could explain it.

        It may exceed its score against the highest side by ``ALLOWANCE`` at most.
        """
        scores = sign * self.scores
        high = np.flatnonzero(scores > HIGH)
        against_side = self.side_scores(around, high, sign=sign)[:, 0]
        scores[high] = np.clip(against_side + ALLOWANCE, HIGH, scores[high])
        return scores
