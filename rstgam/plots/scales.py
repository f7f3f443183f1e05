"""Label an axis that is drawn on the link's scale with rates, shares or ratios."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Locator, LogLocator, MaxNLocator
from scipy.special import expit, logit, logsumexp

from rstgam import Fit

WIDEST = 30  # on the log scale: an unbounded band gets no labels beyond this
USUAL_AMOUNTS = (1, 100, 1_000, 100_000, 1_000_000)  # of exposure, in which rates are quoted


def rate_unit(fit: Fit, rate: float | None = None) -> tuple[int, str]:
    """A round amount of exposure in which ``rate``, or the fit's, is at least 1, and its name."""
    exposure = fit.columns.exposure
    if exposure is None:
        return 1, ""
    if fit.family == "binomial":
        return 100, f"per 100 {exposure}"
    if rate is None:
        rate = fit.locations["observed"].sum() / fit.data[exposure].astype(float).sum()
    per = next((amount for amount in USUAL_AMOUNTS if rate * amount >= 1), USUAL_AMOUNTS[-1])
    return per, f"per {per:,} {exposure}" if per > 1 else f"per unit of {exposure}"


def surface_label(fit: Fit) -> str:
    """What the surface is the logarithm of."""
    if fit.family == "binomial":
        return "Surface (log odds)"
    return f"Surface (log {'count' if fit.columns.exposure is None else 'rate'})"


def covariate_level(fit: Fit) -> float:
    """The log of the covariates' mean ratio, over all exposure: what the surface leaves out."""
    effects = fit.effects().to_numpy(dtype=float).sum(axis=1)
    return float(logsumexp(effects, b=fit.model.exposure / fit.model.exposure.sum()))


def label_ticks(axis: Axis, per: float = 1, share: bool = False) -> None:
    """Tick ``axis`` at round values of ``per`` times exp(x), or expit for a ``share``."""
    inverse, link = (expit, logit) if share else (np.exp, np.log)
    low, high = per * inverse(np.clip(axis.get_view_interval(), -WIDEST, WIDEST))
    locator: Locator
    if high < 5 * low:  # too narrow a range for several powers of ten and their multiples
        locator = MaxNLocator(6, steps=[1, 2, 5, 10])
    elif high < 300 * low:
        locator = LogLocator(subs=(1, 2, 5), numticks=7)
    else:
        locator = LogLocator(subs=(1,), numticks=7)
    values = np.array([value for value in locator.tick_values(low, high) if low <= value <= high])
    axis.set_ticks(link(values / per), [f"{value:,g}" for value in values])
