"""What a location's own past says about its present.

The past is fitted like a window, and a location's ratio to that fit is its random effect. That
gives the window's baseline a level for each place. How far the region's level, the effect and the
latest changes carry over is left to the window's own counts, as more covariates.
"""

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Design, Groups, Problem
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.epidemic import shared_curve
from rstgam.hotspots.expectation import ENDLESS
from rstgam.hotspots.past import Past
from rstgam.tables.bases import Bases

MOST_BLOCKS = 6  # of the window's length; the oldest takes all the times that are left
FEW_CASES = 3  # by which a time or a block may always exceed the others
EXCEPTIONAL = 3.0  # from this score on, a past level is more likely exceptional than ordinary


def learn_levels(
    bases: Bases, window: Baseline, past: Past, cases: np.ndarray
) -> tuple[Known, np.ndarray]:
    """What the past's ``cases`` add to the baseline, and their means at the usual levels."""
    design, place, places = bases.design, past.place, len(bases.locations)
    coefficients, length = window.solution.coefficients, len(np.unique(bases.panel.times))
    level = np.exp(design.parts(coefficients)[0])
    effects, unseen = past.effects(bases, coefficients)
    mean = level[place] * past.panel.exposure * np.exp(effects)
    mean *= shared_curve(Groups(place), past.age, cases, mean, np.full(len(mean), ENDLESS))
    block = np.minimum(past.age // length, MOST_BLOCKS - 1)
    cases = _trimmed(place, block, cases, mean)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(place, values, places)

    # A place without a past lends its present to the fit, which then covers the whole map.
    totals, seen, mean = summed(cases), summed(mean) > 0, mean * cases.sum() / mean.sum()
    reference = np.where(seen, summed(mean), window.expected.mean)
    lent = np.where(seen, totals, design.groups.totals(bases.counts))
    by_place = Design(np.empty((places, 0)), Groups(np.arange(places)), design.invariant)
    before = fit_baseline(Problem(by_place, lent, exposure=reference / level), bases)
    regional = before.expected.mean / reference
    effect, ordinary, error = _effects(totals, seen, before)
    mean *= (regional * np.exp(effect))[place]

    prior = 2 * before.null.dispersion
    changes = [
        np.log((summed(cases * latest) + prior) / (summed(mean * latest) + prior))
        for latest in (past.age < times for times in {length, 1})
    ]
    bends = by_place @ (before.solution.coefficients * (bases.penalty > 0)[: by_place.width])
    columns = np.column_stack([bends, ordinary, *changes, unseen])
    factors = design.groups.spread(level * regional * np.exp(effect))
    return Known(factors, error, columns - columns.mean(axis=0)), mean


def _trimmed(
    place: np.ndarray, block: np.ndarray, cases: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """The cases without backlogs and outbreaks, wherever there are three to compare.

    A time is cut to the rest of its block or to its place's typical block, if that is more. A block
    is then cut to twice the typical one. A place with a single block is typical of the whole map.
    """
    cells = Groups(place * MOST_BLOCKS + block)
    totals, expected = cells.totals(cases), cells.totals(mean)
    ratios = pd.Series(totals / expected).groupby(place[cells.starts])
    blocks, highest = ratios.transform("size"), np.median((totals + 0.5) / expected)
    typical = expected * np.minimum(
        ratios.transform("median").to_numpy(), np.where(blocks > 1, np.inf, highest)
    )
    most = np.maximum(cells.spread(totals) - cases, cells.spread(typical)) + FEW_CASES
    cases = np.where(cells.spread(cells.sizes > 2), np.minimum(cases, most), cases)
    most = 2 * (typical + FEW_CASES)
    kept = np.where(blocks > 2, most / np.maximum(cells.totals(cases), most), 1)
    return cases * cells.spread(kept)


def _effects(
    totals: np.ndarray, seen: np.ndarray, past: Baseline
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each location's log effect, the part of it that is ordinary, and the effect's variance.

    An ordinary effect is shrunk as by a gamma prior worth k = dispersion / variance cases, to
    (total + k) / (mean + k) (Clayton and Kaldor, 1987). That would leave a place that is always
    far out looking like an outbreak, so the prior is mixed with a flat one for the exceptional.
    """
    null, expected, dispersion = past.null, past.expected, past.null.dispersion
    variance = np.log1p(null.effect_variance) + expected.log_variance + 1e-9
    prior = dispersion / variance
    exceptional = special.expit((null.mid_score(totals, expected) ** 2 - EXCEPTIONAL**2) / 2)
    own, shrunk = expected.log_ratio(totals), expected.log_ratio(totals, prior)
    error = (
        exceptional * dispersion / (totals + dispersion)
        + (1 - exceptional) * dispersion / (totals + prior)
        + exceptional * (1 - exceptional) * (own - shrunk) ** 2
    )
    ordinary = (1 - exceptional) * shrunk * seen
    return ordinary + exceptional * own * seen, ordinary, np.where(seen, error, variance)
