"""Synthetic lasting differences between places that are not normal, and no history."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import square
from scipy import special

import rstgam
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.expectation import ENDLESS, Expectation
from rstgam.hotspots.null import Null
from rstgam.hotspots.tails import allow_for_heavy_tails

PLACES, DAYS, PLANTED, SD = 1500, 4, 30, 0.3


def under_reporting(random, size):
    reported = np.where(random.random(size) < 0.05, random.uniform(0.05, 0.6, size), 1)
    reported[:PLANTED] = 1
    return random.normal(0, SD, size) + np.log(reported)


EFFECTS = {  # on the log scale
    "Laplace": lambda random, size: random.laplace(0, SD / np.sqrt(2), size),
    "Student": lambda random, size: SD / np.sqrt(2) * random.standard_t(4, size),
    "skewed upwards": lambda random, size: random.gamma(4, SD / 2, size) - 2 * SD,
    "normal": lambda random, size: random.normal(0, SD, size),
    "gamma": lambda random, size: np.log(random.gamma(1 / SD**2, SD**2, size)),
    "under-reporting": under_reporting,
}


def flagged(law, seed, planted=0, family="auto", sizes_sd=0.5, slack="none"):
    """The hotspots of a map with totals near 120, whose first places are sixfold."""
    random = np.random.default_rng([seed, 1])
    table = square.panel(PLACES, DAYS, seed)
    effects = EFFECTS[law](random, PLACES) + np.log(6) * (np.arange(PLACES) < planted)
    table["people"] = np.ceil(random.lognormal(np.log(150), sizes_sd, PLACES)).repeat(DAYS)
    if family == "binomial":
        chance = special.expit(special.logit(0.2) + effects).repeat(DAYS)
        table["cases"] = random.binomial(table["people"].astype(int), chance)
    else:
        table["cases"] = random.poisson(0.2 * table["people"] * np.exp(effects).repeat(DAYS))
    options = {"exposure": "people", "family": family, "slack": slack, "mesh": square.MESH}
    tests = rstgam.Model(table, **square.COLUMNS, **options).screener.detector.tests
    return tests.index[tests["q_value"] <= 0.05]


@pytest.mark.parametrize(
    ("law", "options"),
    [
        ("Laplace", {}),
        ("Student", {}),
        ("gamma", {}),
        ("Laplace", {"family": "binomial"}),
        ("Laplace", {"sizes_sd": 0}),
        ("Laplace", {"slack": "both"}),
    ],
)
def test_a_long_tail_of_ordinary_places_is_not_flagged(law, options):
    assert np.mean([len(flagged(law, seed, **options)) for seed in range(3)]) <= 2


def test_an_upward_skew_is_learnt_on_most_maps():
    """Not on all: with no long lower tail to confirm it, it can pass for many small hotspots."""
    assert np.median([len(flagged("skewed upwards", seed)) for seed in range(3)]) <= 2


@pytest.mark.parametrize("law", ["Laplace", "Student"])
def test_sixfold_places_are_found_among_heavy_tails(law):
    runs = [flagged(law, seed, PLANTED) for seed in range(4)]
    assert np.mean([np.sum(places < PLANTED) for places in runs]) >= 0.95 * PLANTED
    assert np.mean([np.sum(places >= PLANTED) for places in runs]) <= 6


def known_means(law, ratio=1.0):
    """Totals, their exact expectation, and the null that is estimated from them."""
    random = np.random.default_rng(0)
    mean = random.lognormal(np.log(120), 0.5, PLACES)
    effects = EFFECTS[law](random, PLACES) + np.log(ratio) * (np.arange(PLACES) < PLANTED)
    totals = random.poisson(mean * np.exp(effects - SD**2 / 2)).astype(float)
    expected = Expectation(mean, np.zeros(PLACES), np.full(PLACES, ENDLESS), np.ones(PLACES))
    null = Null(1, SD**2)
    for _ in range(5):
        null = null.refined(totals, expected)
    return totals, expected, null


def before_and_after(totals, expected, null):
    scores = null.mid_score(totals, expected)
    return scores, allow_for_heavy_tails(scores, totals, expected, null)


@pytest.mark.parametrize("ratio", [1, 3, 6])
@pytest.mark.parametrize("law", ["normal", "gamma", "under-reporting"])
def test_neither_hotspots_nor_a_long_lower_tail_lower_a_score(law, ratio):
    before, after = before_and_after(*known_means(law, ratio))
    np.testing.assert_allclose(after, before, rtol=0.01)


def test_the_scores_turn_on_neither_rounding_nor_the_order_of_the_places():
    totals, expected, null = known_means("Laplace")
    before, after = before_and_after(totals, expected, null)
    assert after.max() < before.max() - 1 and (np.abs(after) <= np.abs(before)).all()

    nudged = expected.shifted(np.random.default_rng(1).normal(0, 1e-7, PLACES))
    np.testing.assert_allclose(before_and_after(totals, nudged, null)[1], after, atol=1e-5)
    backwards = before_and_after(totals[::-1], expected.at(np.arange(PLACES)[::-1]), null)[1]
    np.testing.assert_allclose(backwards[::-1], after, atol=1e-8)


def test_places_of_one_size_give_all_their_excess_variance_to_the_effect():
    ones = np.ones(PLACES)
    expected = Expectation(100 * ones, 0 * ones, ENDLESS * ones, ones)
    moved = Null(5, 0.01).with_less_dispersion(expected, 2)
    assert (moved.dispersion, moved.effect_variance) == pytest.approx((1, 0.05))


def test_a_place_that_is_judged_against_its_own_past_keeps_its_score():
    totals, expected, null = known_means("Laplace")
    alone = Comparison(totals, expected, null, np.zeros(PLACES), SimpleNamespace(null=null))
    assert alone.scores.max() < alone.normal_effect_scores.max() - 1
    with_history = replace(alone, has_history=True)
    np.testing.assert_array_equal(with_history.scores, alone.normal_effect_scores)


def test_a_place_far_out_in_a_heavy_tail_gets_a_slack_though_it_is_no_hotspot():
    table = square.panel(PLACES, DAYS)
    random = np.random.default_rng(0)
    table["cases"] = random.poisson(30 * np.exp(EFFECTS["Laplace"](random, PLACES)).repeat(DAYS))
    fit = rstgam.fit(table, **square.COLUMNS, mesh=square.MESH)
    assert np.count_nonzero(fit.slack) >= len(fit.hotspots()) + 5
