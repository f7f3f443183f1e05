"""Lasting differences between places whose tails are heavier than a normal's.

The null's scores are standard normal only if its random effect is. Here the scores themselves
say whether it is. They are split at their median, and each half is modelled as ordinary places
and a few outliers: hotspots above, and places that under-report below. The ordinary places'
effect follows one of four laws, and their counts add normal noise to it.

Hotspots alone lengthen only the upper half, and under-reporting only the lower. So a heavy law
is believed only if both halves show it, or if the bulk itself leans upwards. As far as it is
believed, each score is replaced by the normal score of its tail probability under the heavy laws.

Nothing is maximised or chosen. Every unknown is averaged over a grid by Bayes' rule, and the scores
are binned linearly, so the result is a continuous function of the data.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from scipy import special

from rstgam.hotspots.beta_binomial import LARGEST_SCORE
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null

# Each law is a normal whose variance is multiplied by a random factor (Andrews and Mallows, 1974):
# an exponential factor gives Laplace's law, and an inverse gamma gives Student's. Their scales
# make the four about equally wide in the middle.
VARIANCE_FACTORS = np.exp(np.arange(-10, 13) / 2)  # the nodes over which a factor is integrated
HEAVY_LAWS = {
    "Laplace": scipy.stats.expon(),
    "Student's t on 3 degrees": scipy.stats.invgamma(3 / 2, scale=0.75),
    "Student's t on 5 degrees": scipy.stats.invgamma(5 / 2, scale=1.5),
}
HEAVY_LAW_PRIOR = np.array([0.5, 0.25, 0.25])  # half for each kind of tail
NORMAL, HEAVY = 0, slice(1, None)  # their places along an axis of laws

# The prior odds of what the two halves have in common. These, and the constants of the outliers,
# were chosen on synthetic maps and on US weeks of 2020 with planted hotspots, so that little power
# is lost to normal differences, to under-reporting, or to the hotspots themselves.
NORMAL_IN_BOTH = 0.9  # with or without outliers below
NORMAL_ABOVE = 0.1  # whatever lies below, such as the long tail of a gamma effect's logarithm
HEAVY_IN_BOTH = 0.05  # with no outliers below: otherwise these would pass for half of a heavy law
SKEWED_UPWARDS = 0.04  # heavy above, and below a narrower normal with no outliers
SCALE_MISMATCH = 0.07  # the sd of the log ratio of the halves' scales, where they share a law
SKEW, SKEW_SD = 0.4, 0.15  # that log ratio's mean and sd, where the law is skewed upwards

# The null's variance comes from trimmed totals, so a law's scale can be well away from 1.
LOG_SCALES = np.arange(-0.5, 0.7, 0.03)

# Outliers lie at a lognormal distance from the median score, and make up a share of their half.
OUTLIER_SHARES = np.array([1e-4, 0.01, 0.02, 0.04, 0.08, 0.16])  # the first stands for none
NO_OUTLIERS = 0  # its place along an axis of shares
OUTLIER_SHARE_PRIOR = np.array([0.5, 0.12, 0.12, 0.12, 0.1, 0.04])


@dataclass(frozen=True)
class Outliers:
    """The median distances that a half's outliers may have, and the sd of their logarithm."""

    medians: tuple[float, ...]
    log_sd: float


HOTSPOTS = Outliers((3, 4.5, 7, 12), 0.35)  # from barely visible to beyond the last bin
UNDER_REPORTING = Outliers((3, 4.5), 0.45)  # of any degree, so more widely spread

# The bins. The last distance takes all that lie beyond it.
DISTANCES = np.linspace(0, 8, 33)
EFFECT_SHARES = np.linspace(0, 1, 6)  # of a score's variance; the rest is normal noise
TAIL_DISTANCE = 2.0  # a half's effect shares are those of an effect of so many standard deviations
MEDIAN_WIDTH = 0.025  # scores about this close to the median count partly for each half

# A small total's score takes too few values to show a law. Its weight rises from 0 to 1 between
# these numbers of expected clumps of cases.
LUMPY_CLUMPS, SMOOTH_CLUMPS = 2.0, 8.0

# Dispersion has light tails on the log scale, and would hide the effect's. So the laws are fitted
# to the scores of a null that gives the effect as much of the variance as the data allow.
DISPERSION_ERRORS = 2.0

