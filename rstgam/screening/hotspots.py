"""Test every location against the baseline, and control the false discovery rate."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from rstgam.model.panel import Panel
from rstgam.screening.baseline import Baseline
from rstgam.screening.tails import Tails

LEVEL = 0.95
CONTINUOUS = 10  # from this expected total up, scores are fine enough to show the tails' shape


def screen(panel: Panel, baseline: Baseline, two_sided: bool) -> pd.DataFrame:
    """One row per location, in the panel's order; see ``Fit.hotspots`` for the columns."""
    totals = np.add.reduceat(panel.counts, panel.starts)
    null, expected = baseline.null, baseline.expected
    scores = null.score(totals + 0.5, expected)
    tails, degrees = Tails.of(scores[expected.mean >= CONTINUOUS]), null.degrees(expected)

    def at_least(counts: np.ndarray) -> np.ndarray:
        """The score of reaching ``counts``; Student's t then allows for the estimated null."""
        return np.where(
            counts > 0, tails.temper(null.score(np.maximum(counts, 1), expected)), -np.inf
        )

    p_value, direction = stdtr(degrees, -at_least(totals)), np.full(len(totals), "high")
    if two_sided:
        low = stdtr(degrees, at_least(totals + 1))
        direction = np.where(low < p_value, "low", "high")
        p_value = np.minimum(2 * np.minimum(low, p_value), 1)
    lower, upper = null.ratio_interval(totals, expected, LEVEL)
    busiest = np.maximum.reduceat(panel.counts, panel.starts)
    return pd.DataFrame(
        {
            "observed": totals.astype(np.int64),
            "expected": expected.mean,
            "ratio": totals / expected.mean,
            "ratio_lower": lower,
            "ratio_upper": upper,
            "p_value": p_value,
            "q_value": q_values(p_value),
            "busiest_share": busiest / np.where(totals > 0, totals, np.nan),
            "direction": direction,
        },
        index=panel.locations,
    )


def ranked(tests: pd.DataFrame, fdr: float) -> pd.DataFrame:
    """The rows flagged at ``fdr``: smallest p-value first, then the ratio furthest from 1."""
    flagged = tests[tests["q_value"] <= fdr]
    extremity = flagged["ratio"].where(flagged["direction"] == "low", 1 / flagged["ratio"])
    return flagged.iloc[np.lexsort([extremity, flagged["p_value"]])]


def q_values(p_values: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's: the lowest false discovery rate that flags each p-value."""
    order = np.argsort(p_values)[::-1]
    adjusted = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    return np.minimum.accumulate(adjusted)[np.argsort(order)]
