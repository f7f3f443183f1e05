import numpy as np
import pandas as pd
import pytest
import square
from scipy import stats

from rstgam.hotspots.expectation import ENDLESS, Expectation
from rstgam.hotspots.null import Null


def exactly(mean):
    return Expectation(mean, 0 * mean, 0 * mean + ENDLESS, 0 * mean + 1)


@pytest.mark.parametrize(("dispersion", "variance"), [(1, 0), (5, 0), (1, 0.1), (4, 0.3)])
@pytest.mark.parametrize(("mean", "total"), [(0.5, 6), (10, 4), (10, 35), (300, 400)])
def test_scores_match_numerical_integration(dispersion, variance, mean, total):
    effects = np.linspace(-9, 9, 4001)
    means = mean * np.exp(effects * np.log1p(variance) ** 0.5) / (1 + variance) ** 0.5
    given = (
        stats.poisson(means)
        if dispersion == 1
        else stats.nbinom(means / (dispersion - 1), 1 / dispersion)
    )
    tail = np.average(given.sf(total - 1), weights=stats.norm.pdf(effects))
    score = Null(dispersion, variance).score(np.array([total]), exactly(np.array([mean])))
    assert score[0] == pytest.approx(stats.norm.isf(tail), abs=0.06)


def test_the_two_dispersions_are_told_apart_despite_outliers():
    random = np.random.default_rng(0)
    mean = random.lognormal(4, 1.5, 20_000)
    totals = random.negative_binomial(mean * random.gamma(10, 0.1, len(mean)) / 3, 1 / 4)
    totals[:1000] = 20 * (totals[:1000] + 20)
    null = Null(1, 0.5)
    for _ in range(15):
        null = null.refined(totals, exactly(mean))
    assert (null.dispersion, null.effect_variance) == pytest.approx((4, 0.1), rel=0.08)


def test_mid_scores_match_the_poisson_mid_p_value():
    totals, mean = np.array([0.0, 1, 4, 30, 300]), np.array([3, 0.1, 4, 10, 400])
    mid = stats.poisson.sf(totals, mean) + stats.poisson.pmf(totals, mean) / 2
    scores = Null(1, 0).mid_score(totals, exactly(mean))
    np.testing.assert_allclose(scores, stats.norm.isf(mid), atol=1e-3)


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_hotspots_are_ranked_and_depend_on_neither_seed_nor_family():
    table = square.panel(400, hot=10, lasting=0.25)
    found = square.fit(table).hotspots()
    assert set(range(10)) <= set(found.index) and len(found) <= 12
    assert found["p_value"].is_monotonic_increasing and (found["q_value"] <= 0.05).all()
    assert ((found["ratio_lower"] < 6) & (found["ratio_upper"] > 6)).sum() >= 8
    pd.testing.assert_frame_equal(square.fit(table, seed=7, family="poisson").hotspots(), found)


def test_one_time_with_exposure():
    table = square.panel(days=1).assign(people=np.geomspace(100, 1, 150))
    table["cases"] = np.random.default_rng(0).poisson(
        table["mean"] * table["people"] * np.where(table.index == 99, 4, 1)
    )
    found = square.fit(table, time=None, exposure="people").hotspots()
    assert found.index.tolist() == [99] and found["ratio"][99] == pytest.approx(4, rel=0.2)


def test_a_backlog_shows_in_the_busiest_share_and_does_not_move_the_rest():
    table = square.panel(hot=1)
    clean = square.fit(table)
    table.loc[41, "cases"] = 10**7
    fit = square.fit(table)
    assert fit.converged and not fit.warnings and "Backlogs   1 of" in fit.summary()
    found = fit.hotspots()
    assert found.index.tolist() == [10, 0]
    assert found["busiest_share"][10] > 0.99 and found["busiest_share"][0] < 0.5
    np.testing.assert_allclose(fit.locations["expected"], clean.locations["expected"], rtol=0.03)
