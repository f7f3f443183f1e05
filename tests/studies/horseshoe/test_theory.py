import pandas as pd
import pytest

from rstgam.studies import Output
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


@pytest.fixture
def tables():
    """Results that lie on the paper's bounds."""

    def summary(size, values):
        rows = pd.DataFrame({size: values * 2, "method": ["oracle"] * 4 + ["RST-GAM"] * 4})
        for name in ["slack_error", "surface_error", "curve_error", "oracle_distance"]:
            rows[name] = rows[size] ** theory.BOUNDS[size]
            rows[f"{name}_se"] = 0.03 * rows[name]
        return rows.assign(replicates=20, exact_set=[0.2, 0.6, 0.9, 1] * 2, exact_set_se=0.05)

    solvers = {"solver": ["pgd", "accelerated"], "iteration": [900, 100]}
    return {
        "window": summary("times", [2, 4, 8, 32]),
        "sample": summary("locations", [250, 1000, 4000, 16000]),
        "solver_timings": pd.DataFrame(solvers).assign(gap=1e-9, converged=True),
    }


def statements(tables, folder, verdict):
    for name, table in tables.items():
        Output(folder).table(name, table)
    return [claim.statement for claim in theory.claims(folder) if claim.verdict == verdict]


WRONG = [  # the errors still fall, but more slowly than their bounds
    ("window", 3, "slack_error", 0.22, "Lemma 1: the slack's"),
    ("window", 7, "slack_error", 0.22, "Theorem 1: the slack's"),
    ("sample", 3, "surface_error", 0.07, "Lemma 1: the surface's"),
    ("sample", 7, "surface_error", 0.07, "Theorem 1: the surface's"),
    ("sample", 3, "curve_error", 0.07, "Lemma 1: the curves'"),
    ("sample", 7, "curve_error", 0.07, "Theorem 1: the curves'"),
    ("sample", 7, "oracle_distance", 0.07, "distance to the oracle"),
    ("sample", 4, "curve_error", 0.1, "Theorem 1: the curves'"),  # only the smallest size
    ("sample", 7, "exact_set", 0.85, "exactly the true one"),
    ("sample", 4, "exact_set", 0.95, "exactly the true one"),
    ("solver_timings", 0, "gap", 1e-3, "converges to the minimum"),
    ("solver_timings", 0, "converged", False, "converges to the minimum"),
    ("solver_timings", 1, "iteration", 600, "Momentum"),
]


@pytest.mark.parametrize(("table", "row", "column", "value", "statement"), WRONG)
def test_a_wrong_result_fails_its_rule(tables, tmp_path, table, row, column, value, statement):
    tables[table].loc[row, column] = value
    (failed,) = statements(tables, tmp_path, "differs")
    assert statement in failed


def test_every_rule_that_holds_has_a_wrong_result_above(tables, tmp_path):
    held = statements(tables, tmp_path, "reproduced")
    assert len(held) == 10
    assert all(any(case[-1] in statement for case in WRONG) for statement in held)


def test_few_replicates_decide_nothing(tables, tmp_path):
    tables["window"]["replicates"] = tables["sample"]["replicates"] = 2
    assert len(statements(tables, tmp_path, "not checkable")) == 9
