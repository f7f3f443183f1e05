"""Choose the family, and estimate the negative binomial's size, from the usual locations."""

import numpy as np
import scipy
from scipy import special

from rstgam.core import Family, Groups, NegativeBinomial, Poisson
from rstgam.hotspots.baseline import Baseline
from rstgam.tables.overdispersion import overdispersion

SIZES = (1e-3, 1e6)


def choose_family(
    asked: str, groups: Groups, counts: np.ndarray, baseline: Baseline
) -> tuple[Family, str]:
    """The family for ``asked`` ("auto" or "negbin"), and the reason in words."""
    found, evidence = overdispersion(groups, counts, baseline.mean, baseline.usual, baseline.edf)
    if asked == "auto" and not found:
        return Poisson(), f"chosen because the counts show no clear overdispersion: {evidence}"
    rows = groups.spread(baseline.usual)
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
