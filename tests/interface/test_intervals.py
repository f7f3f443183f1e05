"""Intervals for new counts hold their share of the next day's."""

import numpy as np
import pandas as pd
import pytest
import square

import rstgam

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")


def split(**options):
    table = square.panel(locations=500, days=7, mean=30, **options)
    return table[table["day"] < 5], table[table["day"] >= 5]


def held(limits, table):
    return table["cases"].between(limits["lower"], limits["upper"]).mean()


@pytest.mark.parametrize("noise", [{}, {"size": 4}, {"lasting": 0.4}, {"hot": 25}])
def test_the_interval_holds_its_share_at_known_places_and_at_new_ones(noise):
    past, future = split(**noise)
    fit = square.fit(past)
    assert 0.87 < held(fit.predict_interval(future), future) < 0.94
    assert 0.87 < held(fit.predict_interval(future.drop(columns="place")), future) < 0.94
    assert 0.47 < held(fit.predict_interval(future, level=0.5), future) < 0.6


def test_a_known_place_keeps_its_own_level():
    past, future = split(lasting=0.4)
    fit = square.fit(past)
    known, new = fit.predict_interval(future), fit.predict_interval(future.drop(columns="place"))
    assert np.log(known["forecast"] / (future["mean"] * future["ratio"])).std() < 0.1
    assert (known["upper"] - known["lower"]).mean() < (new["upper"] - new["lower"]).mean() / 2
    assert known.index.equals(future.index)
    for same in (known["expected"], new["expected"], new["forecast"]):
        np.testing.assert_allclose(same, fit.predict(future))


def test_successes_stay_within_their_trials():
    table = square.panel(locations=500, days=6).assign(tests=60)
    table["cases"] = np.random.default_rng(1).binomial(60, 0.3 + 0.69 * table["x"])
    fit = square.fit(table[table["day"] < 4], family="binomial", exposure="tests")
    future = table[table["day"] >= 4]
    limits = fit.predict_interval(future)
    assert limits["upper"].max() == 60
    assert 0.88 < held(limits, future) < 0.97


def test_one_time_is_enough():
    table = square.panel(locations=500, days=2, mean=30)
    fit, future = square.fit(table[table["day"] == 0]), table[table["day"] == 1]
    assert 0.86 < held(fit.predict_interval(future), future) < 0.95


def test_a_missing_covariate_gives_no_interval_and_a_percentage_is_refused():
    table = square.panel()
    fit = square.fit(table)
    with pytest.warns(rstgam.DataWarning, match="'b' is missing"):
        limits = fit.predict_interval(table.head(2).assign(b=[np.nan, 0]))
    assert limits.isna().to_numpy().tolist() == [[True] * 4, [False] * 4]
    with pytest.raises(rstgam.InputError, match="between 0 and 1"):
        fit.predict_interval(table, level=90)


def test_a_place_that_the_fit_does_not_know_is_named():
    table = square.panel(hot=3).astype({"place": str})
    table["place"] = "Town " + table["place"]
    fit, row = square.model(table, family="poisson").solve(), table.head(1)
    pd.testing.assert_frame_equal(
        fit.predict_interval(row.assign(place="TOWN 0")), fit.predict_interval(row)
    )
    with pytest.warns(rstgam.DataWarning, match=r"not in the fit \(Twon 0\)"):
        misspelt = fit.predict_interval(row.assign(place="Twon 0"))
    pd.testing.assert_frame_equal(misspelt, fit.predict_interval(row.drop(columns="place")))
