import os
import sys
from functools import partial

import pytest
from threadpoolctl import threadpool_info
from tqdm import tqdm

from rstgam import InputError
from rstgam.studies import fingerprint, run_tasks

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
    assert run(file="cell-2.py") == ([4, 6, 8], "3")


def test_other_parameters_are_computed(run):
    run()
    assert run(values=(3, 4)) == ([8, 10], "4")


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


def test_an_edited_module_of_the_user_is_never_served_old_results(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for value in (1, 22):
        (tmp_path / "my_method.py").write_text(f"def work():\n    return {value}\n")
        assert run_tasks(__import__("my_method").work, [{}], cache=tmp_path / "cache") == [value]
        del sys.modules["my_method"]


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
