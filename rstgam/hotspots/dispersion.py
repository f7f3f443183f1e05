"""Choose the family, and estimate the negative binomial's size, from the usual locations."""

import numpy as np
import scipy
from scipy import special

from rstgam.hotspots.baseline import Baseline
from rstgam.model.design import Design
from rstgam.model.families import Family, NegativeBinomial, Poisson

SIZES = (1e-3, 1e6)
NOTICEABLE = 1.15  # a smaller dispersion is not worth a change of family, however certain it is
INFORMATIVE = 0.01  # smaller means only add noise to Pearson's statistic
CERTAIN = 3.0  # standard errors


def overdispersion(
    design: Design, counts: np.ndarray, mean: np.ndarray, usual: np.ndarray, edf: float
) -> tuple[bool, str]:
    """Whether the ``usual`` locations' rows or totals vary too much for Poisson, and how much."""
    rows = design.spread(usual)
    by_row, rows_vary = _dispersion(counts[rows], mean[rows], edf)
    by_total, totals_vary = _dispersion(
        design.totals(counts)[usual], design.totals(mean)[usual], edf
    )
    evidence = f"dispersion {by_row:.2f} by row and {by_total:.2f} by location, outliers aside"
    return rows_vary or totals_vary, evidence


def choose_family(
    asked: str, design: Design, counts: np.ndarray, baseline: Baseline
) -> tuple[Family, str]:
    """The family for ``asked`` ("auto" or "negbin"), and the reason in words."""
    found, evidence = overdispersion(design, counts, baseline.mean, baseline.usual, baseline.edf)
    if asked == "auto" and not found:
        return Poisson(), f"chosen because the counts show no clear overdispersion: {evidence}"
    rows = design.spread(baseline.usual)
    family = NegativeBinomial(estimate_size(counts[rows], baseline.mean[rows], baseline.edf))
    if asked == "auto":
        return family, f"chosen because the counts are overdispersed: {evidence}"
    return family, "as asked"


def estimate_size(counts: np.ndarray, mean: np.ndarray, edf: float) -> float:
    """Maximum likelihood given the means, with Cox and Reid's allowance for having fitted them."""
    values, repeats = np.unique(counts, return_counts=True)
    leverage = edf / len(counts)

    def loss(log_size: float) -> float:
        size = np.exp(log_size)
        ways = repeats @ (
            special.betaln(values + 1, size) + np.log(values + size) + values * log_size
        )
        return ways + (counts + size - leverage / 2) @ np.log1p(mean / size)

    best = scipy.optimize.minimize_scalar(loss, bounds=np.log(SIZES), options={"xatol": 1e-7})
    return float(np.exp(best.x))


def _dispersion(counts: np.ndarray, mean: np.ndarray, edf: float) -> tuple[float, bool]:
    """Pearson's dispersion under Poisson, and whether it is noticeably and certainly above 1."""
    counts, mean = counts[mean > INFORMATIVE], mean[mean > INFORMATIVE]
    left = max(len(counts) - edf, len(counts) / 4, 1)
    dispersion = float(np.sum((counts - mean) ** 2 / mean)) / left
    error = np.sqrt(np.sum(2 + 1 / mean)) / left
    return dispersion, bool(dispersion > max(NOTICEABLE, 1 + CERTAIN * error))
