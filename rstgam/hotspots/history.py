"""What a location's own past says about its present.

Its old outbreaks and its gaps in reporting are set aside (see ``episodes``). The other times are
fitted like a window, and a location's ratio to that fit is its random effect. That gives the
window's baseline a level for each place. How far the region's level, the effect and the latest
changes carry over is left to the window's own counts, as more covariates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Design, Groups, Problem
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.epidemic import shared_curve
from rstgam.hotspots.episodes import EXCEPTIONAL, Peers, usual_times
from rstgam.hotspots.expectation import ENDLESS
from rstgam.hotspots.noise import CommonNoise, own_log_variance, ratio
from rstgam.hotspots.past import Past
from rstgam.tables.bases import Bases

PRIOR_CLUMPS = 2  # of cases, added to both sides of a latest change, so that a few make none
LEAST_VARIANCE = 1e-9  # of the effects, so that their prior is worth a finite number of cases


@dataclass(frozen=True)
class Series:
    """The past as arrays of the window's n locations by ages, with the latest time first."""

    cases: np.ndarray  # 0 where there is no row
    mean: np.ndarray  # likewise
    usual: np.ndarray  # the times that have a row, and are in no episode

    @property
    def usual_cases(self) -> np.ndarray:
        """The cases, with 0 in an episode."""
        return np.where(self.usual, self.cases, 0)

    @property
    def usual_mean(self) -> np.ndarray:
        """The means, with 0 in an episode."""
        return np.where(self.usual, self.mean, 0)


@dataclass(frozen=True)
class History:
    """What the past tells of the window's n locations."""

    known: Known  # for the window's baseline
    correction: np.ndarray  # (n,) a location's usual level over that in the window's first fit
    common: CommonNoise
    series: Series  # with the means at each location's usual level

    def own_log_variance(self, length: int) -> np.ndarray:
        """What each location's own way of reporting adds to a log total over ``length`` times."""
        series = self.series
        return own_log_variance(series.usual_cases, series.usual_mean, length, self.common.drift)


class Effects(NamedTuple):
    """Each location's random effect in the past, on the log scale."""

    estimate: np.ndarray
    ordinary: np.ndarray  # the part of the estimate that is not exceptional
    variance: np.ndarray


def learn_history(bases: Bases, window: Baseline, past: Past) -> History:
    """Each location's usual level and noise, given the first fit of the ``window``."""
    design, coefficients = bases.design, window.solution.coefficients
    places, length = len(bases.locations), len(np.unique(bases.panel.times))
    level = np.exp(design.parts(coefficients)[0])
    covariate_effects, unseen_values = past.effects(bases, coefficients)
    mean = level[past.place] * past.panel.exposure * np.exp(covariate_effects)
    series, common = _without_episodes(past, past.counts(bases), mean, places)

    # A place without a usual past lends its present to the fit, which then covers the whole map.
    seen = series.usual.sum(axis=1) > 0
    totals = np.where(seen, series.usual_cases.sum(axis=1), design.groups.totals(bases.counts))
    reference = np.where(seen, series.usual_mean.sum(axis=1), window.expected.mean)
    by_place = Design(np.empty((places, 0)), Groups(np.arange(places)), design.invariant)
    before = fit_baseline(Problem(by_place, totals, exposure=reference / level), bases)
    effects = _effects(totals, seen, before, common)
    correction = before.expected.mean / reference * np.exp(effects.estimate)
    series = Series(series.cases, series.mean * correction[:, None], series.usual)

    penalized = bases.penalty[: by_place.width] > 0
    surface = by_place @ np.where(penalized, before.solution.coefficients, 0)
    changes = [_change(series, times, before.null.dispersion) for times in sorted({1, length})]
    # The detector takes the first column for the region's level.
    columns = np.column_stack([surface, effects.ordinary, *changes, unseen_values])
    correction *= 1 + _times_caught_up(bases, series) / length
    known = Known(
        factors=design.groups.spread(level * correction),
        log_variance=effects.variance,
        columns=columns - columns.mean(axis=0),
    )
    return History(known, correction, common, series)


