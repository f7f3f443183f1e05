import pandas as pd
import pytest

from rstgam.studies.horseshoe import theory


def test_the_rate_is_the_log_log_slope():
    summary = pd.DataFrame({"method": list("aaabbb"), "times": [1, 4, 16] * 2})
    summary["error"] = [8, 4, 2, 3, 3, 3]
    assert theory.rate(summary, "times", "error").to_dict() == pytest.approx({"a": -0.5, "b": 0})


def test_a_gap_is_the_best_so_far_less_the_lowest_of_all_solvers():
    def run(solver, objectives):
        steps = pd.DataFrame({"objective": objectives}).reset_index(names="iteration")
        return steps.assign(solver=solver, seconds=0.0, converged=True)

    assert theory.gaps([run("a", [9, 5, 7]), run("b", [9, 4])])["gap"].tolist() == [5, 1, 1, 5, 0]
