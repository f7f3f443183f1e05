"""How counts vary over a history: at most places, and at each place by itself.

``cases`` and ``mean`` have a row for each place and a column for each time. Both are 0 at a time
that is not to count. Each row's ``mean`` need only be right up to a factor, the place's level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rstgam.hotspots.expectation import HALF_CASE

MEDIAN_SQUARE = special.ndtri(0.75) ** 2  # of a standard normal
MIDDLE = 0.02  # the share of the places that a median is averaged over
CHANCE_FACTOR = 3.0  # a variance from four blocks exceeds three times the truth once in 35


@dataclass(frozen=True)
class CommonNoise:
    """How a typical place varies about its own level. Medians keep outbreaks out of both parts."""

    dispersion: float  # variance over mean, from one time to the next
    drift: float  # the variance of the log level, from one half of the history to the other

    @classmethod
    def of(cls, cases: np.ndarray, mean: np.ndarray) -> "CommonNoise":
        """The medians over the places. One without a case tells nothing of the dispersion."""
        sizes = mean.sum(axis=1)
        dispersion = max(median_place(dispersions(cases, mean), sizes * cases.any(axis=1)), 1)

        early, late = (half.sum(axis=1) for half in np.array_split(cases, 2, axis=1))
        early_mean, late_mean = (half.sum(axis=1) for half in np.array_split(mean, 2, axis=1))
        both = (early_mean > 0) & (late_mean > 0)
        early, late = early[both] + HALF_CASE, late[both] + HALF_CASE
        change = np.log(late / late_mean[both]) - np.log(early / early_mean[both])
        sampling = dispersion * (1 / early + 1 / late)
        return cls(dispersion, variance_beyond(change, sampling, sizes[both]) / 2)


def dispersions(cases: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Each place's variance over its mean, from how successive times share their cases.

    Given the sum of two Poisson counts, the first is binomial whatever the level. So reports in
    batches raise this estimate, and a level that changes once or twice hardly does.
    """
    paired = (mean[:, :-1] > 0) & (mean[:, 1:] > 0)
    first = np.where(paired, cases[:, :-1], 0)
    both = np.where(paired, cases[:, :-1] + cases[:, 1:], 0)
    share = ratio(mean[:, :-1], mean[:, :-1] + mean[:, 1:])
    squares, binomial = (first - both * share) ** 2, both * share * (1 - share)
    return ratio(squares.sum(axis=1), binomial.sum(axis=1))


def own_log_variance(cases: np.ndarray, mean: np.ndarray, length: int, drift: float) -> np.ndarray:
    """How much more than other places' each place's log total over ``length`` times varies.

    It is read from all such totals in the history. A place that reports once a week has much at
    the length of a day, and none at that of a week. Only what chance cannot explain is counted.
    """
    length = min(length, cases.shape[1])
    fitted = mean * ratio(cases.sum(axis=1), mean.sum(axis=1))[:, None]
    totals, expected = moving_sums(cases, length), moving_sums(fitted, length)
    squares = np.sum((totals - expected) ** 2, axis=1)
    linear, quadratic = expected.sum(axis=1), np.sum(expected**2, axis=1)
    sizes = mean.sum(axis=1) * cases.any(axis=1)
    dispersion = max(median_place(ratio(squares, linear), sizes), 1)
    common = dispersion * linear + drift * quadratic
    return np.log1p(ratio(np.maximum(squares - CHANCE_FACTOR * common, 0), quadratic))


def variance_beyond(log_ratios: np.ndarray, sampling: np.ndarray, sizes: np.ndarray) -> float:
    """The variance of ``log_ratios`` about 0 beyond their ``sampling`` variances, by a median."""
    excess = log_ratios**2 / MEDIAN_SQUARE - sampling
    return max(median_place(excess, sizes), 0)


def median_place(values: np.ndarray, sizes: np.ndarray) -> float:
    """The median of the places' ``values``, or 0 if no place has a size.

    A place weighs the root of its size, which is its expected cases: small places tell less, yet
    no city decides alone. This median is the mean over the middle of the weight, so it neither
    jumps where the weights split evenly nor depends on the order of values that tie.
    """
    values, weights = values[sizes > 0], np.sqrt(sizes[sizes > 0])
    if not len(values):
        return 0.0
    order = np.argsort(values)
    shares_so_far = np.append(0, np.cumsum(weights[order])) / weights.sum()
    in_middle = np.diff(np.clip(shares_so_far, 0.5 - MIDDLE / 2, 0.5 + MIDDLE / 2))
    return float(in_middle @ values[order] / MIDDLE)


def moving_sums(values: np.ndarray, length: int) -> np.ndarray:
    """Each row's sums over ``length`` successive columns."""
    return np.lib.stride_tricks.sliding_window_view(values, length, axis=1).sum(axis=2)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, or 0 where the denominator is."""
    return np.divide(numerator, denominator, np.zeros(numerator.shape), where=denominator > 0)
