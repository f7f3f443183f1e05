"""Which times of a place's history show its usual level.

The others are episodes: an old outbreak, a backlog, or zeros while the place did not report. One
search finds them all. It splits a place's times into a stretch and the rest, where the two differ
most, and asks which part is the usual one. The other is an episode if the usual part's own noise
cannot explain it. So reports that always come in batches are no episodes.

``cases`` and ``mean`` are arrays of places by times, as in ``noise``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rstgam.hotspots import noise
from rstgam.hotspots.expectation import ENDLESS, HALF_CASE, SMALLEST_MEAN, Expectation
from rstgam.hotspots.noise import CommonNoise, ratio
from rstgam.hotspots.null import Null

MOST_EPISODES = 6  # at one place; what is left counts as its own noise
LENGTHS = 30  # of the stretches that are tried, at most; they grow geometrically
CLEAR = 4.0  # the score of an episode: the best of some hundred stretches seldom has it by chance
EXCEPTIONAL = 3.0  # from this score on, a level is more likely exceptional than ordinary
MAJORITY = 6.0  # the power of a part's length in its odds: two thirds outweigh an exceptional level
SILENT_SHARE, SILENT_SCORE = 0.1, -2.33  # a tenth of the peers' cases, and among the lowest 1%
TIE = 1e-9  # deviances within this share of each other are equal but for rounding


@dataclass(frozen=True)
class Peers:
    """The levels of all places over the history, against which one place's level is judged."""

    level: float  # the median ratio of cases to mean
    log_variance: float  # of the levels about it
    dispersion: float

    @classmethod
    def of(cls, cases: np.ndarray, mean: np.ndarray, dispersion: float) -> "Peers":
        """By medians, which the places with episodes move little."""
        seen = mean.any(axis=1)
        totals, expected = cases[seen].sum(axis=1) + HALF_CASE, mean[seen].sum(axis=1)
        level = noise.median_place(totals / expected, expected)
        log_ratios = np.log(totals / (level * expected))
        log_variance = noise.variance_beyond(log_ratios, dispersion / totals, expected)
        return cls(level, log_variance, dispersion)

    def scores(self, cases: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The normal score of each place's total."""
        expected = np.maximum(self.level * mean.sum(axis=1), SMALLEST_MEAN)
        ones = np.ones(len(expected))
        expectation = Expectation(expected, self.log_variance * ones, ENDLESS * ones, ones)
        return Null(self.dispersion, 0).mid_score(cases.sum(axis=1), expectation)

    def silent(self, cases: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Which places have so few cases that they cannot have been reporting.

        The zeros of a small place, or of a rare disease, are likely enough and are not silent.
        """
        few = cases.sum(axis=1) < SILENT_SHARE * self.level * mean.sum(axis=1)
        return few & (self.scores(cases, mean) < SILENT_SCORE)

    def log_odds_of_usual(self, cases: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """How well these times would do as a place's usual ones, up to a constant.

        They do better the more they are, and the more ordinary their level. Silent ones never do.
        """
        surprise = np.minimum(self.scores(cases, mean) ** 2, EXCEPTIONAL**2) / 2
        log_odds = special.xlogy(MAJORITY, np.count_nonzero(mean, axis=1)) - surprise
        return np.where(self.silent(cases, mean), -np.inf, log_odds)


def usual_times(
    cases: np.ndarray, mean: np.ndarray, common: CommonNoise, peers: Peers
) -> np.ndarray:
    """Which times of each place are in no episode. A place that was always silent has none.

    Two episodes can each pass for noise beside the other. So, as in Rosner's (1983) test for
    several outliers, a part that is no clear episode still goes if the next one is.
    """
    usual = mean > 0
    remaining, searched = usual.copy(), np.arange(len(cases))
    last_was_clear = np.ones(len(cases), dtype=bool)
    for _ in range(MOST_EPISODES):
        left = remaining[searched]
        kept, clear = _split(cases[searched] * left, mean[searched] * left, common, peers)
        remaining[searched] = kept
        usual[searched[clear]] = kept[clear]
        go_on = clear | last_was_clear
        searched, last_was_clear = searched[go_on], clear[go_on]
    return usual & ~peers.silent(cases * usual, mean * usual)[:, None]


def _split(
    cases: np.ndarray, mean: np.ndarray, common: CommonNoise, peers: Peers
) -> tuple[np.ndarray, np.ndarray]:
    """The usual part of each place's times, and whether the other part is clearly an episode."""
    present = mean > 0
    inside = present & _most_different_stretch(cases, mean)
    outside = present & ~inside
    for_inside, for_outside = (
        peers.log_odds_of_usual(cases * part, mean * part) for part in (inside, outside)
    )
    kept = np.where((for_inside > for_outside + TIE)[:, None], inside, outside)
    # One time shows no noise, and one report amid zeros may hold the cases of them all.
    kept = np.where(kept.sum(axis=1, keepdims=True) > 1, kept, present)
    other = present & ~kept

    dispersion = np.maximum(noise.dispersions(cases * kept, mean * kept), common.dispersion)
    usual_cases, usual_mean = (cases * kept).sum(axis=1), (mean * kept).sum(axis=1)
    other_cases, other_mean = (cases * other).sum(axis=1), (mean * other).sum(axis=1)
    usual_cases = np.maximum(usual_cases, 1)  # or any three cases after zeros would be an outbreak
    deviance = _deviance(other_cases, other_mean, usual_cases, usual_mean)
    levels = ratio((other_cases + HALF_CASE) * usual_mean, usual_cases * other_mean)
    squared_log_ratio = np.log(np.where(levels > 0, levels, 1)) ** 2

    # The log ratio's sampling variance is the one that gives the quasi-likelihood ratio's score.
    sampling = dispersion * ratio(squared_log_ratio, deviance)
    variance = sampling + 2 * common.drift
    return kept, (deviance > 0) & (squared_log_ratio > CLEAR**2 * variance)


def _most_different_stretch(cases: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """For each place, the successive times whose level differs most from that of the rest.

    Of stretches that tie, it is the shortest and then the first.
    """
    places, times = cases.shape
    cases_so_far, mean_so_far = (np.pad(x.cumsum(axis=1), [(0, 0), (1, 0)]) for x in (cases, mean))
    best, stretch = np.zeros(places), np.zeros(cases.shape, dtype=bool)
    for length in np.unique(np.geomspace(1, times, LENGTHS).round().astype(int)):
        inside_cases = cases_so_far[:, length:] - cases_so_far[:, :-length]
        inside_mean = mean_so_far[:, length:] - mean_so_far[:, :-length]
        outside_cases = cases_so_far[:, -1:] - inside_cases
        outside_mean = mean_so_far[:, -1:] - inside_mean
        deviance = _deviance(inside_cases, inside_mean, outside_cases, outside_mean)
        highest = deviance.max(axis=1)
        start = np.argmax(deviance >= (1 - TIE) * highest[:, None], axis=1)
        better = highest > (1 + TIE) * best + TIE
        since_start = np.arange(times) - start[better, None]
        stretch[better] = (since_start >= 0) & (since_start < length)
        best[better] = highest[better]
    return stretch


def _deviance(
    cases: np.ndarray, mean: np.ndarray, other_cases: np.ndarray, other_mean: np.ndarray
) -> np.ndarray:
    """Twice the Poisson log-likelihood that two parts gain by having a level each."""

    def fit(y: np.ndarray, m: np.ndarray) -> np.ndarray:
        return special.xlogy(y, np.where((y > 0) & (m > 0), ratio(y, m), 1))

    apart = fit(cases, mean) + fit(other_cases, other_mean)
    gain = 2 * (apart - fit(cases + other_cases, mean + other_mean))
    return np.where((mean > 0) & (other_mean > 0), np.maximum(gain, 0), 0)
