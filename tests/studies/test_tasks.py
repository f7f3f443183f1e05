import importlib
import os
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info
from tqdm import tqdm

from rstgam import InputError
from rstgam.studies import fingerprint, horseshoe, run_tasks
from rstgam.studies.agreement import agree

CELL = """
import functools, pathlib
FACTOR = 2
@functools.cache
def helper(x):
    return x + 1
def work(x, log):
    if x == 3 and pathlib.Path(log).with_suffix(".fail").exists():
        raise RuntimeError("cut short")
    with open(log, "a") as file:
        file.write(str(x))
    return FACTOR * helper(x) if x not in {"a", "b", "c"} else None
"""


@pytest.fixture
def run(tmp_path):
    """Run `work` as a fresh notebook would define it; return the results and the tasks done."""
    log = tmp_path / "log"

    def run(source=CELL, values=(1, 2, 3), file="cell-1.py"):
        namespace = {"__name__": "__main__"}
        exec(compile(source, file, "exec"), namespace)
        log.write_text("")
        tasks = [{"x": x, "log": str(log)} for x in values]
        return run_tasks(namespace["work"], tasks, cache=tmp_path / "cache"), log.read_text()

    return run


def test_results_come_in_order_from_single_threaded_workers():
    def work(x):
        return x, {pool["num_threads"] for pool in threadpool_info()}

    assert run_tasks(work, [{"x": x} for x in range(9)], workers=2) == [(x, {1}) for x in range(9)]


def test_a_failed_run_resumes_in_a_new_kernel(run, tmp_path):
    (tmp_path / "log.fail").touch()
    with pytest.raises(RuntimeError, match="cut short"):
        run()
    (tmp_path / "log.fail").unlink()
    assert run(file="cell-2.py") == ([4, 6, 8], "13")


def test_other_parameters_are_computed(run):
    run()
    assert run(values=(3, 4)) == ([8, 10], "34")


@pytest.mark.parametrize(
    ("old", "new", "results"),
    [
        ("FACTOR = 2", "FACTOR = 3", [6, 9, 12]),
        ("x + 1", "x + 2", [6, 8, 10]),
        ("FACTOR * helper", "FACTOR - helper", [0, -1, -2]),
    ],
)
def test_edited_notebook_code_is_never_served_old_results(run, old, new, results):
    run()
    assert run(CELL.replace(old, new)) == (results, "123")


def test_an_edited_package_is_never_served_old_results(run, monkeypatch):
    run()
    monkeypatch.setattr(fingerprint, "PACKAGE_DIGEST", "edited")
    assert run()[1] == "123"


MODULE = """
import dataclasses, functools, threading
SETTING, LOCK = 1, threading.Lock()
@dataclasses.dataclass
class Answer:
    value: int
    def scaled(self): return self.value * SETTING
@functools.cache
def helper(x): return x * SETTING * {factor}
def work(x): return Answer(helper(x))
def locked(x):
    with LOCK: return x * SETTING * {factor}
"""
PAIR = [{"x": 0}, {"x": 1}]  # no edit shows in the first, which is the one that is run again


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Write the user's module `mine`, and import it unless it is imported."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def edit(factor):
        (tmp_path / "mine.py").write_text(MODULE.format(factor=factor))
        return importlib.import_module("mine")

    yield edit
    del sys.modules["mine"]


@pytest.mark.parametrize("workers", [1, 2])
def test_workers_and_the_cache_follow_the_module_in_memory(edit, tmp_path, workers):
    def answer():
        mine.helper.cache_clear()
        return run_tasks(mine.work, PAIR, workers=workers, cache=tmp_path / "cache")[1]

    mine = edit(2)
    edit(33)
    assert answer() == mine.Answer(2)
    importlib.reload(mine)
    assert answer() == mine.Answer(33)
    mine.SETTING = 10
    assert answer() == mine.Answer(330)
    mine.SETTING = 5
    assert mine.Answer(1).scaled() == 5


