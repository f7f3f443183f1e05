"""Whether counts vary more than a Poisson fit allows."""

import numpy as np

from rstgam.core import Groups

NOTICEABLE = 1.15  # a smaller dispersion is not worth a change of family, however certain it is
INFORMATIVE = 0.01  # smaller means only add noise to Pearson's statistic
CERTAIN = 3.0  # standard errors, which Poisson counts exceed about once in a thousand tables
# The fit's degrees of freedom are those of all the rows, and may exceed the number of counts that
# are judged here. At least this share of those counts is taken to be left for the residuals.
LEAST_RESIDUAL_SHARE = 0.25


def overdispersion(
    groups: Groups, counts: np.ndarray, mean: np.ndarray, usual: np.ndarray, edf: float
) -> tuple[bool, str]:
    """Whether the ``usual`` locations' rows or totals vary too much for Poisson, and how much."""
    rows = groups.spread(usual)
    by_row, rows_vary = _dispersion(counts[rows], mean[rows], edf)
    by_total, totals_vary = _dispersion(
        groups.totals(counts)[usual], groups.totals(mean)[usual], edf
    )
    evidence = f"dispersion {by_row:.2f} by row and {by_total:.2f} by location, outliers aside"
    return rows_vary or totals_vary, evidence


def _dispersion(counts: np.ndarray, mean: np.ndarray, edf: float) -> tuple[float, bool]:
    """Pearson's dispersion under Poisson, and whether it is noticeably and certainly above 1."""
    counts, mean = counts[mean > INFORMATIVE], mean[mean > INFORMATIVE]
    residual_df = max(len(counts) - edf, LEAST_RESIDUAL_SHARE * len(counts), 1)
    dispersion = float(np.sum((counts - mean) ** 2 / mean)) / residual_df
    variances = 2 + 1 / mean  # of each squared Pearson residual, if the counts are Poisson
    standard_error = np.sqrt(np.sum(variances)) / residual_df
    return dispersion, bool(dispersion > max(NOTICEABLE, 1 + CERTAIN * standard_error))
