"""The places of which the data cannot say whether they are hotspots, named in a warning."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rstgam.errors import DataWarning, name_some
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.expectation import ENDLESS

FDR = 0.05  # the default false discovery rate: a place that is flagged at it needs no warning
CLEAR = 4.0  # a score that is nearly always flagged
TRIPLING = np.log(3)  # a rise that should reach that score, wherever a place can be tested
MOST_NAMES = 20  # more would bury the message


def caveats(whole: Comparison, q_values: pd.Series, has_history: bool) -> Iterator[Warning]:
    """Name the places that are not flagged, and whose expectation is a guess.

    The error in such an expectation outweighs the place's own noise, and would hide a tripling.
    The place is named if it is remote from the others, or would be flagged but for that error.
    """
    null, totals = whole.null, whole.totals
    without_error = replace(whole.expected, log_variance=np.zeros(len(totals)))

    # Both are variances on the predictor's scale. A high total has the noise of its own level.
    error = whole.baseline.error
    own_level = without_error.shifted(np.maximum(without_error.log_ratio(totals), 0))
    noise = null.dispersion / own_level.information + null.effect_variance
    is_a_guess = (error > noise) & (error + noise > (TRIPLING / CLEAR) ** 2)

    flagged = q_values.to_numpy() <= FDR
    clear_but_for_error = null.score(totals, without_error) > CLEAR
    untested = ~flagged & is_a_guess & (whole.baseline.remote | clear_but_for_error)
    if not untested.any():
        return

    highest_first = q_values.index[untested][np.argsort(-whole.scores[untested])]
    message = (
        f"The test for hotspots could miss a tripling in {name_some(highest_first, MOST_NAMES)}. "
        "Too few other places are like them, on the map or in their covariates, for the data to "
        "say what to expect there."
    )
    are_counts = whole.expected.trials.max() >= ENDLESS  # shares take no history
    if are_counts and not has_history:
        message += " If earlier counts exist, a history would judge each against its own past."
    yield DataWarning(message)
