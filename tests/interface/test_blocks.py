import pickle

import numpy as np
import pandas as pd
import pytest
import square
from scipy import special, stats

import rstgam
from rstgam import InputError

TABLE = square.panel(60, hot=3).assign(people=lambda table: 1.0 + table["place"] % 3)
TABLE["cases"] = np.random.default_rng(0).poisson(TABLE.eval("mean * ratio * people"))
GRIDS = {"roughness": [0.01, 0.3, 10], "sparsity": [1, 6, 30, 200]}


@pytest.fixture(scope="module")
def model():
    return square.model(TABLE, family="poisson", exposure="people")


def fit(**options):
    return square.fit(TABLE, family="poisson", exposure="people", **GRIDS | options)


def two_stages(model, weights=None):
    first = min((model.solve(0, value, weights) for value in GRIDS["sparsity"]), key=rstgam.bic)
    fits = (
        model.solve(value, first.sparsity, weights, start=first) for value in GRIDS["roughness"]
    )
    return min(fits, key=rstgam.ebic)


def test_the_blocks_make_the_published_fit(model):
    slacks = [two_stages(fold).locations["slack"] for fold in model.thin(3, seed=4)]
    by_hand, whole = two_stages(model, 3 / sum(slacks)), fit(tuning="published", seed=4)
    pd.testing.assert_frame_equal(by_hand.locations, whole.locations, rtol=1e-4)
    assert by_hand.edf == pytest.approx(whole.edf)
    assert whole.path.query("chosen")["criterion"].iloc[1] == pytest.approx(rstgam.ebic(by_hand))


def test_the_matrices_give_the_objective_and_the_criteria(model):
    one = model.solve(0.5, 8)
    z, s, rows = model.design_matrix, model.roughness_matrix, len(TABLE)
    mean = model.exposure * np.exp(z @ one.coefficients + one.slack[model.location_of_row])
    penalties = 0.25 * one.coefficients @ s @ one.coefficients + 8 * one.slack.sum()
    assert one.objective == pytest.approx(np.sum(mean - model.counts * np.log(mean)) + penalties)
    np.testing.assert_allclose(one.fitted, mean)
    np.testing.assert_allclose(z[:, model.parts["a"]], model.curve_basis("a"))

    loglik = stats.poisson.logpmf(model.counts, mean).sum()
    h = np.hstack([z, model.location_of_row[:, None] == one.slack.nonzero()[0]])
    penalty = np.pad(0.5 / rows * s, (0, h.shape[1] - len(s)))
    df = np.trace(np.linalg.solve(h.T @ h + penalty, h.T @ h))
    choose = np.log(special.binom(60 + len(s), df))
    assert (one.loglik, one.edf) == pytest.approx((loglik, df))
    assert rstgam.bic(one) == pytest.approx(np.log(rows) * np.count_nonzero(one.slack) - 2 * loglik)
    assert rstgam.ebic(one, rho=0.5) == pytest.approx(np.log(rows) * df + choose - 2 * loglik)


@pytest.mark.parametrize("exposure", [None, "people", "a"])
def test_a_fold_predicts_its_own_counts_and_can_be_saved(exposure, tmp_path):
    model = square.model(TABLE, family="poisson", exposure=exposure)
    folds = model.thin(2)
    assert sum(fold.data["cases"] for fold in folds).equals(model.data["cases"])
    folds[0].solve(1, 8).save(tmp_path / "fold")
    one = rstgam.load(tmp_path / "fold")
    assert one.fitted.sum() == pytest.approx(folds[0].counts.sum())
    np.testing.assert_allclose(one.predict(folds[0].data, slack=True), one.fitted)


def test_a_criterion_picks_the_lowest_of_all_pairs(model):
    def aic(one):
        return 2 * one.edf - 2 * one.loglik

    every = [model.solve(r, s) for r in GRIDS["roughness"] for s in GRIDS["sparsity"]]
    best, found = min(every, key=aic), fit(tuning=aic, folds=0)
    assert (found.roughness, found.sparsity) == (best.roughness, best.sparsity)
    assert len(found.path) == 12 and found.path["chosen"].sum() == 1
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_a_start_from_other_locations_gives_the_same_fit(model):
    other = square.model(TABLE[TABLE["place"] < 50], family="poisson", exposure="people")
    warm = model.solve(1, 8, start=other.solve(1, 8))
    np.testing.assert_allclose(warm.fitted, model.solve(1, 8).fitted, rtol=1e-5)


def test_a_weight_rule_gets_the_model():
    def rule(model):
        return 1 / model.solve(1, 8).locations["slack"].iloc[::-1] ** 2

    found = fit(weights=rule, tuning="published")
    pd.testing.assert_series_equal(
        found.locations["weight"], rule(found.model).sort_index(), check_names=False
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.solve(-1, 1), "roughness must be a number from 0"),
        (lambda model: model.solve(1, [1, 2]), "sparsity must be a number"),
        (lambda model: model.solve(1, 0), "sparsity must be above 0"),
        (lambda model: model.solve(1, 1, pd.Series([1.0])), "missing at 1, 2"),
        (lambda model: model.solve(1, 1, solver="sgd"), "solver must be one of"),
        (lambda model: model.solve(1, 1, start=[0, 0]), "start must be a fit of this model"),
        (lambda model: model.thin(0), "folds must be a whole number from 1"),
        (lambda model: model.curve_basis("b"), "'b' has no curve"),
        (lambda _: fit(tuning=lambda one: None), "must return one number, but gave None"),
        (lambda _: fit(tuning=lambda one: np.nan), "must return one number, but gave nan"),
        (lambda _: fit(tuning="cv"), "auto, published or a function"),
        (lambda _: fit(weights=lambda model: None), "returned None"),
    ],
)
def test_a_misused_block_says_how(model, call, message):
    with pytest.raises(InputError, match=message):
        call(model)
