"""Every solver reaches the same minimum, or says that it did not."""

from dataclasses import replace

import numpy as np
import pytest
import square
from hypothesis import given, settings
from hypothesis import strategies as st

import rstgam
from rstgam import core
from rstgam.core import Lasso, NegativeBinomial, Poisson, newton
from rstgam.core.solution import Objective
from rstgam.core.solvers import SOLVERS

FIXED = {"family": "poisson", "roughness": 1, "sparsity": 10, "folds": 0}
seeded = settings(derandomize=True, max_examples=12, deadline=None, database=None)
variants = given(
    seed=st.integers(0, 999),
    family=st.sampled_from([Poisson(), NegativeBinomial(0.3), NegativeBinomial(20)]),
    two_sided=st.booleans(),
)


@pytest.fixture(scope="module")
def problem():
    table = square.panel(40, 3, mean=3, hot=3).drop([4, 9, 10])
    table.loc[table["place"] == 20, "cases"] = 0
    return square.model(table, degree=2, smooth=[], linear=["a", "b"], family="poisson").problem


def slope_along(function, step=1e-6):
    return (function(step) - function(-step)) / (2 * step)


@seeded
@variants
def test_gradients_and_hessian_match_differences(problem, seed, family, two_sided):
    function = Objective(replace(problem, family=family), 1.0, 0.7, Lasso(1.0, two_sided))
    random = np.random.default_rng(seed)
    start, direction = random.normal(size=(2, problem.design.width)) / 10
    start += core.solve(problem, 1e6, penalty=Lasso(np.inf)).coefficients
    point, move = function.at(start), random.normal(size=40)
    assert point.slack.any()
    slope = slope_along(lambda t: function.at(start + t * direction).objective)
    assert slope == pytest.approx(point.gradient @ direction, rel=1e-4)
    slope = slope_along(lambda t: function.at(start, point.slack + t * move).loss)
    assert slope == pytest.approx(point.slack_gradient @ move, rel=1e-4)
    bend = slope_along(lambda t: function.at(start + t * direction).gradient)
    hessian = point.information.matrix + function.roughness_penalty
    np.testing.assert_allclose(hessian @ direction, bend, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("family", "two_sided"), [(Poisson(), False), (NegativeBinomial(5), True)])
def test_the_three_solvers_agree(problem, family, two_sided):
    problem, lasso = replace(problem, family=family), Lasso(1.0, two_sided)
    first, *others = [core.solve(problem, 1, 4, lasso, solver=name) for name in SOLVERS]
    assert first.converged and (first.slack[:3] > 0).all() and (first.slack[20] < 0) == two_sided
    for other in others:
        assert other.converged and other.objective == pytest.approx(first.objective, abs=1e-7)
        np.testing.assert_allclose(other.slack, first.slack, atol=1e-4)
        np.testing.assert_allclose(other.fitted, first.fitted, rtol=1e-4)


@pytest.mark.parametrize("family", [Poisson(), NegativeBinomial(5)])
def test_a_free_slack_takes_a_group_of_zeros_out_of_the_fit(problem, family):
    first = problem.groups == 0
    problem = replace(problem, counts=problem.counts * ~first, family=family)
    weights = np.where(np.arange(problem.groups.max() + 1) == 0, 0, np.inf)
    found = core.solve(problem, penalty=Lasso(weights, two_sided=True))
    rest = problem.design.toarray()[~first], problem.counts[~first], problem.roughness_matrix
    others = core.Problem(*rest, exposure=problem.exposure[~first], family=family)
    without = core.solve(others, penalty=Lasso(np.inf))
    assert found.converged and found.fitted[first].max() < 1e-6
    assert found.eta[~first] == pytest.approx(without.eta, abs=1e-5)


def test_the_check_accepts_a_deficit_and_sees_a_missing_slack(problem):
    best = core.solve(problem, 1, 4)
    assert best.slack_gradient.max() > 4 and best.kkt < 1e-7
    pinned = core.solve(problem, 1, 4, Lasso(np.inf))
    assert core.evaluate(problem, pinned.coefficients, pinned.slack, 1, 4).kkt > 0.1


def test_a_fit_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    with pytest.warns(rstgam.ConvergenceWarning, match="did not converge"):
        fit = square.fit(square.panel(hot=3), **FIXED)
    assert not fit.converged and fit.kkt > 1e-7 and "NOT converged" in fit.summary()


class Plain:
    """The lasso, as a user would write it."""

    def value(self, slack):
        return slack.sum()

    def prox(self, slack, step):
        return np.maximum(slack - step, 0)


@pytest.mark.parametrize("family", [Poisson(), NegativeBinomial(5)])
def test_a_penalty_needs_only_its_value_and_its_proximal_map(problem, family):
    problem = replace(problem, family=family)
    own, lasso = core.solve(problem, 1, 4, Plain()), core.solve(problem, 1, 4)
    assert own.converged and own.objective == pytest.approx(lasso.objective, abs=1e-7)
    np.testing.assert_allclose(own.slack, lasso.slack, atol=1e-4)


def test_a_plain_matrix_in_any_order_and_basis_gives_the_factored_answer(problem):
    random = np.random.default_rng(0)
    order = random.permutation(problem.design.rows)
    turn = np.linalg.qr(random.normal(size=problem.roughness_matrix.shape))[0]
    matrices = problem.design.toarray()[order] @ turn, turn.T @ problem.roughness_matrix @ turn
    labels = np.char.zfill(problem.groups[order].astype(str), 2)
    plain = core.Problem(matrices[0], problem.counts[order], matrices[1], labels)
    ours, theirs = core.estimate(problem, folds=1), core.estimate(plain, folds=1)
    assert (theirs.roughness, theirs.sparsity) == (ours.roughness, ours.sparsity)
    assert theirs.df == pytest.approx(ours.df) and ours.slack.any()
    np.testing.assert_allclose(theirs.fitted, ours.fitted[order], rtol=1e-5)


def test_a_slack_for_each_row_finds_one_bad_day(problem):
    counts = problem.counts + 200 * (np.arange(problem.design.rows) == 50)
    by_row = replace(problem, counts=counts, groups=np.arange(len(counts)))
    assert np.flatnonzero(core.solve(by_row, 1, 100).slack).tolist() == [50]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"counts": np.ones(3)}, "counts must have the shape"),
        ({"exposure": -1.0}, "exposure is missing, infinite or negative"),
        ({"groups": [1, 2]}, "a label for each"),
        ({"roughness_matrix": np.eye(2)}, "roughness_matrix must have the shape"),
    ],
)
def test_a_problem_names_what_is_wrong_with_it(problem, change, message):
    with pytest.raises(rstgam.InputError, match=message):
        replace(problem, **change)
