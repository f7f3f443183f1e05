"""Choose the family, and estimate the negative binomial's size, from the usual locations."""

import numpy as np
from scipy import optimize, special

from rstgam.model.design import Design
from rstgam.model.families import Family, NegativeBinomial, Poisson
from rstgam.screening.baseline import Baseline

SIZES = (1e-3, 1e6)
NOTICEABLE = 1.15  # a smaller dispersion is not worth a change of family, however certain it is
CERTAIN = 3.0  # standard errors


def overdispersion(counts: np.ndarray, mean: np.ndarray, edf: float) -> tuple[float, bool]:
    """Pearson's dispersion under Poisson, and whether it is noticeably and certainly above 1."""
    mean = np.maximum(mean, 1e-300)
    informative = mean > 0.01
    counts, mean = counts[informative], mean[informative]
    left = max(len(counts) - edf, 1)
    dispersion = float(np.sum((counts - mean) ** 2 / mean) / left)
    error = np.sqrt(np.sum(2 + 1 / mean)) / left
    return dispersion, bool(dispersion > max(NOTICEABLE, 1 + CERTAIN * error))


def choose_family(
    asked: str, design: Design, counts: np.ndarray, baseline: Baseline
) -> tuple[Family, str]:
    """The family for ``asked`` ("auto" or "negbin"), and the reason in words."""
    usual, rows = baseline.usual, baseline.usual[design.location]
    by_row, rows_vary = overdispersion(counts[rows], baseline.mean[rows], baseline.edf)
    by_total, totals_vary = overdispersion(
        design.totals(counts)[usual], design.totals(baseline.mean)[usual], baseline.edf
    )
    evidence = f"dispersion {by_row:.2f} by row and {by_total:.2f} by location, outliers aside"
    if asked == "auto" and not (rows_vary or totals_vary):
        return Poisson(), f"chosen because the counts show no clear overdispersion: {evidence}"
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

    best = optimize.minimize_scalar(loss, bounds=np.log(SIZES), options={"xatol": 1e-7})
    return float(np.exp(best.x))
