import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam.studies import horseshoe


@pytest.mark.parametrize("family", ["auto", "negbin"])
def test_outliers_get_slacks_and_leave_the_surface_alone(family):
    table = square.panel(hot=6)
    robust, plain = (
        square.fit(table, family=family, slack=slack) for slack in ("positive", "none")
    )
    truth = table.groupby("place")["mean"].sum()
    errors = [np.log(fit.locations["expected"] / truth).abs().mean() for fit in (robust, plain)]
    assert errors[0] < 0.02 and errors[1] > 5 * errors[0]
    np.testing.assert_allclose(robust.locations["slack"][:6], np.log(6), atol=0.15)
    assert robust.locations["flagged"].sum() <= 8 and not plain.locations["flagged"].any()


def test_the_default_penalties_are_a_minimum_of_reml():
    table = square.panel(300)
    table["cases"] = np.random.default_rng(1).poisson(
        table["mean"] * np.exp(np.sin(5 * table["y"]) + np.sin(9 * table["day"]) / 5)
    )
    fit = square.fit(table, slack="none")
    ridges, names = fit.model.smooths.ridges, fit.penalties.index

    def reml(name, factor):
        penalties = fit.penalties.to_numpy() * np.where(names == name, factor, 1)
        problem = fit.model.penalized_problem(penalties)
        solution = rstgam.core.solve(problem, penalties[0], penalty=fit.solution.penalty)
        return rstgam.core.smoothing.reml(solution, ridges, 1.0)

    for name in names:
        assert reml(name, 1) < min(reml(name, 1 / 3), reml(name, 3)) + 0.2, name
    assert fit.path.query("stage == 'roughness'")["chosen"].sum() == 1


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
@pytest.mark.filterwarnings("ignore:The final fit converged")
@pytest.mark.parametrize("tuning", ["auto", "published"])
def test_a_region_of_zeros_converges(tuning):
    table = square.panel(300)
    table.loc[table["x"] < 0.4, "cases"] = 0
    fit = square.fit(table, family="poisson", tuning=tuning, mesh=None, folds=1)
    assert fit.converged and fit.locations.query("x < 0.2")["expected"].max() < 1
    assert tuning == "published" or fit.path["converged"].all()


def test_published_tuning_tries_every_candidate_and_takes_the_smaller_on_a_tie():
    fit = square.fit(
        square.panel(), family="poisson", tuning="published", sparsity=[500, 900], folds=0
    )
    assert fit.sparsity == 500
    as_on_the_horseshoe = fit.path["roughness"] * horseshoe.mesh().extent ** 2
    assert as_on_the_horseshoe.round(2).tolist() == [0, 0, 0.1, 0.42, 1.73, 7.21, 30]
    assert "5 roughnesses from 0.00535 to 1.6" in " ".join(fit.summary().split())


def test_published_tuning_does_not_depend_on_the_maps_units():
    table, options = square.panel(hot=3), {"family": "poisson", "tuning": "published", "mesh": None}
    in_metres = table.assign(x=table["x"] * 3e5, y=table["y"] * 3e5)
    fits = square.fit(table, **options), square.fit(in_metres, **options)
    np.testing.assert_allclose(fits[0].fitted, fits[1].fitted, rtol=1e-4)


def test_given_weights_make_an_oracle():
    weights = pd.Series(np.where(np.arange(150) < 3, 0, np.inf))
    found = square.fit(square.panel(hot=3), weights=weights).locations
    assert found.index[found["flagged"]].tolist() == [0, 1, 2]
    np.testing.assert_allclose(
        (found["expected"] * np.exp(found["slack"]))[:3], found["observed"][:3]
    )


@pytest.mark.parametrize(
    ("noise", "family"), [({}, "poisson"), ({"size": 2}, "negbin"), ({"lasting": 0.3}, "negbin")]
)
def test_the_family_is_chosen_outliers_aside(noise, family):
    fit = square.fit(square.panel(hot=8, **noise))
    assert fit.family == family and "chosen because" in fit.summary() and not fit.warnings


def test_outliers_do_not_inflate_the_dispersion():
    assert square.fit(square.panel(600, hot=40, size=4)).size == pytest.approx(4, rel=0.12)


@pytest.mark.parametrize("noise", [{"size": 2}, {"lasting": 0.3}])
def test_poisson_on_overdispersed_counts_names_the_remedy(noise):
    with pytest.warns(rstgam.OverdispersionWarning, match='family="negbin"'):
        square.fit(square.panel(**noise), family="poisson")


@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_both_finds_a_place_that_stopped_reporting(family):
    table = square.panel(hot=2)
    table.loc[table["place"] == 50, "cases"] = 0
    fit = square.fit(table, slack="both", family=family)
    assert fit.hotspots()["direction"][[0, 1, 50]].tolist() == ["high", "high", "low"]
    assert np.sign(fit.locations["slack"][[0, 1, 50]]).tolist() == [1, 1, -1]
    assert 50 not in square.fit(table).hotspots().index


def test_sparsity_is_ignored_without_slack():
    assert square.fit(square.panel(), slack="none", sparsity=0).converged


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
@pytest.mark.parametrize("tuning", ["auto", "published"])
@pytest.mark.parametrize("noise", [{"mean": 1}, {"mean": 500}, {"size": 3}])
def test_candidates_that_stop_early_change_no_weight_and_no_choice(tuning, noise, monkeypatch):
    table = square.panel(hot=8, **noise)
    quick = square.fit(table, family="poisson", tuning=tuning)
    monkeypatch.setattr("rstgam.core.procedure.FOLD_TOLERANCE", 0)
    monkeypatch.setattr("rstgam.core.procedure.SEARCH_TOLERANCE", 0)
    exact = square.fit(table, family="poisson", tuning=tuning)
    np.testing.assert_allclose(
        1 / quick.locations["weight"], 1 / exact.locations["weight"], 0, 1e-4
    )
    pd.testing.assert_frame_equal(quick.path, exact.path, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_the_history_of_a_finished_candidate_begins_at_its_cold_start():
    table = square.panel(hot=8)
    tuned = square.fit(table, family="poisson", roughness=10, sparsity=2, folds=0).history
    solved = square.model(table, family="poisson").solve(10, 2).history
    np.testing.assert_allclose(tuned["objective"], solved["objective"])
    assert len(tuned) > 4 and tuned["seconds"].is_monotonic_increasing


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_neighbouring_outliers_bend_the_surface_little_more_than_if_they_were_left_out():
    errors = []
    for seed in range(3):
        table = square.panel(locations=500, seed=seed, mean=3)
        distance = [np.hypot(table["x"] - at, table["y"] - at) for at in (0.25, 0.75)]
        hot = np.any([one <= one.nsmallest(4 * 12).max() for one in distance], axis=0)
        table["cases"] += np.random.default_rng(seed).poisson(15 * hot)
        fits = square.fit(table), square.fit(table[~hot], slack="none")
        clean = table.assign(a=table["a"].clip(*table.loc[~hot, "a"].agg(["min", "max"])))
        errors.append([np.mean(np.log(fit.predict(clean) / table["mean"]) ** 2) for fit in fits])
    ours, told = np.mean(errors, axis=0)
    assert ours < 2 * told


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_a_poisson_that_is_asked_for_is_not_overruled_by_the_test():
    table = square.panel(lasting=0.4)
    asked, chosen = (square.fit(table, family=name).slack > 0 for name in ("poisson", "auto"))
    assert asked.sum() > 30 and chosen.sum() < 3
