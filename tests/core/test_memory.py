"""A Hessian is as large as all else in a wide model, so none is kept longer than it is of use."""

import gc
import tracemalloc

import numpy as np
import pytest
import square

from rstgam import core
from rstgam.core import newton
from rstgam.core.linalg.design import Gram


def alive(kind):
    return sum(type(one) is kind for one in gc.get_objects())


def test_newton_makes_a_new_hessian_beside_only_the_last_one(monkeypatch):
    problem = square.model(square.panel(40, hot=3), family="poisson").problem
    monkeypatch.setattr(newton, "NEW_HESSIAN_PROGRESS", 0.0)  # a new one at every step
    gram, held = core.Design.gram, []

    def counted(*arguments):
        held.append((alive(Gram) - grams_before, alive(core.Cholesky) - factors_before))
        return gram(*arguments)

    monkeypatch.setattr(core.Design, "gram", counted)
    gc.collect()
    grams_before, factors_before = alive(Gram), alive(core.Cholesky)
    core.solve(problem, penalty=core.Lasso(np.inf), start=np.zeros(problem.design.width))
    assert len(held) > 3 and set(held[1:]) == {(1, 0)}


@pytest.mark.parametrize("options", [{}, {"smooth": [], "time_effect": False}])
def test_the_baseline_and_the_pilot_of_a_default_fit_keep_no_hessian(options):
    screener = square.fit(square.panel(60, 6, hot=2), **options).model.screener
    for solution in (
        screener.baseline.solution,
        screener.baseline.rotated,
        screener.pilot.solution,
    ):
        assert not any(isinstance(one, Gram | core.Cholesky) for one in vars(solution).values())


def test_a_default_fit_of_a_long_window_costs_less_than_one_array_of_rows_by_times():
    times = 200
    table = square.panel(200, times)
    square.fit(square.panel(40))  # so that no import is counted
    tracemalloc.start()
    try:
        fit = square.fit(table)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.problem.design.width > times and peak < 8 * len(table) * times