def _without_episodes(
    past: Past, counts: np.ndarray, mean: np.ndarray, places: int
) -> tuple[Series, CommonNoise]:
    """The past's usual times, with means that follow their shared curve and add up to their cases.

    Episodes bend the curve and widen the noise by which they are found, so all is estimated twice.
    """
    cases, trials = past.by_age(counts, places), np.full(len(counts), ENDLESS)
    usual = np.ones(cases.shape, dtype=bool)
    for _ in range(2):
        rows = usual[past.place, past.age]
        mean = mean * shared_curve(Groups(past.place), past.age, counts * rows, mean * rows, trials)
        means = past.by_age(mean, places)
        common = CommonNoise.of(cases * usual, means * usual)
        peers = Peers.of(cases * usual, means * usual, common.dispersion)
        usual = usual_times(cases, means, common, peers)
    scale = max(cases[usual].sum(), 1) / means[usual].sum()  # all cases may be in episodes
    return Series(cases, scale * means, usual), common


def _effects(totals: np.ndarray, seen: np.ndarray, past: Baseline, common: CommonNoise) -> Effects:
    """The effects, given the ``totals`` of the locations that were ``seen`` in the past.

    An ordinary effect is shrunk as by a gamma prior worth k = dispersion / variance cases, to
    (total + k) / (mean + k) (Clayton and Kaldor, 1987). That would leave a place that is always
    far out looking like an outbreak, so the prior is mixed with a flat one for the exceptional.
    """
    null, expected = past.null, past.expected
    # Between places, wide effects can pass for dispersion. Within a place, batches can.
    dispersion = min(null.dispersion, common.dispersion)
    prior_variance = np.log1p(null.effect_variance) + expected.log_variance + LEAST_VARIANCE
    prior_cases = dispersion / prior_variance
    own, shrunk = expected.log_ratio(totals), expected.log_ratio(totals, prior_cases)
    exceptional = special.expit((null.mid_score(totals, expected) ** 2 - EXCEPTIONAL**2) / 2)

    # A gamma posterior worth c cases has the relative variance dispersion / c. The lognormal with
    # that variance has log(1 + dispersion / c) in its logarithm.
    own_variance = np.log1p(dispersion / (totals + dispersion))
    shrunk_variance = np.log1p(dispersion / (totals + prior_cases))
    within_parts = exceptional * own_variance + (1 - exceptional) * shrunk_variance
    between_parts = exceptional * (1 - exceptional) * (own - shrunk) ** 2
    ordinary = (1 - exceptional) * shrunk
    return Effects(
        estimate=np.where(seen, ordinary + exceptional * own, 0),
        ordinary=np.where(seen, ordinary, 0),
        variance=np.where(seen, within_parts + between_parts, prior_variance),
    )


def _change(series: Series, times: int, dispersion: float) -> np.ndarray:
    """Each location's log ratio to its usual level, over the latest ``times``."""
    cases, mean = series.usual_cases[:, :times], series.usual_mean[:, :times]
    prior = PRIOR_CLUMPS * dispersion
    return np.log((cases.sum(axis=1) + prior) / (mean.sum(axis=1) + prior))


def _times_caught_up(bases: Bases, series: Series) -> np.ndarray:
    """How many times' worth of cases each location's first report in the window makes up for.

    A place whose history ends in a gap may report the gap's cases when it resumes, or never. So it
    is credited with that report's excess over a usual time, up to what the gap is owed.
    """
    in_gap = np.logical_and.accumulate((series.cases == 0) & ~series.usual, axis=1)
    gap_length = np.sum(in_gap & (series.mean > 0), axis=1)
    usual_report = ratio(np.sum(series.mean, axis=1, where=in_gap), gap_length)
    reports = pd.Series(bases.counts).where(bases.counts > 0)
    first_report = reports.groupby(bases.design.groups.index).first().fillna(0).to_numpy()
    return np.clip(ratio(first_report, usual_report) - 1, 0, gap_length)
