"""Each family's loss, its derivatives and its thinning belong to one distribution."""

import numpy as np
import pandas as pd
import pytest
import square
import statsmodels.api as sm
from scipy import optimize, special, stats

import rstgam
from rstgam import InputError
from rstgam.core import Binomial, NegativeBinomial, Poisson
from rstgam.tables.masked import Masked

TABLE = square.panel(80, hot=3)
SHARES = TABLE.assign(trials=np.random.default_rng(0).integers(1, 60, len(TABLE)))
SHARES.loc[SHARES["place"] < 3, "trials"] = 50
SHARES["cases"] = np.random.default_rng(1).binomial(
    SHARES["trials"], special.expit(np.log(TABLE["mean"] * TABLE["ratio"] ** 2 / 15))
)
BINOMIAL = {"family": "binomial", "exposure": "trials"}
DISTRIBUTIONS = [
    (Poisson(), lambda eta, exposure: stats.poisson(exposure * np.exp(eta))),
    (NegativeBinomial(2), lambda eta, exposure: stats.nbinom(2, 2 / (2 + exposure * np.exp(eta)))),
    (Binomial(), lambda eta, exposure: stats.binom(exposure, special.expit(eta))),
]


class Own(rstgam.Family):
    def loss(self, counts, eta, exposure):
        return exposure * np.exp(eta) - counts * eta

    def slope(self, counts, eta, exposure):
        return exposure * np.exp(eta) - counts

    def curvature(self, counts, eta, exposure):
        return exposure * np.exp(eta)


class Cauchy(rstgam.Family):
    """Of the log counts: its loss is not convex."""

    def loss(self, counts, eta, exposure):
        return np.log1p(25 * (eta - np.log1p(counts)) ** 2)

    def slope(self, counts, eta, exposure):
        error = eta - np.log1p(counts)
        return 50 * error / (1 + 25 * error**2)

    def curvature(self, counts, eta, exposure):
        squared = 25 * (eta - np.log1p(counts)) ** 2
        return 50 * (1 - squared) / (1 + squared) ** 2


@pytest.mark.parametrize(("family", "distribution"), DISTRIBUTIONS)
@pytest.mark.parametrize("masked", [False, True])
def test_families_match_scipy_and_their_derivatives(family, distribution, masked):
    counts, eta, exposure = np.array([[0, 1, 3, 9], [-1, -2, 0.2, 1], [5, 7, 8, 9]], dtype=float)
    upper, truth = counts + masked * np.array([4, 3, 0, 0]), distribution(eta, exposure)
    np.testing.assert_allclose(family.cdf(counts, truth.mean(), exposure), truth.cdf(counts))
    family = Masked(family, counts, upper, exposure) if masked else family
    np.testing.assert_allclose(
        family.constant(counts, exposure) - family.loss(counts, eta, exposure),
        np.log(truth.cdf(upper) - truth.cdf(counts - 1)),
    )
    for function, derivative in [(family.loss, family.slope), (family.slope, family.curvature)]:
        up, down = (function(counts, eta + step, exposure) for step in (1e-5, -1e-5))
        np.testing.assert_allclose((up - down) / 2e-5, derivative(counts, eta, exposure), 1e-5)


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
@pytest.mark.parametrize("options", [{"sparsity": 9}, {"tuning": "published"}, {"slack": "none"}])
def test_a_users_poisson_is_the_built_in_one(options):
    own, ours = (square.fit(TABLE, family=kind, folds=1, **options) for kind in (Own(), "poisson"))
    pd.testing.assert_frame_equal(own.locations, ours.locations, rtol=1e-4)
    pd.testing.assert_frame_equal(own.curve("a"), ours.curve("a"), rtol=1e-3)
    assert own.family == "Own" and own.dispersion == pytest.approx(ours.dispersion)


def test_a_loss_that_is_not_convex_reaches_a_minimum():
    one = square.model(TABLE, family=Cauchy(), slack="both").solve(1, 9)
    assert one.converged and one.linear_effects()["estimate"]["b"] == pytest.approx(0.28, abs=0.04)


