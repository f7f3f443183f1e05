"""What a researcher builds on: other estimates, other counts and other penalties."""

import inspect

import numpy as np
import pandas as pd
import pytest
import square
from scipy import stats

import rstgam
from rstgam import core

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
TABLE = square.panel(hot=5)


class Positive:
    """The paper's penalty, of which the solver knows only these two methods."""

    def value(self, slack):
        return slack.sum()

    def prox(self, slack, step):
        return np.maximum(slack - step, 0)


@pytest.fixture(scope="module")
def model():
    return square.model(TABLE, family="poisson")


@pytest.fixture(scope="module")
def fit():
    return square.fit(TABLE)


def test_a_penalty_needs_only_value_and_prox(model):
    own, lasso = model.solve(penalty=Positive()), model.solve()
    assert own.converged and own.objective == pytest.approx(lasso.objective, rel=1e-8)
    np.testing.assert_allclose(own.slack, lasso.slack, atol=1e-4)


def test_a_fit_from_estimates_computes_whether_they_converged(model):
    solved = model.solve()
    same, other = (
        model.fit_from(solved.coefficients + off, solved.slack, 1, 8) for off in (0, 0.01)
    )
    assert same.converged and not other.converged and other.objective > solved.objective
    np.testing.assert_allclose(same.predict(TABLE, slack=True), solved.fitted)
    with pytest.raises(rstgam.InputError, match="coefficients"):
        model.fit_from(solved.coefficients[1:], solved.slack)


def test_estimates_without_penalties_are_not_judged(model, tmp_path):
    solved = model.solve(roughness=30, sparsity=20)
    fit = model.fit_from(solved.coefficients, solved.slack)
    fit.save(tmp_path / "fit.rstgam")
    for one in (fit, rstgam.load(tmp_path / "fit.rstgam")):
        assert one.converged is None and np.isnan(one.kkt)
        assert "not judged" in one.summary() and "NOT" not in one.summary()


def test_aic_charges_for_covariates_of_pure_noise_and_bic_does_not():
    gaps = []
    for seed in range(5):
        table = square.panel(seed=seed)
        table[["c", "d"]] = np.random.default_rng(100 + seed).random((len(table), 2))
        true, noisy = (
            square.model(table, smooth=smooth, family="poisson", slack="none").solve(roughness=0)
            for smooth in (["a"], ["a", "c", "d"])
        )
        gaps.append([one(noisy) - one(true) for one in (rstgam.aic, rstgam.bic)])
    assert rstgam.aic(true) == pytest.approx(2 * len(true.coefficients) - 2 * true.loglik)
    assert np.mean(gaps, axis=0)[0] > 0 > np.max(gaps, axis=0)[1]


def test_aic_counts_effective_coefficients_and_slacks(model):
    fit, z = model.solve(roughness=5), model.design_matrix
    h = np.hstack([z, np.eye(len(fit.slack))[model.location_of_row][:, fit.slack != 0]])
    information = h.T * fit.fitted @ h
    bending = np.pad(5 * model.roughness_matrix, (0, np.count_nonzero(fit.slack)))
    edf = np.trace(np.linalg.solve(information + bending, information))
    assert rstgam.aic(fit) == pytest.approx(2 * edf - 2 * fit.loglik)
    assert rstgam.aic(fit.solution) == pytest.approx(rstgam.aic(fit))


def test_weights_may_be_a_list(model):
    assert model.solve(weights=[np.inf] + [1] * 149).slack[:2].astype(bool).tolist() == [0, 1]


def test_the_estimates_cannot_be_changed_but_attributes_can_be_added(model):
    fit = model.solve()
    with pytest.raises(AttributeError, match="fit_from"):
        fit.coefficients = fit.coefficients + 1
    with pytest.raises(ValueError, match="read-only"):
        fit.slack[0] = 0
    fit.label = "mine"
    assert fit.label == "mine"


def test_the_loglik_is_that_of_the_fitted_means_despite_a_backlog():
    table = square.panel()
    table.loc[7, "cases"] += 900
    fit = square.fit(table)
    assert fit.family == "poisson"
    assert fit.loglik == pytest.approx(stats.poisson.logpmf(fit.data["cases"], fit.fitted).sum())


def test_the_warning_about_a_pole_is_kept():
    table = TABLE.assign(x=TABLE["x"] * 360 - 180, y=TABLE["y"] * 180 - 90)
    with pytest.warns(rstgam.DataWarning) as raised:
        fit = square.fit(table, lonlat=True, mesh=None)
    assert {str(one.message) for one in raised} == set(fit.warnings)


@pytest.mark.parametrize("size", [None, 3])
def test_simulated_counts_have_the_fits_mean_and_variance(size):
    fit = square.fit(square.panel(hot=5, size=size))
    drawn = np.array([fit.simulate(seed)["cases"] for seed in range(20)])
    scores = (drawn - fit.fitted) / np.sqrt(fit.fitted + fit.fitted**2 / fit.size)
    assert abs(scores.mean()) < 0.03 and scores.std() == pytest.approx(1, abs=0.04)
    pd.testing.assert_frame_equal(fit.simulate(3), fit.data.assign(cases=drawn[3]))


def test_a_refit_is_the_same_call_and_keeps_the_bases_for_new_counts(fit):
    drawn = fit.simulate()
    again = fit.refit(drawn)
    assert again.model.design is fit.model.design
    pd.testing.assert_frame_equal(again.locations, square.fit(drawn).locations)
    other = square.panel(locations=90, seed=4)
    pd.testing.assert_frame_equal(fit.refit(other).locations, square.fit(other).locations)


@pytest.mark.parametrize("options", [{}, {"tuning": "published", "family": "poisson", "seed": 3}])
def test_a_saved_fit_refits(options, tmp_path):
    fit = square.fit(TABLE, **options)
    fit.save(tmp_path / "fit.rstgam")
    drawn = fit.simulate()
    again = rstgam.load(tmp_path / "fit.rstgam").refit(drawn)
    pd.testing.assert_frame_equal(again.locations, fit.refit(drawn).locations)


def test_a_call_that_cannot_be_stored_says_so_when_it_is_wanted(model, tmp_path):
    model.solve(penalty=Positive()).save(tmp_path / "fit.rstgam")
    with pytest.raises(rstgam.InputError, match="no call to repeat"):
        rstgam.load(tmp_path / "fit.rstgam").refit(TABLE)


def test_an_arrow_table_predicts_as_a_dataframe_does(fit):
    arrow = pytest.importorskip("pyarrow").Table.from_pandas(TABLE)
    pd.testing.assert_series_equal(fit.predict(arrow, slack=True), fit.predict(TABLE, slack=True))
    pd.testing.assert_frame_equal(fit.predict_interval(arrow), fit.predict_interval(TABLE))
    pd.testing.assert_frame_equal(fit.refit(arrow).locations, fit.locations)


def public_calls():
    """Not a family's methods, whose parameters are alike and stand once, in ``Family``."""
    for module in (rstgam, core):
        for thing in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(thing):
                yield thing
            elif inspect.isclass(thing) and not issubclass(thing, Exception | core.Family):
                members = inspect.getmembers(thing, inspect.isfunction)
                yield from (one for label, one in members if not label.startswith("_"))


def test_every_public_call_documents_its_parameters():
    lacking = {
        call.__qualname__
        for call in public_calls()
        for name in inspect.signature(call).parameters.keys() - {"self"}
        if name not in (inspect.getdoc(call) or "").partition("Parameters\n")[2]
    }
    assert not ", ".join(lacking)
