"""Allow for tails that are heavier than the null's, when the bulk of the locations shows them.

Under the null the locations' scores are standard normal. Here they may instead have a normal
centre and exponential tails. Hotspots thicken only the high side, so the allowance is made only
if the high and the low side both call for it, and then it is the smaller of the two.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

BULK = 3.5  # scores beyond this may be outliers, and do not inform the shape
FEWEST = 50  # scores on each side
HEAVIEST = 4.0


@dataclass(frozen=True)
class Tails:
    """Scores x whose density falls as exp(-hypot(1, weight * x / scale) / weight^2), about.

    Weight 0 is the normal distribution.
    """

    scale: float = 1.0
    weight: float = 0.0

    @classmethod
    def of(cls, scores: np.ndarray) -> "Tails":
        """Estimate from signed scores."""
        sides = [_fit_side(side[(side > 0) & (side < BULK)]) for side in (scores, -scores)]
        return min(sides, key=lambda tails: tails.weight / tails.scale)

    def normal(self, scores: np.ndarray) -> np.ndarray:
        """The normal scores with the same tail probabilities."""
        return scores / self.scale * np.sqrt(2 / (1 + self._bend(scores)))

    def temper(self, scores: np.ndarray) -> np.ndarray:
        """As ``normal``, but never further from 0 than the score was."""
        return np.sign(scores) * np.minimum(np.abs(scores), self.normal(np.abs(scores)))

    def deviance(self, sizes: np.ndarray) -> float:
        """-2 log-likelihood of one side's ``sizes``, truncated to the bulk."""
        bend = self._bend(sizes)
        slope = np.sqrt((1 + bend) / 2) / bend / self.scale
        inside = special.ndtr(self.normal(np.array(BULK))) - 0.5
        return float(np.sum(self.normal(sizes) ** 2 - 2 * np.log(slope / inside)))

    def _bend(self, scores: np.ndarray) -> np.ndarray:
        return np.hypot(1, self.weight * scores / self.scale)


def _fit_side(sizes: np.ndarray) -> Tails:
    """Maximum likelihood for one side, with the squared weight less one standard error."""
    if len(sizes) < FEWEST:
        return Tails()

    def fit(lightest: float, heaviest: float) -> tuple[Tails, float]:
        best = scipy.optimize.minimize(
            lambda values: Tails(*values).deviance(sizes),
            [1, (3 * lightest + heaviest) / 4],
            bounds=[(0.1, 3), (lightest, heaviest)],
            tol=1e-12,
        )
        return Tails(*best.x), best.fun

    heavy, deviance = fit(0, HEAVIEST)
    evidence = fit(0, 0)[1] - deviance  # the square of the estimate over its standard error
    if evidence <= 1:
        return Tails()
    weight = heavy.weight * np.sqrt(1 - evidence**-0.5)
    return fit(weight, weight)[0]
