from functools import partial

import pandas as pd
import pytest

from rstgam import InputError
from rstgam.studies import Output, compare, run_tasks
from rstgam.studies.output import RERUN, STORED

KEYS = ["fips", "replicate"]
TASKS = [{"fips": fips, "replicate": n} for fips in ("01001", "NA", "7") for n in range(4)]


def two_rows(fips, replicate, ran):
    ran.append((fips, replicate))
    extra = {"only_once": 1} if replicate == 2 else {}
    task = {"fips": fips, "replicate": replicate}
    return [task | {"method": method, "error": replicate / 3} | extra for method in "ba"]


def step(folder, tasks=TASKS, **options):
    """The step's table, and the tasks that ran for it."""
    ran = []
    run = partial(run_tasks, partial(two_rows, ran=ran), tasks)
    return Output(folder).costly("rows", KEYS, run, dtype={"fips": str}, **options), ran


@pytest.fixture
def stored(tmp_path, monkeypatch):
    table, ran = step(tmp_path / "stored")
    assert len(ran) == 12
    monkeypatch.setenv(STORED, str(tmp_path / "stored"))
    monkeypatch.setenv(RERUN, "sample")
    return table


def test_the_rows_come_back_as_they_are_stored(stored):
    assert stored["fips"].unique().tolist() == ["01001", "NA", "7"]
    assert stored["error"][2] == 0.3333333


@pytest.mark.parametrize(
    ("rerun", "options", "tasks"),
    [
        ("sample", {}, [("01001", 0), ("NA", 1), ("7", 2), ("7", 3)]),
        ("sample", {"sample_by": []}, [("01001", 0), ("7", 3)]),
        ("none", {}, []),
    ],
)
def test_stored_rows_stand_in_for_the_tasks_not_run(
    stored, tmp_path, monkeypatch, rerun, options, tasks
):
    monkeypatch.setenv(RERUN, rerun)
    table, ran = step(tmp_path / "again", **options)
    assert ran == tasks
    pd.testing.assert_frame_equal(table, stored)
    assert (tmp_path / "again/rows.csv").read_text() == (tmp_path / "stored/rows.csv").read_text()


def test_stored_rows_do_not_stand_in_for_tasks_that_came_or_went(stored, tmp_path):
    assert len(step(tmp_path / "fewer", TASKS[:5])[0]) == 10
    with pytest.raises(InputError, match="no rows for 1 of the notebook's tasks"):
        step(tmp_path / "more", [*TASKS, {"fips": "7", "replicate": 4}])


def test_a_comparison_is_sampled_with_every_scenario_and_method(tmp_path, monkeypatch):
    def method(table, seed):
        seen.append(table["x"].item())

    scenarios = {name: lambda seed, name=name: pd.DataFrame({"x": [name]}) for name in "xy"}
    run = partial(compare, scenarios, {"a": method, "b": method}, 5, score=lambda *_: {"error": 1})
    seen = []
    whole = Output(tmp_path / "a").costly("rows", ["scenario", "replicate"], run)
    monkeypatch.setenv(STORED, str(tmp_path / "a"))
    monkeypatch.setenv(RERUN, "sample")
    seen = []
    assert Output(tmp_path / "b").costly("rows", ["scenario", "replicate"], run).equals(whole)
    assert "".join(seen) == "xxyyyy"


@pytest.mark.parametrize(
    ("keys", "run", "message"),
    [
        (["fips"], partial(run_tasks, dict, TASKS), "tasks that differ in fips"),
        (["seed"], partial(run_tasks, dict, TASKS), "tasks that differ in seed"),
        (KEYS, partial(run_tasks, lambda **_: {"x": 1}, TASKS), "must all have 'fips'"),
        (KEYS, lambda select: pd.DataFrame(TASKS), "must hand `select` on"),
    ],
)
def test_a_step_that_could_not_be_sampled_is_refused_on_its_first_run(tmp_path, keys, run, message):
    with pytest.raises(InputError, match=message):
        Output(tmp_path).costly("rows", keys, run)
