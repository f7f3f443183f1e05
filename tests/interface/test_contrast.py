import numpy as np
import pytest
import square
import statsmodels.api as sm
import statsmodels.formula.api as smf

from rstgam import InputError


@pytest.fixture(scope="module")
def fit():
    return square.fit(square.panel())


def test_a_contrast_is_the_change_in_the_curve(fit):
    change, ends = fit.contrast("a", 0.1, 0.5), fit.curve("a", x=[0.1, 0.5])["estimate"]
    assert change["estimate"] == pytest.approx(ends[1] - ends[0])
    moved = fit.curve("a", x=[0.1, 0.5], reference=0.1)
    np.testing.assert_allclose(moved["pointwise_upper"], [0, change["upper"]], atol=1e-12)


def test_the_interval_holds_the_true_change():
    truth = (np.sin(1.5) - np.sin(0.3)) / 2
    models = (square.model(square.panel(seed=seed), family="poisson") for seed in range(40))
    changes = [model.solve(sparsity=100).contrast("a", 0.1, 0.5) for model in models]
    assert sum(change["lower"] < truth < change["upper"] for change in changes) >= 35


def test_a_contrast_of_one_unit_is_the_slope(fit):
    np.testing.assert_allclose(fit.contrast("b", 2, 3), fit.linear_effects().loc["b"])


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_the_surface_at_a_reference_matches_statsmodels():
    table = square.panel(1000)
    plane = {"roughness": 1e9, "slack": "none", "degree": 2, "family": "poisson"}
    fit = square.fit(table, smooth=[], linear=["b"], **plane)
    other = smf.glm("cases ~ x + y + b", table, family=sm.families.Poisson())
    other = other.fit(cov_type="cluster", cov_kwds={"groups": table["place"]})
    row, ours = np.array([1, 0.4, 0.6, 3]), fit.surface([[0.4, 0.6]], {"b": 3}).iloc[0]
    assert ours["estimate"] == pytest.approx(row @ other.params, abs=1e-5)
    error = np.sqrt(row @ other.cov_params() @ row)
    assert ours["standard_error"] == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize(("name", "low", "cause"), [("c", 0, "not in the fit"), ("a", None, "one")])
def test_a_contrast_needs_a_covariate_and_two_values(fit, name, low, cause):
    with pytest.raises(InputError, match=cause):
        fit.contrast(name, low, 0.5)
