"""Proximal gradient descent takes the steps of the paper's Algorithm 1, or adds momentum."""

from itertools import islice, takewhile

import numpy as np
import pytest

from rstgam import core
from rstgam.core.proximal import Metric, StepSize, accelerated, pgd

RANDOM, GROUPS = np.random.default_rng(0), np.arange(30) // 3
Z = np.column_stack([np.ones(30), RANDOM.normal(size=(30, 2))])
COUNTS, S, SPARSITY = RANDOM.poisson(np.where(GROUPS < 2, 30, 5)), np.diag([0.0, 1, 2]), 8.0
PROBLEM = core.Problem(Z, COUNTS, S, GROUPS)
START = core.evaluate(PROBLEM, [2, 0, 0], np.zeros(10), 1, SPARSITY)


def parameters(point):
    return np.append(point.coefficients, point.slack)


def gradient(x):
    """Of the loss and the roughness, in the three coefficients and then the slacks."""
    joint = np.column_stack([Z, np.eye(10)[GROUPS]])
    return joint.T @ (np.exp(joint @ x) - COUNTS) + np.pad(S, (0, 10)) @ x


def proximal_step(x, size):
    coefficients, slack = np.split(x - size * gradient(x), [3])
    return np.append(coefficients, np.maximum(slack - size * SPARSITY, 0))


def lipschitz(before, after):
    return np.linalg.norm(gradient(after) - gradient(before)) / np.linalg.norm(after - before)


def test_the_steps_are_those_of_algorithm_1():
    x, size, growth = parameters(START), StepSize.initial(START, Metric()).size, 1 / 3
    assert np.sqrt(0.5) <= size * lipschitz(x, proximal_step(x, size)) <= 2
    for point in islice(pgd(START, Metric()), 20):
        previous, x = x, proximal_step(x, size)
        np.testing.assert_allclose(parameters(point), x, atol=1e-9)
        excess = 2 * size**2 * lipschitz(previous, x) ** 2 - 1
        growth = min(np.sqrt(2 / 3 + growth), excess**-0.5 if excess > 0 else np.inf)
        size *= growth
    assert point.slack.any()


def test_in_the_metric_of_a_hessian_a_whole_step_is_newtons():
    hessian = Z.T @ np.diag(START.fitted) @ Z
    moved = Metric(core.Cholesky(hessian, S)).descend(START, 1.0).coefficients - START.coefficients
    np.testing.assert_allclose(
        moved, -np.linalg.solve(hessian + S, gradient(parameters(START))[:3])
    )


def test_momentum_never_raises_the_objective_and_ends_at_a_fixed_point():
    points = list(takewhile(lambda point: not point.converged, accelerated(START, Metric())))
    assert np.diff([point.objective for point in points]).max() < 1e-9
    last = parameters(points[-1])
    assert proximal_step(last, 1.0) == pytest.approx(last, abs=1e-4)