# The farthest tail of a fitted law lies where hotspots do, and cannot be checked. So when a score
# is judged, only a part of the effect's variance follows each of the ``HEAVY_LAWS``: the less, the
# longer its tail. This trades errors. Among differences of sd 0.3, the whole of Laplace's law loses
# about a tenth of the sixfold places, and Student's can lose them all. These parts, found on
# synthetic maps, lose a thirtieth, and let the false share of the flags rise to 10% or 15%.
HEAVY_PARTS = (0.6, 0.3, 0.5)
DECISIVENESS = 2.0  # the power of the posterior odds: a mere suspicion should cost no hotspot


def allow_for_heavy_tails(
    scores: np.ndarray, totals: np.ndarray, expected: Expectation, null: Null
) -> np.ndarray:
    """The ``null``'s scores of the totals, drawn towards 0 as far as heavy tails explain them."""
    null = null.with_less_dispersion(expected, DISPERSION_ERRORS)
    clumps = expected.information / null.dispersion
    weights = np.interp(clumps, [LUMPY_CLUMPS, SMOOTH_CLUMPS], [0, 1])
    if not weights.any():
        return scores
    centred = _centred(null.mid_score(totals, expected), weights)
    upper = Half.of(centred, _effect_shares(expected, null, 1), weights, HOTSPOTS)
    lower = Half.of(-centred, _effect_shares(expected, null, -1), weights, UNDER_REPORTING)

    posterior = _posterior(upper, lower)
    log_odds = special.logsumexp(posterior[HEAVY]) - special.logsumexp(posterior[NORMAL])
    belief = special.expit(DECISIVENESS * log_odds)

    # Hotspots would pass for the heaviest law's tail, so the lower half weighs the heavy laws.
    below = lower.log_likelihood()[HEAVY]
    chances = special.softmax(special.logsumexp(below, axis=1) + np.log(HEAVY_LAW_PRIOR))

    size, high = np.abs(scores), scores > 0
    if_heavy = np.empty(len(scores))
    if_heavy[high] = upper.normal_scores(high, chances, posterior[HEAVY])
    if_heavy[~high] = lower.normal_scores(~high, chances, below)
    return np.sign(scores) * (size - belief * (size - np.clip(if_heavy, 0, size)))


@dataclass(frozen=True)
class Half:
    """The scores on one side of their median."""

    distances: np.ndarray  # (n,) beyond the median; negative for the other half's places
    effect_shares: np.ndarray  # (n,)
    by_outlier_share: np.ndarray  # (laws, scales, outlier shares) the log-likelihood

    @classmethod
    def of(
        cls,
        distances: np.ndarray,
        effect_shares: np.ndarray,
        weights: np.ndarray,
        outliers: Outliers,
    ) -> "Half":
        """With the likelihood of its histogram, averaged over the outliers' median distance."""
        weights = weights * special.expit(distances / MEDIAN_WIDTH)
        by_share = weights[:, None] * _binned(effect_shares, EFFECT_SHARES)
        histogram = by_share.T @ _binned(distances, DISTANCES)
        by_median = np.tensordot(_log_bin_probabilities(outliers), histogram)
        averaged = special.logsumexp(by_median, axis=-1, b=1 / len(outliers.medians))
        return cls(distances, effect_shares, averaged)

    def log_likelihood(self) -> np.ndarray:
        """By law and scale, averaged over the share of outliers."""
        return special.logsumexp(self.by_outlier_share, axis=-1, b=OUTLIER_SHARE_PRIOR)

    def normal_scores(
        self, places: np.ndarray, chances: np.ndarray, log_posterior: np.ndarray
    ) -> np.ndarray:
        """The z of some places' tail probabilities, averaged over the heavy laws by ``chances``.

        Each law has its mean scale under ``log_posterior``, which is by heavy law and scale.
        """
        scales = special.softmax(log_posterior, axis=1) @ np.exp(LOG_SCALES)
        laws = _factor_probabilities()[HEAVY]
        tail = np.zeros(np.count_nonzero(places))
        for law, part, chance, scale in zip(laws, HEAVY_PARTS, chances, scales, strict=True):
            sds = _sds_by_factor(part * self.effect_shares[places])
            distances = np.minimum(self.distances[places] / scale, LARGEST_SCORE)
            tail += chance * (special.ndtr(-distances[:, None] / sds) @ law)
        return -special.ndtri(np.minimum(tail, 1))


