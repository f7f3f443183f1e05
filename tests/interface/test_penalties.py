"""``rstgam.fit`` tunes a user's penalty, or refuses it at once."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam import core, plots

TABLE = square.panel(hot=4)
PAPER = {"family": "poisson", "tuning": "published"}
MCP = core.Concave(lambda slack, sparsity: sparsity * np.maximum(1 - slack / 0.5, 0))
POSITIVE = SimpleNamespace(value=np.sum, prox=lambda slack, step: np.maximum(slack - step, 0))


@pytest.fixture(scope="module")
def fit():
    return square.fit(TABLE, **PAPER, folds=0, penalty=MCP)


def test_mcp_leaves_large_slacks_unshrunk(fit):
    assert fit.converged and not fit.warnings
    hot = fit.locations.head(4)
    np.testing.assert_allclose(hot["slack"], np.log(hot["observed"] / hot["expected"]), atol=1e-6)


def test_the_weights_are_those_of_the_papers_thinning():
    lasso, mcp = (square.fit(TABLE, **PAPER, folds=2, penalty=one) for one in (None, MCP))
    pd.testing.assert_series_equal(mcp.locations["weight"], lasso.locations["weight"])


def test_it_follows_the_models_slack_family_weights_and_tuning():
    table = square.panel(hot=4, size=20)
    table.loc[table["place"] == 9, "cases"] //= 8
    weights = pd.Series([np.inf] + [1] * 149)
    options = {"slack": "both", "family": "negbin", "roughness": 1, "sparsity": [10, 20]}
    fit = square.fit(table, **options, weights=weights, tuning=rstgam.bic, penalty=MCP)
    assert fit.converged and np.sign(fit.slack[[0, 1, 9]]).tolist() == [0, 1, -1]


def test_every_candidate_converges_on_rare_counts():
    fit = square.fit(square.panel(mean=0.1, hot=3), **PAPER, folds=0, penalty=MCP)
    assert fit.path["converged"].all() and not fit.warnings


def test_a_failed_candidate_does_not_draw_advice_to_use_the_default_tuning(monkeypatch):
    monkeypatch.setattr("rstgam.core.solvers.MAX_TANGENTS", 8)
    with pytest.warns(rstgam.ConvergenceWarning, match="larger candidates"):
        square.fit(TABLE, **PAPER, folds=0, roughness=1, sparsity=[1, 60], penalty=MCP)


def test_it_refits_and_plots(fit):
    pd.testing.assert_frame_equal(fit.refit(TABLE).locations, fit.locations)
    for draw in (plots.surface, plots.curves, plots.flagged, plots.tuning_path):
        figure = draw(fit)
        assert figure.axes[0].has_data()
        plt.close(figure)


def test_a_saved_fit_keeps_its_numbers_and_says_what_it_lacks(fit, tmp_path):
    fit.save(tmp_path / "fit.rstgam")
    loaded = rstgam.load(tmp_path / "fit.rstgam")
    assert loaded.summary() == fit.summary() and "Concave(<lambda>)" in fit.summary()
    assert (loaded.objective, loaded.kkt, loaded.converged) == (fit.objective, fit.kkt, True)
    pd.testing.assert_frame_equal(loaded.locations, fit.locations)
    pd.testing.assert_frame_equal(loaded.curve("a"), fit.curve("a"))
    pd.testing.assert_frame_equal(loaded.predict_interval(TABLE), fit.predict_interval(TABLE))
    with pytest.raises(rstgam.InputError, match="penalty of your own"):
        loaded.refit(TABLE)


def test_value_and_prox_are_tuned_by_the_same_call():
    options = {**PAPER, "folds": 0, "sparsity": [15, 30, 60], "roughness": [1, 10]}
    own, lasso = (square.fit(TABLE, **options, penalty=one) for one in (POSITIVE, None))
    assert own.converged and (own.roughness, own.sparsity) == (lasso.roughness, lasso.sparsity)
    np.testing.assert_allclose(own.slack, lasso.slack, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": MCP}, 'use tuning="published"'),
        ({"penalty": POSITIVE, **PAPER}, "Use folds=0"),
        ({"penalty": MCP.slope, **PAPER}, r"core.Concave\(slope\)"),
    ],
)
def test_what_cannot_be_tuned_is_refused_before_the_table_is_read(options, message):
    with pytest.raises(rstgam.InputError, match=message):
        square.fit(pd.DataFrame(), **options)
