"""Newton's steps on the coefficients alone reach the minimum over coefficients and slacks."""

from itertools import islice

import numpy as np
import pytest
from scipy import optimize

from rstgam import core
from rstgam.core import newton
from rstgam.core.solution import Objective

RANDOM, GROUPS = np.random.default_rng(0), np.arange(30) // 3
Z = np.column_stack([np.ones(30), RANDOM.normal(size=(30, 2))])
COUNTS, S = RANDOM.poisson(np.where(GROUPS < 2, 30, 5)), np.diag([0.0, 1, 2])
PROBLEM, SPARSITY = core.Problem(Z, COUNTS, S, GROUPS), 8.0


def test_a_step_near_the_minimum_is_the_coefficients_part_of_the_joint_newton_step():
    best = core.solve(PROBLEM, 1, SPARSITY)
    point = best.function.at(best.coefficients + 0.01)
    active = np.flatnonzero(point.slack)
    joint = np.column_stack([Z, GROUPS[:, None] == active])
    hessian = joint.T @ np.diag(point.fitted) @ joint + np.pad(S, (0, len(active)))
    gradient = np.pad(point.gradient, (0, len(active)))  # each slack is already at its best
    step = -np.linalg.solve(hessian, gradient)

    following = next(newton.newton(point))
    assert len(active) and following.decrement == pytest.approx(-gradient @ step, rel=1e-4)
    np.testing.assert_allclose(following.coefficients - point.coefficients, step[:3], rtol=1e-4)


@pytest.mark.parametrize("roughness", [1, 0], ids=["quasi-Newton", "Levenberg"])
def test_from_far_off_every_step_descends_to_the_minimum_that_scipy_finds(roughness, monkeypatch):
    monkeypatch.setattr(newton, "WIDE", 0)

    def objective(parameters):
        coefficients, slack = np.split(parameters, [3])
        eta = Z @ coefficients + slack[GROUPS]
        penalties = roughness / 2 * coefficients @ S @ coefficients + SPARSITY * slack.sum()
        return np.sum(np.exp(eta) - COUNTS * eta) + penalties

    bounds = [(None, None)] * 3 + [(0, None)] * 10
    expected = optimize.minimize(objective, np.zeros(13), bounds=bounds, tol=1e-14)

    start = Objective(PROBLEM, roughness, SPARSITY, core.Lasso()).at(np.array([-6.0, 2, 2]))
    points = [start, *islice(newton.newton(start), 30)]
    assert np.diff([point.objective for point in points]).max() < 1e-9
    np.testing.assert_allclose(
        np.r_[points[-1].coefficients, points[-1].slack], expected.x, atol=1e-4
    )