def test_a_module_that_cannot_be_sent_is_imported_anew_and_checked(edit):
    mine = edit(2)
    assert run_tasks(mine.locked, PAIR, workers=2) == [0, 2]
    importlib.reload(edit(33))
    assert run_tasks(mine.locked, PAIR, workers=2) == [0, 33]
    mine.SETTING = 10
    with pytest.raises(InputError, match=r"your module mine .* differ in SETTING"):
        run_tasks(mine.locked, PAIR, workers=2)


def test_a_class_defined_again_has_the_same_digest(edit):
    mine = edit(2)
    before = fingerprint.digest_of(mine.work)
    assert fingerprint.digest_of(importlib.reload(mine).work) == before


def test_a_change_that_no_digest_sees_is_found_on_resuming(tmp_path):
    def resume(values):
        return run_tasks(names["below"], [{"x": x} for x in values], cache=tmp_path)

    names = {"__name__": "__main__", "pd": pd, "limit": 3}
    exec("def below(x): return x + len(pd.DataFrame({'v': range(9)}).query('v < @limit'))", names)
    assert resume([0, 10, 20]) == [3, 13, 23]
    names["limit"] = 7
    with pytest.warns(UserWarning, match=r"\(x=\d+\) differs from today's"):
        assert resume([0, 10]) == [7, 17]
    assert resume([0, 10, 20]) == [7, 17, 27]


@pytest.mark.filterwarnings("error:The saved result")
def test_nans_frames_fits_and_seconds_neither_trip_nor_fool_the_check(tmp_path):
    def work(sparsity):
        table = horseshoe.simulate(0, locations=200, outliers=5)
        fit = horseshoe.fit(table, roughness=1, sparsity=sparsity)
        frame = pd.DataFrame({"x": [np.nan, 1], "name": ["a", None], "day": pd.NaT})
        frame["fit_seconds"] = time.perf_counter()
        return {"fit": fit, "core": fit.solution, "frame": frame, "seconds": time.perf_counter()}

    run_tasks(work, [{"sparsity": 4}], cache=tmp_path)
    one, other = run_tasks(work, [{"sparsity": 4}, {"sparsity": 1}], cache=tmp_path)
    assert not agree(one["fit"], other["fit"]) and not agree(one["core"], other["core"])
    for change in [{"x": [0, 1]}, {"x": np.nan}, {"name": ["b", None]}, {"more": 1}]:
        assert not agree(one["frame"], one["frame"].assign(**change))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_task_is_named(workers):
    tasks = [{"window": "May", "x": x, "data": np.ones(9)} for x in (1, 0)]
    with pytest.raises(ZeroDivisionError) as failure:
        run_tasks(lambda window, x, data: 1 / x, tasks, workers=workers)
    assert failure.value.__notes__ == ["This was task 1 (window='May', x=0)."]


def test_workers_with_an_edited_package_are_refused(monkeypatch):
    monkeypatch.setattr(fingerprint, "PACKAGE_DIGEST", "before the edit")
    with pytest.raises(InputError, match="Restart the kernel"):
        run_tasks(dict, [{}], workers=2)


def test_a_damaged_saved_result_is_computed_again(run, tmp_path):
    run(values=[1])
    (saved,) = (tmp_path / "cache").rglob("*.pickle")
    saved.write_bytes(b"")
    assert run(values=[1]) == ([4], "1")


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2"])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="workers must be"):
        run_tasks(print, [], workers=workers)


def test_workers_hold_accelerate_to_one_thread(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    assert run_tasks(os.getenv, [{"key": "VECLIB_MAXIMUM_THREADS"}] * 2, workers=2) == ["1", "1"]


def test_a_bar_sent_to_a_file_is_not_redrawn_for_each_task(monkeypatch, capsys):
    monkeypatch.setattr("rstgam.studies.tasks.tqdm", partial(tqdm, disable=False, mininterval=0))
    run_tasks(dict, [{}] * 50, label="fits")
    assert capsys.readouterr().err.count("fits:") == 1
