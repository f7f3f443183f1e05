"""Concave penalties, against their closed forms and a general optimiser."""

import numpy as np
import pytest
from scipy import optimize

from rstgam import InputError, core
from rstgam.core import Concave, Lasso, Problem, solvers

RANDOM = np.random.default_rng(0)
PLACES = np.repeat(np.arange(30), 4)
Z = np.column_stack([np.ones(120), RANDOM.normal(size=120), RANDOM.random(30)[PLACES]])
PLANTED = np.pad([1.5, 0.8, 0.5, 0.4, -1.0], (0, 25))
Y = RANDOM.poisson(np.exp(Z @ [2.5, 0.3, 0.5] + PLANTED[PLACES]))
S = np.diag([0.0, 1, 2])
PROBLEM = Problem(Z, Y, S, PLACES)


def mcp(slack, sparsity):
    return sparsity * np.maximum(1 - slack, 0)


def mcp_value(slack, sparsity):
    return sparsity * (1 - np.maximum(1 - slack, 0) ** 2) / 2


def scad(slack, sparsity):
    return sparsity * np.clip((1 - slack) / 0.7, 0, 1)


def scad_value(slack, sparsity):
    falling = np.clip(slack - 0.3, 0, 0.7)
    return sparsity * (np.minimum(slack, 0.3) + falling - falling**2 / 1.4)


PENALTIES = {
    "MCP": (mcp, mcp_value),
    "SCAD": (scad, scad_value),
    "log": (lambda x, sparsity: sparsity / (1 + x), lambda x, sparsity: sparsity * np.log1p(x)),
}
CAPPED = (lambda x, sparsity: sparsity * (x < 0.7), lambda x, sparsity: sparsity * x.clip(max=0.7))


@pytest.mark.parametrize(("slope", "value"), [*PENALTIES.values(), CAPPED])
def test_the_value_is_the_integral_of_the_slope(slope, value):
    slack, weights = np.linspace(-4, 4, 201), np.linspace(0, 2, 201)
    found = Concave(slope, weights, two_sided=True).value(slack, 7.0)
    assert found == pytest.approx(weights @ value(np.abs(slack), 7.0), rel=1e-8)


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("slope", "value"), PENALTIES.values(), ids=PENALTIES)
def test_a_general_optimiser_finds_the_same_solution(slope, value, two_sided):
    def objective(x):
        coefficients, up, down = np.split(x, [3, 33])
        eta = Z @ coefficients + (up - down)[PLACES]
        penalties = coefficients @ S @ coefficients + value(up + down, 20.0).sum()
        return np.sum(np.exp(eta) - Y * eta) + penalties

    bounds = [(-5, 5)] * 3 + [(0, 5)] * 30 + [(0, 5 * two_sided)] * 30
    start, options = np.pad([2.5], (0, 62)), {"ftol": 1e-15, "gtol": 1e-8, "maxfun": 100_000}
    general = optimize.minimize(objective, start, jac="3-point", bounds=bounds, options=options)
    ours = core.solve(PROBLEM, 2.0, 20.0, Concave(slope, two_sided=two_sided))
    assert ours.converged and ((ours.slack > 0) & (ours.slack < 1)).any()
    assert ours.objective == pytest.approx(general.fun, abs=1e-5)
    np.testing.assert_allclose(ours.coefficients, general.x[:3], atol=1e-4)
    np.testing.assert_allclose(ours.slack, general.x[3:33] - general.x[33:], atol=1e-4)


def test_convergence_is_that_of_the_penalty_and_not_of_a_tangent(monkeypatch):
    lasso = core.solve(PROBLEM, 2.0, 20.0)
    judged = core.evaluate(PROBLEM, lasso.coefficients, lasso.slack, 2.0, 20.0, Concave(mcp))
    violation = np.abs(lasso.slack_gradient + mcp(lasso.slack, 20.0))[lasso.slack > 0].max()
    assert not judged.converged and judged.kkt == pytest.approx(violation / PROBLEM.scale)
    monkeypatch.setattr(solvers, "MAX_TANGENTS", 2)
    assert not core.solve(PROBLEM, 2.0, 20.0, Concave(mcp)).converged


def test_the_papers_solver_reaches_the_same_point():
    ours, papers = (
        core.solve(PROBLEM, 2.0, 20.0, Concave(mcp), solver=one)
        for one in ("newton", "accelerated")
    )
    assert papers.converged
    np.testing.assert_allclose(papers.slack, ours.slack, atol=1e-5)


@pytest.mark.parametrize("folds", [0, 2])
def test_a_level_slope_is_tuned_to_the_lasso(folds):
    level = core.estimate(PROBLEM, folds, penalty=Concave(lambda slack, sparsity: sparsity))
    lasso = core.estimate(PROBLEM, folds)
    assert (level.roughness, level.sparsity) == (lasso.roughness, lasso.sparsity)
    assert level.objective == pytest.approx(lasso.objective, abs=1e-6)
    np.testing.assert_allclose(level.slack, lasso.slack, atol=1e-5)


def test_the_thinned_weights_multiply_the_slopes():
    best = core.estimate(PROBLEM, folds=2, penalty=Concave(mcp))
    weights, active = core.estimate(PROBLEM, folds=2).penalty.weights, best.slack > 0
    assert best.converged and active.any() and not active[np.isinf(weights)].any()
    slopes = weights[active] * mcp(best.slack[active], best.sparsity)
    np.testing.assert_allclose(-best.slack_gradient[active], slopes, atol=1e-4)


def test_a_slope_may_differ_by_group():
    weights = np.linspace(0.5, 2, 30)
    own = core.solve(PROBLEM, 2.0, 20.0, Concave(lambda slack, sparsity: sparsity * weights))
    assert own.objective == pytest.approx(core.solve(PROBLEM, 2.0, 20.0, Lasso(weights)).objective)


def test_a_forbidden_slack_is_dropped_from_a_start_where_the_slope_is_zero():
    start = core.solve(PROBLEM, 2.0, 20.0, Concave(mcp))
    weights = np.where(np.arange(30) == 0, np.inf, 1)
    found = core.solve(PROBLEM, 2.0, 20.0, Concave(mcp, weights), start)
    assert start.slack[0] > 1 and found.slack[0] == 0 and found.converged


@pytest.mark.parametrize(
    ("slope", "message"),
    [
        (lambda slack, sparsity: sparsity * (1 - slack / 5), "must not be negative"),
        (lambda slack, sparsity: sparsity / np.sqrt(slack), "finite, but is inf at a slack of 0"),
        (lambda slack, sparsity: slack * np.nan, "must be finite"),
        (lambda slack, sparsity: sparsity * (1 + slack), "must not rise"),
        (lambda slack, sparsity: slack[:2], "shape"),
        (3.0, "must be a function"),
    ],
)
def test_a_bad_slope_is_refused_even_if_no_slack_enters(slope, message):
    with pytest.raises(InputError, match=message):
        core.solve(PROBLEM, sparsity=1e6, penalty=Concave(slope))