def _posterior(upper: Half, lower: Half) -> np.ndarray:
    """The log posterior of the upper half's law and scale, up to a constant."""
    likelihood = np.exp(lower.by_outlier_share - lower.by_outlier_share.max())
    with_any_outliers = likelihood @ OUTLIER_SHARE_PRIOR
    without_outliers = likelihood[..., NO_OUTLIERS]

    # The lower half's likelihood under each account, given the upper half's scale.
    if_unrelated = with_any_outliers.mean()
    if_normal_too = with_any_outliers[NORMAL] @ _lower_scale_prior(0, SCALE_MISMATCH)
    if_heavy_too = without_outliers[HEAVY] @ _lower_scale_prior(0, SCALE_MISMATCH)
    if_skewed = without_outliers[NORMAL] @ _lower_scale_prior(-SKEW, SKEW_SD)

    normal = NORMAL_IN_BOTH * if_normal_too + NORMAL_ABOVE * if_unrelated
    heavy = HEAVY_IN_BOTH * if_heavy_too + SKEWED_UPWARDS * if_skewed
    from_below = np.vstack([normal, HEAVY_LAW_PRIOR[:, None] * heavy])
    return upper.log_likelihood() + np.log(np.maximum(from_below, np.finfo(float).tiny))


def _lower_scale_prior(mean: float, sd: float) -> np.ndarray:
    """P(the lower half's scale, a row | the upper's, a column), if their log ratio is normal."""
    log_ratios = np.subtract.outer(LOG_SCALES, LOG_SCALES)
    return special.softmax(-(((log_ratios - mean) / sd) ** 2) / 2, axis=0)


def _centred(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Less their weighted median, smoothed so that it does not jump from one score to the next."""

    def imbalance(centre: float) -> float:
        return weights @ (special.expit((scores - centre) / MEDIAN_WIDTH) - 0.5)

    return scores - scipy.optimize.brentq(imbalance, scores.min() - 1, scores.max() + 1)


def _effect_shares(expected: Expectation, null: Null, sign: int) -> np.ndarray:
    """The share of each score's variance that is the effect's, in the upper or the lower tail.

    It is larger in the upper tail of a count, where more cases leave less noise on the log scale.
    """
    effect_sd = null.effect_sd(expected)
    noise = null.dispersion / expected.shifted(sign * TAIL_DISTANCE * effect_sd).information
    return effect_sd**2 / (null.predictor_sd(expected) ** 2 + noise)


def _binned(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Each value (a row) shared between its two nearest points of an even grid (the columns)."""
    steps_away = np.abs(np.clip(values, grid[0], grid[-1])[:, None] - grid) / (grid[1] - grid[0])
    return np.maximum(1 - steps_away, 0)


def _sds_by_factor(effect_shares: np.ndarray) -> np.ndarray:
    """A score's sd, by its effect share (a row) and by the factor on the effect's variance."""
    return np.sqrt(1 + np.outer(effect_shares, VARIANCE_FACTORS - 1))


@cache
def _factor_probabilities() -> np.ndarray:
    """By law and variance factor. The nodes are even on the log scale, hence the Jacobian."""
    heavy = [law.pdf(VARIANCE_FACTORS) * VARIANCE_FACTORS for law in HEAVY_LAWS.values()]
    densities = np.vstack([VARIANCE_FACTORS == 1, *heavy])
    return densities / densities.sum(axis=1, keepdims=True)


@cache
def _log_bin_probabilities(outliers: Outliers) -> np.ndarray:
    """By law, scale, outlier share, outliers' median, effect share, and bin of distances."""
    edges = np.concatenate([[0], (DISTANCES[:-1] + DISTANCES[1:]) / 2, [np.inf]])
    sds = np.multiply.outer(np.exp(LOG_SCALES), _sds_by_factor(EFFECT_SHARES))
    half_normal = -np.diff(2 * special.ndtr(-edges / sds[..., None]))
    ordinary = np.einsum("lf,sefb->lseb", _factor_probabilities(), half_normal)

    medians = np.array(outliers.medians)[:, None]
    outlying = np.diff(scipy.stats.lognorm.cdf(edges, outliers.log_sd, scale=medians))
    shares = OUTLIER_SHARES[:, None, None, None]
    return np.log((1 - shares) * ordinary[:, :, None, None] + shares * outlying[:, None])
