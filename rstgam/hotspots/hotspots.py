"""Test every location against the baseline, and control the false discovery rate."""

import numpy as np
import pandas as pd
import scipy

from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.onset import Rows, onsets
from rstgam.tables.panel import Panel

LEVEL = 0.95  # of the ratios' confidence intervals
FEW_CLUMPS = 5.0  # a place that expects so many clumps of cases has a quarter of the full weight
SMALLEST_WEIGHT = 0.02  # so that even the smallest place is flagged for a large enough rise


def either_side(high: np.ndarray, low: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The p-values and their directions: two-sided if those of the ``low`` side are given."""
    if low is None:
        return high, np.full(len(high), "high")
    return np.minimum(2 * np.minimum(low, high), 1), np.where(low < high, "low", "high")


def power_weights(whole: Comparison) -> np.ndarray:
    """Each location's share of the error rate, with mean 1: less where no rise could be seen.

    Weights that do not depend on the counts keep the false discovery rate (Genovese, Roeder and
    Wasserman, 2006). These grow with the expected number of independent clumps of cases, and level
    off. They are for use with a history, which leaves chance clumps as the main noise.
    """
    clumps = whole.expected.mean / whole.null.dispersion
    weights = (clumps / (clumps + FEW_CLUMPS)) ** 2
    return SMALLEST_WEIGHT + (1 - SMALLEST_WEIGHT) * weights / weights.mean()


def tabulate(
    panel: Panel, rows: Rows, whole: Comparison, high: np.ndarray, low: np.ndarray | None
) -> pd.DataFrame:
    """One row per location, in the panel's order; see ``Fit.hotspots`` for the columns.

    ``high`` and ``low`` are the one-sided p-values, the second only in a two-sided test.
    """
    totals, expected = whole.totals, whole.expected
    lower, upper = whole.null.ratio_interval(totals, expected, LEVEL)
    busiest = np.maximum.reduceat(panel.counts, panel.starts)
    p_values, directions = either_side(high, low)

    # Only a rise has an onset. A fall is dated from the location's first row.
    rose, ratios = directions == "high", totals / expected.mean
    onset_rows, ratios_since_onset = onsets(rows)
    onset_rows = np.where(rose, onset_rows, panel.starts)
    return pd.DataFrame(
        {
            "observed": totals.round().astype(np.int64),
            "expected": expected.mean,
            "ratio": ratios,
            "ratio_lower": lower,
            "ratio_upper": upper,
            "p_value": p_values,
            "q_value": scipy.stats.false_discovery_control(p_values),
            "busiest_share": busiest / np.where(totals > 0, totals, np.nan),
            "direction": directions,
            "onset": panel.periods[panel.times[onset_rows]],
            "ratio_since_onset": np.where(rose, ratios_since_onset, ratios),
        },
        index=panel.locations,
    )


def ranked(tests: pd.DataFrame, fdr: float) -> pd.DataFrame:
    """The rows flagged at ``fdr``: smallest p-value first, then the ratio furthest from 1."""
    flagged = tests[tests["q_value"] <= fdr]
    extremity = flagged["ratio"].where(flagged["direction"] == "low", 1 / flagged["ratio"])
    return flagged.iloc[np.lexsort([extremity, flagged["p_value"]])]
