"""The rivals of notebook 17 solve their own equations, and the verdicts follow the stated rule."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import rstgam
from catalog import rivals
from compendium.definitions import definitions
from rstgam import core
from rstgam.studies import horseshoe


@pytest.fixture(scope="module")
def notebook():
    return definitions("17_rivals", {"locations": 300})


@pytest.fixture(scope="module")
def model(notebook):
    study = notebook.STUDY | {"mesh": horseshoe.mesh(30), "degree": 2}
    return rstgam.Model(notebook.simulate(0, groups=15), **study, family="poisson", slack="none")


def log_mean(notebook, model, rule):
    fit = notebook.iterate(model, rule, model.solve(roughness=100).coefficients, 3.0)
    assert fit.converged
    return model.design @ fit.coefficients


def test_the_full_run_has_every_kind(notebook):
    assert rivals.STUDY.full["kinds"] == list(notebook.KINDS)


@pytest.mark.parametrize(
    ("kind", "places", "rows"),
    [("no outliers", 0, 0), ("3 groups of 15", 45, 225), ("50 for one day", 50, 50)],
)
def test_the_outliers_are_as_many_as_their_name_says(notebook, kind, places, rows):
    odd = notebook.KINDS[kind](0).query("true_slack != 0")
    assert (odd["location"].nunique(), len(odd)) == (places, rows)


def test_the_poisson_rival_is_nst_gam(notebook, model):
    expected = np.log(model.solve(roughness=3.0).fitted)
    assert log_mean(notebook, model, notebook.poisson) == pytest.approx(expected, abs=1e-3)


def test_the_negative_binomial_rival_maximises_its_likelihood(notebook, model):
    eta = log_mean(notebook, model, notebook.negative_binomial)

    def loss(size):
        return -stats.nbinom.logpmf(model.counts, size, size / (size + np.exp(eta))).sum()

    family = core.NegativeBinomial(optimize.minimize_scalar(loss, bounds=(0.1, 100)).x)
    expected = core.solve(replace(model.problem, family=family), 3.0, penalty=core.Lasso(np.inf))
    assert eta == pytest.approx(expected.eta, abs=5e-3)


@pytest.mark.parametrize("mean", [0.05, 1.0, 7.3, 60.0])
def test_hubers_score_is_unbiased_and_bounded(notebook, mean):
    counts = np.arange(300)
    score, _ = notebook.huber(counts, np.full(300, mean), core.Groups(np.zeros(300)))
    assert score @ stats.poisson.pmf(counts, mean) == pytest.approx(0, abs=1e-12)
    assert score[-1] == pytest.approx(score[-100])


def test_the_random_effect_finds_a_known_variance(notebook):
    random, places = np.random.default_rng(0), core.Groups(np.arange(10_000) // 5)
    mean = np.full(10_000, 10.0)
    counts = random.poisson(mean * places.spread(np.exp(random.normal(0, 0.5, 2000))))
    score, _ = notebook.random_effect(counts, mean, places)
    effects = np.log(places.totals(counts - score) / 50)
    assert effects.std() / places.totals(score).std() == pytest.approx(0.25, rel=0.1)


def test_a_rival_reaches_one_roughness_from_either_side(notebook, model):
    start = model.solve(roughness=100).coefficients
    low, high = (notebook.iterate(model, notebook.huber, start, r, tune=True) for r in [0.1, 100])
    assert low.roughness == pytest.approx(high.roughness, rel=0.1)


def test_a_rival_tunes_its_roughness_to_near_the_best(notebook):
    table = notebook.simulate(0, groups=0)
    scores = notebook.score(notebook.RIVALS["NST-GAM"](table, 0), table)
    assert scores["hindsight"] <= scores["error"] < 1.2 * scores["hindsight"]


def test_one_better_rival_is_a_loss_and_a_gap_within_chance_a_tie(notebook):
    level = np.geomspace(1, 100, 20)
    noise = np.tile([0.8, 1.3], 10)
    huber = {"won": 1.01, "tied": noise, "lost": 0.99}
    rows = [
        pd.DataFrame({"scenario": kind, "method": method, "error": level * factor})
        for kind in huber
        for method, factor in {"default": 1, "NST-GAM": 9, "Huber": huber[kind]}.items()
    ]
    scores = pd.concat(rows).reset_index(names="replicate").eval("hindsight = error / 2")
    found = notebook.standings(notebook.judge(scores)).groupby("tuning")["verdict"].agg(list)
    assert found.to_dict() == {"own": ["wins", "ties", "loses"], "hindsight": ["loses"] * 3}
    assert set(notebook.judge(scores.query("replicate < 19"))["verdict"]) == {"not judged"}
