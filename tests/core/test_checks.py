"""Input to the core either gives the right fit, or an InputError that names the cause."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from rstgam import InputError, core
from rstgam.core import Binomial, Lasso, NegativeBinomial, Poisson, Problem, SplineSpace

ROWS = 200
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=ROWS)
Z = np.column_stack([np.ones(ROWS), X])
Y = 1.0 + RANDOM.poisson(np.exp(1 + 0.4 * X))
FIFTH = np.arange(ROWS) == 5
PLACES = np.arange(ROWS) // 4
CORNERS, TRIANGLES = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]


class Ridge:
    def value(self, slack):
        return slack @ slack / 2

    def prox(self, slack, step):
        return slack / (1 + step)


def without_slack(problem):
    one = core.solve(problem, penalty=Lasso(np.inf))
    assert one.converged
    return one


def masked(values):
    return np.ma.masked_array(values, FIFTH)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": Y - FIFTH, "family": Binomial()}, "above its trials.* row 5"),
        ({"exposure": 1 - FIFTH}, "the exposure is 0 in row 5"),
        ({"exposure": 1 - FIFTH, "family": NegativeBinomial(2)}, "the exposure is 0 in row 5"),
        ({"counts": 0 * Y, "exposure": 0}, "0 in every row"),
        ({"counts": masked(Y)}, "counts is missing.* row 5"),
        ({"exposure": masked(Y)}, "exposure is missing.* row 5"),
        ({"design": np.ma.column_stack([Z, masked(X)])}, "design is missing.* row 5"),
        ({"design": [[1, 2], [3]]}, "design must be an array of numbers"),
        ({"groups": masked(PLACES)}, "no label in row 5"),
        ({"groups": [None if fifth else "a" for fifth in FIFTH]}, "no label in row 5"),
        ({"groups": [np.nan if fifth else "a" for fifth in FIFTH]}, "no label in row 5"),
        ({"groups": pd.Series(PLACES, dtype="string").mask(FIFTH)}, "none missing"),
        ({"groups": pd.Series(["a", *PLACES[1:]])}, "all numbers or all text"),
        ({"counts": pd.Series(Y), "exposure": pd.Series(Y)[::-1]}, "in different orders"),
        ({"family": "poisson"}, "instance of a Family"),
        ({"family": Poisson}, "instance of a Family"),
        ({"roughness_matrix": -np.eye(2)}, "semi-definite.* of -1"),
        ({"roughness_matrix": [[1, 3], [3, 1]]}, "semi-definite.* of -2"),
        ({"roughness_matrix": [[0, 1], [1, 0]]}, "semi-definite.* of -1"),
        ({"design": Z * [1, 1e-9]}, "Column 1 of design is in units too small"),
        ({"design": Z * [1, -1e-6]}, "Column 1 of design is in units too small"),
    ],
)
def test_a_problem_names_its_fault(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"design": Z, "counts": Y} | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lasso(pd.Series([1.0, np.inf], ["P10", "P2"])), "weights has labels"),
        (lambda: Lasso(pd.Series([1.0, np.inf])[::-1]), "weights has labels"),
        (lambda: Lasso(masked(Y)), "must not be missing"),
        (lambda: Lasso("heavy"), "array of numbers"),
        (lambda: NegativeBinomial(0), "size must be"),
        (lambda: NegativeBinomial(np.inf), "size must be"),
        (lambda: core.evaluate(Problem(Z, Y), [0, 0], pd.Series(Y)[::-1]), "slack has labels"),
        (lambda: core.estimate(Problem(Z, Y), penalty=Ridge()), "Use folds=0"),
        (lambda: core.thin(Problem(Z, Y, exposure=Y + 0.5, family=Binomial())), "Only whole"),
        (lambda: core.two_stages(core.Search(Problem(Z, Y), Lasso()), []), "one candidate"),
        (lambda: core.curve_basis(np.where(FIFTH, np.nan, X)), "values is missing.* row 5"),
        (lambda: core.curve_basis(masked(X)), "values is missing.* row 5"),
        (lambda: core.curve_basis(np.ones(9)), "two distinct values"),
        (lambda: core.curve_basis(X, knots=-1), "knots must be"),
        (lambda: SplineSpace(CORNERS, TRIANGLES, degree=1), "degree must be"),
        (lambda: SplineSpace(CORNERS, TRIANGLES, smoothness=3), "at most the degree"),
        (lambda: SplineSpace(CORNERS, np.add(TRIANGLES, 1)), "0 to 3 in row 1"),
        (lambda: SplineSpace(CORNERS, [[0, 1, 1]]), "without area in row 0"),
        (lambda: SplineSpace(CORNERS, TRIANGLES).at([[0.5, np.nan]]), "points is missing"),
    ],
)
def test_another_call_names_its_fault(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("unit", [1e-5, 1e-4, 1, 1e4])
def test_the_units_that_are_allowed_give_the_same_slope(unit):
    right = sm.GLM(Y, Z, sm.families.Poisson()).fit()
    slope = without_slack(Problem(Z * [1, unit], Y)).coefficients[1] * unit
    assert slope == pytest.approx(right.params[1], abs=0.02 * right.bse[1])


def test_what_is_only_unusual_is_fitted():
    right = without_slack(Problem(Z, Y)).fitted
    idle = np.column_stack([Z, np.zeros(ROWS), 1e-9 * X**2])  # the last is penalized
    for problem in (
        Problem(idle, Y, np.diag([0, 0, 0, 1])),
        Problem(Z, np.ma.masked_array(Y, False)),
        Problem(pd.DataFrame(Z), pd.Series(Y, np.arange(ROWS) + 1), groups=pd.Series(PLACES)),
    ):
        np.testing.assert_allclose(without_slack(problem).fitted, right, rtol=1e-6)
    assert Lasso(pd.Series([1.0, 2.0])).weights.tolist() == [1, 2]


@pytest.mark.parametrize("family", [Poisson(), NegativeBinomial(5), Binomial()])
def test_a_row_with_no_exposure_and_no_count_says_nothing(family):
    problem = Problem(Z, Y * ~FIFTH, exposure=50 * ~FIFTH, family=family)
    ours = without_slack(problem)
    others = without_slack(Problem(Z[~FIFTH], Y[~FIFTH], exposure=50, family=family))
    np.testing.assert_allclose(ours.coefficients, others.coefficients, rtol=1e-6)
    assert ours.loglik == pytest.approx(others.loglik)
    assert core.estimate(problem, folds=2).converged


def test_changing_the_arrays_afterwards_changes_no_fit():
    design, counts, matrix, exposure = np.asfortranarray(Z), Y.copy(), np.eye(2), np.ones(ROWS)
    problem = Problem(design, counts, matrix, PLACES, exposure)
    right = without_slack(Problem(Z, Y, np.eye(2), PLACES)).coefficients
    for array in (design, counts, matrix, exposure):
        array += 1
    np.testing.assert_allclose(without_slack(problem).coefficients, right)


@pytest.mark.parametrize(
    "again", [replace, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_a_problem_cannot_be_changed_in_place(again):
    problem = again(Problem(Z, Y))
    for array in (problem.counts, problem.exposure, problem.roughness_matrix, problem.groups):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert replace(problem, counts=Y + 1).design is problem.design


def test_any_penalty_is_tuned_without_folds():
    problem = Problem(Z, Y, groups=PLACES)
    best = core.estimate(problem, folds=0, penalty=Ridge())
    again = core.solve(problem, best.roughness, best.sparsity, Ridge())
    assert best.converged and len({trial.sparsity for trial in best.path}) > 1
    np.testing.assert_allclose(best.slack, again.slack, atol=1e-5)
