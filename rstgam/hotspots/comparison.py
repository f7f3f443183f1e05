"""Totals beside their expectations and their null: what every test here starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from rstgam.hotspots.baseline import Baseline
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.surroundings import Surroundings
from rstgam.hotspots.tails import allow_for_heavy_tails

HIGH = 1.5  # a lower score is no hotspot's, so it is not worth comparing with the place's sides
ALLOWANCE = 1.5  # in scores: the highest of the sides is high by chance, and by a smooth slope


@dataclass(frozen=True)
class Comparison:
    """Each location's total, and what it is judged by."""

    totals: np.ndarray
    expected: Expectation
    null: Null
    surface: np.ndarray  # the part of the log expectation that a step in the rates would upset
    baseline: Baseline
    has_history: bool = False  # whether ``expected`` holds each location's own past level

    @cached_property
    def normal_effect_scores(self) -> np.ndarray:
        """Standard normal where there is no hotspot, if places differ by a normal effect."""
        return self.null.mid_score(self.totals, self.expected)

    @cached_property
    def scores(self) -> np.ndarray:
        """Those scores, allowing for heavy tails in the lasting differences between places.

        A place that is judged against its own past has no lasting difference left, and a long
        tail of changes is what the tests look for.
        """
        if self.has_history:
            return self.normal_effect_scores
        return allow_for_heavy_tails(
            self.normal_effect_scores, self.totals, self.expected, self.null
        )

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
        """The scores if the surface were level with the highest side of each group of neighbours.

        A group is the ``size`` places nearest to a centre, and has a row of the result. With
        ``sign=-1`` it is the lowest side, and the scores are negated.
        """
        side = sign * around.highest_side(sign * self.levels, centres, size)
        members = around.near[centres, :size].ravel()
        expected = self.expected.at(members).shifted(side.repeat(size) - self.surface[members])
        return sign * self.null.mid_score(self.totals[members], expected).reshape(-1, size)

    def beside_steps(self, around: Surroundings, sign: int = 1) -> np.ndarray:
        """``sign`` times the scores, with each high one cut where a step could explain it.

        It may exceed its score against the highest side by ``ALLOWANCE`` at most.
        """
        scores = sign * self.scores
        high = np.flatnonzero(scores > HIGH)
        against_side = self.side_scores(around, high, sign=sign)[:, 0]
        scores[high] = np.clip(against_side + ALLOWANCE, HIGH, scores[high])
        return scores
