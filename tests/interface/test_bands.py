import numpy as np
import pytest
import square
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import rstgam
from rstgam.interface.bands import _joint_tail

PLANE = {"roughness": 1e9, "slack": "none", "degree": 2}  # so that statsmodels has the same model


@pytest.fixture(scope="module")
def table():
    table = square.panel(1500, size=3, lasting=0.2)
    return table.assign(
        people=np.linspace(1, 1.5, len(table)), weekday=table["day"].map("mtwf".__getitem__)
    )


def clustered(formula, table, family):
    model = smf.glm(formula, table, family=family, exposure=table["people"])
    return model.fit(cov_type="cluster", cov_kwds={"groups": table["place"]}, tol=1e-12)


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_estimates_and_errors_match_statsmodels(table, family):
    fit = square.fit(
        table, smooth=[], linear=["a", "b", "weekday"], exposure="people", family=family, **PLANE
    )
    same = (
        sm.families.Poisson()
        if family == "poisson"
        else sm.families.NegativeBinomial(alpha=1 / fit.size)
    )
    other = clustered("cases ~ x + y + a + b + weekday", table, same)
    ours = fit.linear_effects().loc[["a", "b", "weekday: m vs f"]]
    names = ["a", "b", "weekday[T.m]"]
    np.testing.assert_allclose(ours["estimate"], other.params[names], atol=1e-6)
    np.testing.assert_allclose(ours["standard_error"], other.bse[names], rtol=0.02)
    np.testing.assert_allclose(fit.predict(table), other.fittedvalues, rtol=1e-5)

    row = other.model.exog.mean(axis=0)  # the surface holds the covariates' mean effect
    row[[other.model.exog_names.index(name) for name in "xy"]] = 0.9, 0.2
    surface = fit.surface([[0.9, 0.2]]).iloc[0]
    assert surface["estimate"] == pytest.approx(row @ other.params, abs=1e-5)
    assert surface["standard_error"] == pytest.approx(
        (row @ other.cov_params() @ row) ** 0.5, rel=0.02
    )


def test_the_size_matches_statsmodels():
    table = square.panel(1500, size=3)
    other = smf.negativebinomial("cases ~ x + y + bs(a, df=5) + b", table).fit(disp=0, maxiter=300)
    assert square.fit(table, family="negbin", **PLANE).size == pytest.approx(
        1 / other.params["alpha"], rel=0.04
    )


def test_a_curves_errors_match_statsmodels(table):
    fit = square.fit(table, exposure="people", family="negbin", **PLANE)
    family = sm.families.NegativeBinomial(alpha=1 / fit.size)
    other = clustered("cases ~ x + y + b + bs(a, df=5)", table, family)
    splines = other.model.exog[:, 4:] - other.model.exog[:, 4:].mean(axis=0)
    splines, covariance = splines[::400], other.cov_params().to_numpy()[4:, 4:]
    curve = fit.curve("a", x=table["a"][::400])
    np.testing.assert_allclose(curve["estimate"], splines @ other.params[4:], atol=1e-5)
    np.testing.assert_allclose(
        curve["standard_error"], np.diag(splines @ covariance @ splines.T) ** 0.5, rtol=0.02
    )


def test_simultaneous_bands_cover_under_lasting_effects():
    covered = pointwise = 0
    for seed in range(60):
        table = square.panel(300, seed=seed, lasting=0.3)
        band = square.fit(table, **PLANE).curve("a", level=0.8)
        truth = (np.sin(3 * band["x"]) - np.sin(3 * table["a"]).mean()) / 2
        covered += truth.between(band["lower"], band["upper"]).all()
        pointwise += truth.between(band["pointwise_lower"], band["pointwise_upper"]).all()
    assert 41 <= covered <= 55 and pointwise < 30


def test_a_band_holds_a_curve_that_few_counts_cannot_tell_from_a_line():
    held = 0
    for seed in range(30):
        table = square.panel(100, days=1, seed=seed)
        wave = np.sin(2 * np.pi * table["a"]) / 2
        table["cases"] = np.random.default_rng(seed).poisson(np.exp(wave))
        band = square.fit(table, linear=[], degree=2, knots=4).curve("a")
        truth = np.sin(2 * np.pi * band["x"]) / 2 - wave.mean()
        held += truth.between(band["lower"], band["upper"]).all()
    assert held >= 27


def test_the_band_of_time_holds_one_odd_day_among_few_counts():
    held, truth = 0, 0.7 * (np.arange(20) == 3)
    for seed in range(30):
        table = square.panel(30, days=20, seed=seed)
        table["cases"] = np.random.default_rng(seed).poisson(np.exp(truth[table["day"]]))
        band = square.fit(table, smooth=[], linear=[], degree=2).time_effect()
        centred = truth - truth.mean()
        held += ((band["lower"] <= centred) & (centred <= band["upper"])).all()
    assert held >= 27


def test_residuals_are_normal_under_the_model():
    residuals = square.fit(square.panel(500, mean=1, size=2)).residuals()["residual"]
    assert stats.kstest(residuals, "norm").pvalue > 0.01


def test_bad_requests_are_named():
    fit = square.fit(square.panel())
    for call, message in [
        (lambda: fit.curve("b"), "The curves are: a"),
        (lambda: fit.curve("a", level=95), "between 0 and 1"),
        (lambda: fit.hotspots(5), "at most 1"),
    ]:
        with pytest.raises(rstgam.InputError, match=message):
            call()


def test_a_simultaneous_band_does_not_depend_on_the_basis():
    random = np.random.default_rng(0)
    columns, root = np.vander(np.linspace(-1, 1, 50), 6), random.normal(size=(6, 6))
    rotation = stats.ortho_group.rvs(6, random_state=random)
    rotated = rotation.T @ root
    assert _joint_tail(columns @ rotation, rotated @ rotated.T, 0.95) == pytest.approx(
        _joint_tail(columns, root @ root.T, 0.95), rel=1e-8
    )
