"""Penalized curves and the effect of time, where one seed settles them. Notebook 23 has rates."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam.studies import horseshoe

MONDAY = pd.Timestamp("2024-01-01")


def epidemic(course, days, locations=100, seed=0):
    table = square.panel(locations, days, seed)
    table["mean"] *= course(table["day"])
    return table.assign(cases=np.random.default_rng(seed).poisson(table["mean"]))


def dated(days):
    return MONDAY + pd.to_timedelta(days, "D")


@pytest.fixture(scope="module")
def weekly():
    table = epidemic(lambda day: 1.05**day * np.where(day % 7 == 6, 0.3, 1), days=21)
    table["day"] = dated(table["day"])
    last = table["day"] == table["day"].max()
    return square.fit(table[~last]), table[last]


def test_growth_is_not_put_down_to_a_places_own_earlier_cases():
    steps = iter(range(-2, 3))
    table = horseshoe.simulate(
        7,
        locations=600,
        outliers=0,
        noise=lambda random, mean: random.poisson(mean * np.exp(0.3 * next(steps))),
    )
    study = horseshoe.COLUMNS | {"mesh": horseshoe.mesh(), "degree": 2}
    default, paper = (
        rstgam.fit(table, **study, time_effect=one).curve("x4") for one in (True, False)
    )
    truth = 0.1 * (default["x"] - table["x4"].mean())
    assert truth.between(default["lower"], default["upper"]).all()
    assert np.polyfit(paper["x"], paper["estimate"], 1)[0] > 0.25


def test_a_trend_and_weekdays_are_no_overdispersion_and_are_carried_forward(weekly):
    fit, sunday = weekly
    limits = fit.predict_interval(sunday)
    assert fit.family == "poisson" and fit.converged
    assert fit.predict(sunday).sum() == pytest.approx(sunday["mean"].sum(), rel=0.05)
    assert sunday["cases"].between(limits["lower"], limits["upper"]).mean() > 0.85


def test_the_parts_add_up_to_the_fitted_means(weekly):
    fit = weekly[0]
    place = fit.locations.loc[fit.data["place"]].eval("surface + slack").to_numpy()
    np.testing.assert_allclose(np.exp(place + fit.effects().sum(axis=1)), fit.fitted)
    np.testing.assert_allclose(fit.predict(fit.data, slack=True), fit.fitted)
    by_time = fit.effects()["time_effect"].groupby(fit.residuals()["time"]).first()
    np.testing.assert_allclose(by_time, fit.time_effect()["estimate"])


def test_times_are_read_in_any_spelling_and_an_unknown_one_is_the_average(weekly):
    fit, sunday = weekly
    expected, timeless = fit.predict(sunday), fit.predict(sunday.drop(columns="day"))
    np.testing.assert_allclose(fit.predict(sunday.assign(day="2024-01-21")), expected)
    with pytest.warns(rstgam.DataWarning, match="took the average effect of time"):
        mixed = fit.predict(sunday[:2].assign(day=["2024-01-21", "soon"]))
    np.testing.assert_allclose(mixed, [expected.iloc[0], timeless.iloc[1]])


def test_each_part_of_time_shrinks_to_nothing_where_the_counts_lack_it():
    fit = square.fit(square.panel(days=28))
    assert fit.time_effect()["estimate"].abs().max() < 0.02
    assert fit.edf < square.fit(fit.data, time_effect=False).edf + 5


def test_covariates_stand_in_for_the_parts_of_time_that_they_give(weekly):
    table = weekly[0].data.assign(weekday=lambda rows: rows["day"].dt.day_name())
    fit = square.fit(table, linear=["b", "weekday"])
    assert "trend" in fit.penalties and "weekdays" not in fit.penalties
    sunday = fit.linear_effects().loc["weekday: Sunday vs Friday"]
    assert sunday["lower"] < np.log(0.3) < sunday["upper"] < sunday["lower"] + 0.3
    with pytest.raises(rstgam.InputError, match="no effect of time"):
        square.fit(table[table["day"] < dated(7)], linear=["weekday"]).time_effect()


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
def test_places_that_join_a_rising_wave_late_are_no_region():
    table = epidemic(lambda day: np.exp(0.3 * day) / 5, days=12)
    table["cases"] = np.random.default_rng(1).poisson(table["mean"] / np.exp(table["x"]))
    table = table[(table["x"] < 0.7) | (table["day"] > 5)]
    assert square.fit(table).regions().empty
    assert len(square.fit(table, time_effect=False).regions())


def test_a_skewed_covariate_with_no_effect_stays_near_0_on_sparse_counts():
    random, table = np.random.default_rng(3), square.panel(300, days=7)
    table["a"], table["cases"] = (
        random.lognormal(size=300)[table["place"]],
        random.poisson(0.1, 2100),
    )
    assert square.fit(table, knots=4).curve("a")["estimate"].abs().max() < 1


def test_many_curves_do_not_saturate_a_small_map():
    table, names = square.panel(60, lasting=0.3), [f"z{number}" for number in range(14)]
    table[names] = np.random.default_rng(0).lognormal(size=(60, 14))[table["place"]]
    fit = square.fit(table, smooth=["a", *names], knots=4)
    assert fit.converged and fit.edf < 30 and not fit.warnings


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
@pytest.mark.parametrize(
    "further", [{"a": [1, 2, 4]}, {"x": [1, 2, 4]}, {"day": dated([21, 70, 210])}]
)
def test_intervals_widen_with_the_distance_from_the_data(weekly, further):
    fit, sunday = weekly
    limits = fit.predict_interval(sunday.iloc[[0] * 3].assign(**further).drop(columns="place"))
    if "day" in further:  # the counts' own noise shrinks as the epidemic grows
        limits = limits[1:]
    assert (np.diff((limits["upper"] - limits["lower"]) / limits["expected"]) > 0).all()


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
def test_far_from_the_data_the_errors_are_as_large_as_what_is_missed(weekly):
    fit = weekly[0]
    assert fit.surface([[50, 0.5]])["standard_error"].item() == pytest.approx(49, rel=0.3)
    assert fit.curve("a", x=[1, 2])["standard_error"].round().tolist() == [0, 1]


@pytest.mark.parametrize(
    "options", [{"tuning": "published"}, {"roughness": 1}, {"tuning": rstgam.bic, "folds": 0}]
)
def test_the_papers_tunings_fit_the_papers_model(options):
    fit = square.fit(square.panel(60), family="poisson", **options)
    assert fit.penalties.index.tolist() == ["surface"] and fit.problem is fit.model.problem


def test_a_default_fits_model_still_solves_the_papers_problem():
    fit = square.fit(square.panel(hot=3), family="poisson")
    solved = fit.model.solve(start=fit)
    same = square.model(fit.data, family="poisson").solve()
    np.testing.assert_allclose(solved.fitted, same.fitted, rtol=1e-5)


def test_a_long_window_does_not_cost_rows_times_times():
    table = epidemic(lambda day: np.exp(np.sin(day / 30)), days=300, locations=400)
    tracemalloc.start()
    fit = square.fit(table, family="poisson")
    fit.predict_interval(table[:20_000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(table) * 300 / 2


def test_a_weekend_in_a_short_window_is_not_carried_into_monday():
    table = square.panel(60, days=10)
    table["cases"] = np.random.default_rng(0).poisson(np.where(table["day"] % 7 < 2, 15, 30))
    table["day"] = pd.Timestamp("2024-01-06") + pd.to_timedelta(table["day"], "D")
    monday = table["day"] == table["day"].max()
    fit = square.fit(table[~monday], smooth=[], linear=[])
    assert fit.predict(table[monday]).mean() == pytest.approx(30, rel=0.1)


def test_a_policy_at_the_peak_of_a_wave_is_not_blamed_for_it():
    table, days, held = square.panel(30, days=14), np.arange(14), 0
    table["policy"] = table["day"].between(5, 8).astype(float)
    for seed in range(40):
        random = np.random.default_rng(seed)
        wave = 1.4 * np.exp(-(((days - 6.5) / 3) ** 2)) + random.normal(0, 0.1, 14)
        table["cases"] = random.poisson(10 * np.exp(wave[table["day"]]))
        effect = square.fit(table, smooth=[], linear=["policy"], degree=2).linear_effects().iloc[0]
        held += effect["lower"] <= 0 <= effect["upper"]
    assert held >= 36


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
def test_places_with_few_times_are_no_hotspots():
    table, flagged = square.panel(200, days=24).query("x < 0.8 or day < 2"), 0
    for seed in range(10):
        random = np.random.default_rng(seed)
        cases = random.poisson(random.gamma(5, 20, len(table)))
        flagged += len(square.fit(table.assign(cases=cases), smooth=[], linear=[]).hotspots())
    assert flagged <= 2