def test_what_a_users_family_cannot_do_is_said(tmp_path):
    with pytest.raises(InputError, match=r"Own does not define thinning.*folds=1"):
        square.fit(TABLE, family=Own())
    with pytest.raises(InputError, match=r"write Own\(\)"):
        square.fit(TABLE, family=Own)
    with pytest.raises(InputError, match="Masked counts need a built-in family"):
        square.fit(TABLE.assign(most=TABLE["cases"] + 1), family=Own(), upper="most")
    fit = square.fit(TABLE, family=Own(), folds=0)
    for call in (fit.hotspots, fit.residuals, lambda: fit.save(tmp_path / "fit")):
        with pytest.raises(InputError, match="Own"):
            call()
    assert not any(tmp_path.iterdir())


def test_binomial_matches_statsmodels():
    model = square.model(SHARES, **BINOMIAL, degree=2, slack="none")
    ours, outcomes = model.solve(0), np.column_stack([model.counts, model.exposure - model.counts])
    theirs = sm.GLM(outcomes, model.design_matrix, sm.families.Binomial()).fit()
    np.testing.assert_allclose(ours.fitted, theirs.mu * model.exposure, rtol=1e-5)
    assert (ours.loglik, ours.dispersion) == pytest.approx(
        (theirs.llf, theirs.pearson_chi2 / theirs.df_resid)
    )


def test_binomial_folds_are_independent_binomials():
    random, trials = np.random.default_rng(0), np.full(200_000, 10.0)
    counts = random.binomial(10, 0.7, len(trials)).astype(float)
    parts, dealt = Binomial().thin(counts, trials, 3, random)
    assert (parts.sum(axis=0) == counts).all() and (dealt.sum(axis=0) == 10).all()
    errors = (parts - 0.7 * dealt) / np.sqrt(0.21 * dealt)
    np.testing.assert_allclose(np.cov(errors), np.eye(3), atol=0.012)


def test_a_binomial_fit_stays_within_its_trials_and_comes_back(tmp_path):
    fit = square.fit(SHARES, **BINOMIAL)
    assert not fit.warnings and (fit.slack[:3] > 2).all() and (fit.slack[3:] < 1).all()
    assert (fit.predict(SHARES.assign(b=50), slack=True) <= SHARES["trials"]).all()
    fit.save(tmp_path / "fit")
    back = rstgam.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(back.residuals(), fit.residuals())
    assert back.summary() == fit.summary() and "binomial" in fit.summary()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"cases": 99}, BINOMIAL, r"above the trials in column 'trials' in row 5 \(99"),
        ({"trials": 80.5}, BINOMIAL, "'trials' is not a whole number in row 5"),
        ({}, {"family": "binomial"}, "needs the column of trials"),
        ({"cases": 99}, {"upper": "trials"}, "'trials' is below the count .* in row 5"),
    ],
)
def test_impossible_counts_name_their_row(change, options, message):
    table = SHARES.astype({"trials": float})
    for name, value in change.items():
        table.loc[5, name] = value
    with pytest.raises(InputError, match=message):
        square.fit(table, **options)


def test_masked_counts_maximise_the_likelihood_of_their_ranges(tmp_path):
    table = square.panel(40, mean=2)
    hidden = table["cases"].between(1, 4)
    table = table.assign(cases=table["cases"].mask(hidden, 1), most=np.where(hidden, 4, np.nan))
    model = square.model(table, family="poisson", upper="most", slack="none", smooth=[], degree=2)
    one, z, low = model.solve(2), model.design_matrix, model.counts

    def loglik(coefficients):
        truth = stats.poisson(np.exp(z @ coefficients))
        return np.log(truth.cdf(np.where(hidden, 4, low)) - truth.cdf(low - 1)).sum()

    gradient = optimize.approx_fprime(one.coefficients, loglik, 1e-7)
    np.testing.assert_allclose(gradient, 2 * model.roughness_matrix @ one.coefficients, atol=1e-3)
    assert one.loglik == pytest.approx(loglik(one.coefficients))
    one.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(rstgam.load(tmp_path / "fit").locations, one.locations)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_shares_near_one_are_not_taken_for_absent_zeros():
    trials = 1 + TABLE.index % 4
    table = TABLE.assign(trials=trials, cases=np.maximum(trials - (TABLE.index % 7 == 0), 1))
    assert not square.model(
        table[table["day"] == table["place"] % 4], **BINOMIAL, time=None
    ).warnings
