"""What a location's own past says about its present.

The past is fitted like a window, and a location's ratio to that fit is its random effect. That
gives the window's baseline a level for each place. How far the effect, the latest change and the
region's level carry over is left to the window's own counts, as three more covariates.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rstgam.core import Design, Groups, Problem, SplineSpace
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.epidemic import shared_curve
from rstgam.hotspots.null import Expectation, Null

MOST_BLOCKS = 6  # of the window's length; the oldest takes all the times that are left
FEW_CASES = 3  # one time may always exceed the rest of its block by these
EXCEPTIONAL = 3.0  # from this score on, a past level is more likely exceptional than ordinary
FEWEST_PLACES = 30  # with a past, for the window to tell how far it carries over
NEGLIGIBLE = 0.01  # a covariate that varies less than this, on the log scale, is left out
ROUNDS = 3


@dataclass(frozen=True)
class Levels:
    """What the history adds to the window's baseline."""

    known: Known
    problem: Problem  # with the history's covariates
    mean: np.ndarray  # (H,) of each earlier row, at its location's usual level
    regional: bool  # whether the design's last steady column is the region's level


def learn_levels(
    problem: Problem,
    space: SplineSpace,
    window: Baseline,
    rows: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    length: int,
) -> Levels:
    """``rows`` are the past's places, ages, counts and exposures; the window has ``length`` times.

    The exposures hold the effects of the covariates that change with time.
    """
    place, age, cases, exposure = rows
    design, groups = problem.design, problem.design.groups
    level, places = np.exp(design.parts(window.solution.coefficients)[0]), groups.count
    mean = level[place] * exposure
    mean *= shared_curve(place, age, cases, mean)
    totals, reference = (np.bincount(place, x, places).astype(float) for x in (cases, mean))
    seen = reference > 0
    scale = _common_ratio(totals[seen], reference[seen], window.null)

    # A place without a past lends its present to the fit, which then covers the whole map.
    reference = np.where(seen, scale * reference, groups.totals(window.mean)) + 1e-300
    width, lent = design.steady.width, np.where(seen, totals, groups.totals(problem.counts))
    by_place = Design(np.empty((places, 0)), Groups(np.arange(places)), design.steady)
    bending = problem.roughness_matrix[:width, :width]
    past = fit_baseline(Problem(by_place, lent, bending, exposure=reference / level), space)
    regional = past.expected.mean / reference
    mean *= scale * regional[place]

    cell = place * MOST_BLOCKS + np.minimum(age // length, MOST_BLOCKS - 1)
    blocks, expected, dispersion = _blocks(cell, cases, mean, places, past.null)
    effect, ordinary, error = _effects(blocks.sum(axis=1), seen, past, dispersion)
    prior = 2 * dispersion
    change = np.log((blocks[:, 0] + prior) / (expected[:, 0] * np.exp(effect) + prior))

    bends = past.solution.coefficients * (bending.diagonal() > 0)  # a plane is free already
    covariates = np.column_stack([ordinary, change, by_place @ bends])
    covariates -= covariates.mean(axis=0)
    useful = (covariates.std(axis=0) > NEGLIGIBLE) & (seen.sum() >= FEWEST_PLACES)
    steady = design.steady.beside(covariates[:, useful] / covariates.std(axis=0)[useful])
    wider = np.pad(problem.roughness_matrix, (0, useful.sum()))
    return Levels(
        Known(groups.spread(level * regional * np.exp(effect)), error),
        replace(problem, design=Design(design.varying, groups, steady), roughness_matrix=wider),
        mean * np.exp(effect)[place],
        bool(useful[-1]),
    )


def _common_ratio(totals: np.ndarray, mean: np.ndarray, null: Null) -> float:
    """The ratio of ``totals`` to their ``mean``, from the median on, over the usual locations."""
    ratio = float(np.median((totals + 0.5) / mean))
    for _ in range(2 * ROUNDS):
        expected = _exactly(ratio * mean)
        weights = null.usual(totals, expected) * expected.mean / null.variance(expected)
        if weights @ totals > 0:
            ratio = float(weights @ totals / (weights @ mean))
    return ratio


def _blocks(
    cell: np.ndarray, cases: np.ndarray, mean: np.ndarray, places: int, null: Null
) -> tuple[np.ndarray, np.ndarray, float]:
    """The totals (n, blocks) without backlogs and outbreaks, their means, and their dispersion.

    A backlog is cut to the rest of its block, or to a typical block if that is more. A block is
    then winsorized to the usual range about its location's median.
    """

    def sums(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(cell, values, places * MOST_BLOCKS).reshape(places, -1).astype(float)

    totals, expected = sums(cases), sums(mean)
    seen = expected > 0
    ratios = np.where(seen, (totals + 0.5) / (expected + 0.5), np.nan)
    middle, alone = _median(ratios), seen.sum(axis=1) == 1
    typical = np.where(alone, np.minimum(middle, 1), middle)[:, None] * expected
    most = np.maximum(totals.flat[cell] - cases, typical.flat[cell]) + FEW_CASES
    totals = sums(np.where(sums(None).flat[cell] > 2, np.minimum(cases, most), cases))

    ratios, compared = np.where(seen, (totals + 0.5) / (expected + 0.5), np.nan), seen.copy()
    compared[alone] = False
    if compared.sum() < FEWEST_PLACES:
        return totals, expected, null.dispersion
    others = np.column_stack([_median(np.delete(ratios, k, axis=1)) for k in range(MOST_BLOCKS)])
    drift = Null(2.0, 0.1)
    for _ in range(ROUNDS):
        drift = drift.refined(totals[compared], _exactly((others * expected)[compared]))
    usual = drift.usual_range(_exactly((_median(ratios)[:, None] * expected)[compared]))
    totals[compared] = np.clip(totals[compared], *usual)
    return totals, expected, drift.dispersion


def _effects(
    totals: np.ndarray, seen: np.ndarray, past: Baseline, dispersion: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each location's log effect, the part of it that is ordinary, and the effect's variance.

    An ordinary effect is shrunk as by a gamma prior worth k = dispersion / variance cases, to
    (total + k) / (mean + k) (Clayton and Kaldor, 1987). That would leave a place that is always
    far out looking like an outbreak, so the prior is mixed with a flat one for the exceptional.
    """
    null, expected = past.null, past.expected
    variance = np.log1p(null.effect_variance) + expected.log_variance + 1e-9
    prior = dispersion / variance
    exceptional = special.expit((null.mid_score(totals, expected) ** 2 - EXCEPTIONAL**2) / 2)
    own, shrunk = (np.log((totals + k) / (expected.mean + k)) for k in (0.5, prior))
    error = (
        exceptional * dispersion / (totals + dispersion)
        + (1 - exceptional) * dispersion / (totals + prior)
        + exceptional * (1 - exceptional) * (own - shrunk) ** 2
    )
    ordinary = (1 - exceptional) * shrunk * seen
    return ordinary + exceptional * own * seen, ordinary, np.where(seen, error, variance)


def _median(ratios: np.ndarray) -> np.ndarray:
    """Each row's median. In an even number of ratios, a ratio of 1 has the casting vote."""
    number = np.isfinite(ratios).sum(axis=1)
    ordered = np.sort(np.column_stack([ratios, np.where(number % 2, np.nan, 1)]), axis=1)
    return ordered[np.arange(len(ratios)), number // 2]


def _exactly(mean: np.ndarray) -> Expectation:
    return Expectation(mean, np.zeros(len(mean))).moved(mean)
