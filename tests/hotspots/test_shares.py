import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special, stats

import rstgam
from rstgam.hotspots.expectation import Expectation
from rstgam.hotspots.null import Null

PLACES, TIMES, PLANTED = 200, 4, 5
MODEL = {
    "count": "hits",
    "exposure": "trials",
    "family": "binomial",
    "location": "place",
    "time": "time",
    "coords": ("x", "y"),
    "mesh": rstgam.Mesh.from_boundary(shapely.box(0, 0, 1, 1), 16),
}


def shares(share, trials, *, sd=0.0, growth=0.0, shift=lambda table: 0):
    random = np.random.default_rng(0)
    places = pd.DataFrame(random.random((PLACES, 2)), columns=["x", "y"]).rename_axis("place")
    places["effect"] = random.normal(0, sd, PLACES)
    table = places.reset_index().merge(pd.Series(range(TIMES), name="time"), how="cross")
    table["trials"] = np.ceil(random.exponential(trials, len(table))).astype(int)
    logit = special.logit(share) + table["x"] - 0.5 + table["effect"] + shift(table)
    chance = special.expit(logit + growth * (table["time"] - (TIMES - 1) / 2))
    return table.assign(hits=random.binomial(table["trials"], chance))


def planted(size):
    return lambda table: size * (table["place"] < PLANTED)


def expectation(trials, share, size):
    return Expectation(*np.outer([trials * share, 0, trials, 1], np.ones(size)))


@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
def test_tails_are_those_of_the_distributions_they_stand_for(share):
    trials, effects = 300, np.linspace(-5, 5, 401)
    totals, weights = np.arange(1.0, trials + 1), stats.norm.pdf(effects)
    size = (trials - 3) / 2
    chances = special.expit(special.logit(share) + 0.7 * effects)
    mixed = np.average(stats.binom.sf(totals[:, None] - 1, trials, chances), 1, weights)
    average = np.average(chances, weights=weights)
    variance = np.average((chances - average) ** 2, weights=weights)
    clumped = stats.betabinom.sf(totals - 1, trials, size * share, size * (1 - share))
    for null, mean, tail, tolerance in [
        (Null(1, 0), share, stats.binom.sf(totals - 1, trials, share), 1e-3),
        (Null(3, 0), share, clumped, 0.06),
        (Null(1, variance / (average * (1 - average)) ** 2), average, mixed, 0.2),
    ]:
        exact = stats.norm.isf(np.clip(tail, 0, 1))
        ours, compared = null.score(totals, expectation(trials, mean, trials)), abs(exact) < 4
        np.testing.assert_allclose(ours[compared], exact[compared], atol=tolerance)


def test_without_overdispersion_the_interval_is_clopper_and_pearsons():
    totals = np.array([0.0, 1, 12, 19, 20])
    limits = Null(1, 0).ratio_interval(totals, expectation(20, 0.5, 5), 0.95)
    exact = [stats.binomtest(int(total), 20).proportion_ci() for total in totals]
    np.testing.assert_allclose(np.transpose(limits) * 0.5, exact)


@pytest.mark.parametrize(
    ("share", "trials", "sd"), [(0.02, 60, 0.4), (0.3, 12, 0), (0.9, 500, 0.4), (0.5, 1e7, 0.4)]
)
def test_planted_places_are_found_and_alone_get_a_slack(share, trials, sd):
    fit = rstgam.fit(shares(share, trials, sd=sd, shift=planted(3)), **MODEL)
    for found in [set(fit.hotspots().index), set(fit.locations.query("flagged").index)]:
        assert len(found ^ set(range(PLANTED))) <= 1


@pytest.mark.parametrize("share", [0.02, 0.5, 0.95])
def test_p_values_are_uniform_under_overdispersion_and_a_trend_that_the_model_lacks(share):
    table = shares(share, 300, sd=0.4, growth=1.2)
    fit = rstgam.fit(table, **MODEL)
    tests, course = fit.hotspots(1).sort_index(), fit.time_course()
    assert 0.03 < (tests["p_value"] < 0.1).mean() < 0.15
    assert tests["q_value"].min() > 0.05
    assert fit.clusters().empty
    assert 0.25 < np.sqrt(fit.model.screener.detector._whole.null.effect_variance) < 0.5
    assert (course["expected"] < table["trials"]).all()
    np.testing.assert_allclose(course.groupby("location")["expected"].sum(), tests["expected"])


def test_a_late_rise_a_cluster_and_a_fall_are_found_near_the_ceiling():
    def shift(table):
        late = (table["place"] == 0) & (table["time"] == TIMES - 1)
        return 4 * late + 1.0 * table["place"].isin(group) - 2 * (table["place"] == 1)

    points = shares(0.85, 1).groupby("place").first()
    group = np.hypot(points["x"] - 0.5, points["y"] - 0.5).drop([0, 1]).nsmallest(8).index
    fit = rstgam.fit(shares(0.85, 2000, sd=0.1, shift=shift), **MODEL, slack="both")
    found = fit.hotspots()
    assert found.loc[0, "onset"] == TIMES - 1
    assert found.loc[1, "direction"] == "low"
    assert len(set(fit.clusters().loc[1, "locations"]) & set(group)) >= 6


@pytest.mark.parametrize(("share", "trials"), [(0.5, 1e-9), (0.0005, 10), (0.9995, 10)])
def test_single_trials_and_nearly_constant_outcomes_flag_nothing(share, trials):
    tests = rstgam.fit(shares(share, trials), **MODEL).hotspots(1)
    assert tests["q_value"].min() > 0.05
    assert np.isfinite(tests[["expected", "ratio_lower", "ratio_upper"]]).all(axis=None)


def test_masked_successes_are_tested_as_shares():
    table = shares(0.1, 40, shift=planted(2.5))
    masked = table["hits"].between(1, 4)
    table = table.assign(hits=table["hits"].mask(masked, 1), most=np.where(masked, 4, np.nan))
    found = rstgam.fit(table, **MODEL, upper="most").hotspots()
    assert len(set(found.index) ^ set(range(PLANTED))) <= 1


def test_a_fold_whose_places_mostly_have_no_trial_can_be_tested():
    fold = rstgam.Model(shares(0.5, 1e-9).query("time == 0"), **MODEL).thin(3)[0]
    assert fold.solve(1.0, 1.0).hotspots().empty


def test_a_history_and_shares_that_are_all_one_are_refused():
    table = shares(0.5, 10)
    with pytest.raises(rstgam.InputError, match="'hits' equals its trials"):
        rstgam.fit(table.assign(hits=table["trials"]), **MODEL)
    with pytest.raises(rstgam.InputError, match="history cannot be used with the binomial"):
        rstgam.fit(table.query("time > 1"), **MODEL, history=table.query("time <= 1"))
