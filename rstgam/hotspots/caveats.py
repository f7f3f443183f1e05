"""What the test of places cannot see, told in warnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from rstgam.errors import DataWarning, name_some
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.expectation import ENDLESS, LUMPY

FDR = 0.05
CLEAR = 4.0  # a score that is nearly always flagged
RISE = np.log(3)  # should reach that score, or the place cannot be tested
SHOULDER = 0.01  # the share of normal scores beyond each cut


def caveats(whole: Comparison, q_values: pd.Series, has_history: bool) -> Iterator[Warning]:
    """Name the places whose expectation is a guess, and say if heavy tails may explain the flags.

    A place is named if the error in its expectation outweighs its own noise and would hide a
    tripling, and if it is remote or would be flagged but for that error.
    """
    error, exact = whole.baseline.error, replace(whole.expected, log_variance=0 * whole.totals)
    null, flagged = whole.null, q_values.to_numpy() <= FDR
    higher = exact.shifted(np.maximum(exact.log_ratio(whole.totals), 0))
    noise = null.dispersion / higher.information + null.effect_variance
    vague = ~flagged & (error > np.maximum(noise, (RISE / CLEAR) ** 2 - noise))
    suspect = null.score(whole.totals, exact) > CLEAR
    if (untested := vague & (whole.baseline.remote | suspect)).any():
        names = q_values.index[untested][np.argsort(-whole.scores[untested])]
        yield DataWarning(
            f"The test for hotspots could miss a tripling in {name_some(names, 20)}. Too few other "
            "places lie near, on the map or in a covariate, to say what to expect there. Compare "
            "them with their own past, or take the logarithm of a skewed covariate."
        )
    ordinary = whole.scores[(whole.scores < CLEAR) & (exact.information > LUMPY)]
    if flagged.any() and not has_history and len(ordinary) > 1 and _heavy_tailed(ordinary):
        shares = exact.trials.max() < ENDLESS
        yield DataWarning(
            "The differences between places have heavier tails than the test for hotspots assumes, "
            "so more of its flags may be ordinary places than the false discovery rate says. Give "
            f"{'earlier log odds as a covariate' if shares else 'earlier times as history'}, to "
            "judge each place against its own past."
        )


def _heavy_tailed(scores: np.ndarray) -> bool:
    """Whether more scores lie above the bulk, or on both sides of it, than if they were normal.

    A long lower tail alone makes no false flag, so the upper one must lean the same way.
    """
    normal, centred = scipy.stats.norm, scores - np.median(scores)
    cut = normal.isf(SHOULDER) / normal.isf(0.25) * np.median(np.abs(centred))
    beyond = np.sum([centred > cut, np.abs(centred) > cut], axis=1)
    tails = scipy.stats.binom.sf(beyond - 1, len(scores), SHOULDER * np.r_[1, 2])
    return tails.min() < FDR / 2 and tails[0] < 0.25
