"""A surface without a penalty over a region of zeros, where the minimum does not exist."""

import numpy as np
import pytest
import square

from rstgam import core
from rstgam.core import newton


@pytest.fixture(scope="module")
def problem():
    table = square.panel(300, 3, mean=2, hot=12)
    table.loc[table["x"] + table["y"] < 0.6, "cases"] = 0
    return square.model(table, family="poisson").problem


def test_the_steps_for_a_wide_surface_give_the_same_estimate(problem, monkeypatch):
    usual = core.estimate(problem)
    monkeypatch.setattr(newton, "WIDE", 0)
    wide = core.estimate(problem)
    assert usual.slack.any() and all(trial.converged for trial in wide.path)
    assert (wide.roughness, wide.sparsity) == (usual.roughness, usual.sparsity)
    np.testing.assert_allclose(wide.slack, usual.slack, atol=1e-5)


@pytest.mark.parametrize(("steps", "converged"), [(2, False), (newton.MAX_STEPS, True)])
def test_a_sinking_surface_meets_the_usual_test_or_says_not(problem, monkeypatch, steps, converged):
    monkeypatch.setattr(newton, "WIDE", 0)
    monkeypatch.setattr(newton, "MAX_STEPS", steps)
    assert core.solve(problem, roughness=0, sparsity=5).converged == converged
