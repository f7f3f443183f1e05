"""The places that have plainly broken out, found before the window's null is estimated.

That null leaves out the highest 0.5% of the totals that it expects, which is enough for a few
outbreaks. Many would widen it until it held them all. So they are first told by a spread that
outbreaks do not touch: the history's noise, and that of the places that rose less than most.
"""

from dataclasses import replace

import numpy as np

from rstgam.hotspots.episodes import TIE
from rstgam.hotspots.expectation import HALF_CASE, Expectation
from rstgam.hotspots.noise import CommonNoise, median_place, variance_beyond
from rstgam.hotspots.null import Null

NEIGHBOURS = 24  # so many show whether a place's region has risen
LOWER_QUARTILE = 0.25  # of their changes: scattered outbreaks hardly ever fill three quarters
PLAIN = 3.0  # a score that a null with few outbreaks would leave out in any case
WIDEST = 0.5  # variance of the log changes: beyond counting noise, a tenfold rise is always plain
ROUNDS = 5  # each takes the outbreaks found so far out of the medians; few need more than three


def surging(
    totals: np.ndarray, usual: Expectation, common: CommonNoise, near: np.ndarray
) -> np.ndarray:
    """Which ``totals`` are far above their ``usual`` ones, given how most places have changed.

    That change is the median place's or, if it is more, one that most of a place's neighbours in
    ``near`` have reached: a whole region that rises belongs to the surface.
    """
    changes = np.log((totals + HALF_CASE) / usual.mean)
    sampling = common.dispersion / (totals + HALF_CASE) + usual.log_variance
    regional = np.quantile(changes[near[:, : NEIGHBOURS + 1]], LOWER_QUARTILE, axis=1)
    outbreaks = np.zeros(len(totals), dtype=bool)
    for _ in range(ROUNDS):
        sizes = np.where(outbreaks, 0, usual.mean)
        overall = median_place(changes, sizes)
        lower = changes < overall - TIE
        spread = variance_beyond(changes[lower] - overall, sampling[lower], sizes[lower])
        expected = replace(
            usual.shifted(np.maximum(overall, regional)),
            log_variance=usual.log_variance + min(max(spread, common.drift), WIDEST),
        )
        outbreaks = Null(common.dispersion, 0).mid_score(totals, expected) > PLAIN
    return outbreaks
