"""A fit's warnings and summary agree with its numbers, and advise only what has not been tried."""

from dataclasses import replace

import pytest
import square

from rstgam.interface.diagnostics import unconverged


@pytest.fixture(scope="module")
def fit():
    return square.fit(square.panel(hot=3), family="poisson", tuning="published", folds=0)


@pytest.mark.parametrize(
    ("solver", "advice"), [("newton", "more roughness or fewer knots"), ("pgd", 'solver="newton"')]
)
def test_the_solver_in_use_is_not_advised(fit, solver, advice):
    short = fit.model.fit_from(fit.coefficients + 0.1).solution
    (warning,) = unconverged(short, replace(fit.settings, solver=solver))
    assert str(warning).endswith(f"Try {advice}.")


@pytest.mark.parametrize(
    ("tuning", "advice"),
    [("auto", "more roughness or fewer knots"), ("published", 'tuning="auto"')],
)
def test_the_tuning_in_use_is_not_advised(fit, tuning, advice):
    failed = fit.solution.path[0]._replace(converged=False)
    solution = replace(fit.solution, path=(failed,))
    (warning,) = unconverged(solution, replace(fit.settings, tuning=tuning))
    assert str(warning).endswith(f"Try {advice}.")


def test_a_summary_does_not_deny_the_overdispersion_that_outliers_without_slack_cause():
    fit = square.fit(square.panel(hot=5), slack="none")
    assert fit.family == "poisson" and fit.dispersion > 3
    assert "no clear" not in fit.summary() and "outliers set aside" in fit.summary()
