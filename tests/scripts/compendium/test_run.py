import gc
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import nbformat
import psutil
import pytest
from locking import lock
from miniature import reproduce_all, run_small, write_squares

import compendium as package
from compendium.execute import NotebookFailed
from rstgam import InputError
from rstgam.studies.output import SYNTHETIC_MARK


@pytest.fixture
def ctrl_c_works():
    """A process that a script started in the background ignores SIGINT, until told otherwise."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_a_run_stores_tables_and_a_manifest(runner, snapshot):
    files = snapshot()
    manifest = json.loads(files["manifest.json"])
    assert manifest["files"].keys() >= {"squares/01_squares.ipynb"}
    sha256 = hashlib.sha256(b"x,y\n0,0.5\n1,1.5\n2,4.5\n").hexdigest()
    assert manifest["files"]["squares/squares.csv"] == sha256
    assert manifest["parameters"] == {"squares": {"size": 3, "seed": 7, "extra": None}}
    assert manifest["seeds"]["squares"]["parameters"] == {"seed": 7}
    assert manifest["runs"]["squares"]["code"].keys() == {"notebook", "package"}


def test_a_stored_notebook_is_the_same_from_another_place_and_shows_no_path(runner, snapshot):
    before = snapshot()["01_squares.ipynb"]
    reproduce_all(replace(runner, workers=2))
    assert snapshot()["01_squares.ipynb"] == before
    assert b"UserWarning: take care" in before
    assert b"Wrote to [output]" in before
    assert before.count(b"1.09it/s") == 1  # in the cell's source, and not in its output
    assert b"(../../docs/api.md#fit)" in before
    assert b"A small run." not in before
    nbformat.validate(nbformat.reads(before.decode(), as_version=4))


def test_a_small_run_says_so_and_its_links_work_from_where_it_is(runner):
    run_small(runner, runner.scratch / "runs")
    stored = (runner.scratch / "runs/squares/01_squares.ipynb").read_text("utf-8")
    assert "A small run." in stored
    assert "(../../../docs/api.md#fit)" in stored


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1 / 0", r"(?s)01_squares.ipynb failed in cell 4:.*1 / 0.*line 1: ZeroDivisionError"),
        ("sys.exit()", r"(?s)01_squares.ipynb stopped early in cell 4:.*SystemExit"),
        ("import os; os._exit(0)", r"01_squares.ipynb lost its kernel in cell 4"),
        (
            f"import os, time; os.kill({os.getpid()}, 2); time.sleep(60)",
            r"01_squares.ipynb was interrupted.* in cell 4",
        ),
    ],
    ids=["error", "exit", "dead kernel", "interrupt"],
)
def test_a_run_cut_short_names_the_cell_and_stores_nothing(
    runner, snapshot, ctrl_c_works, cell, message
):
    before = snapshot()
    write_squares(runner.root, cell, "print('never reached')")
    with pytest.raises(NotebookFailed, match=message):
        reproduce_all(runner)
    assert snapshot() == before
    assert not list(runner.scratch.glob("staging-*"))


def test_an_error_outside_the_kernel_is_shown_as_it_is(runner, monkeypatch):
    def broken(*_, **__):
        raise OSError("Too many open files")

    monkeypatch.setattr("papermill.execute_notebook", broken)
    with pytest.raises(NotebookFailed, match=r"(?s)could not be run.*OSError: Too many open files"):
        reproduce_all(runner)


def test_a_failure_ends_the_notebook_beside_it(runner, snapshot, tmp_path):
    before, pid = snapshot(), f"pathlib.Path({str(tmp_path / 'pid')!r})"
    write_squares(
        runner.root, f"import os, time; {pid}.write_text(str(os.getpid())); time.sleep(600)"
    )
    wait = f"import time\nfor _ in range(600): {pid}.exists() or time.sleep(0.1)\n1 / 0"
    write_squares(runner.root, wait, name="02_more")
    with pytest.raises(NotebookFailed, match=r"02_more\.ipynb failed"):
        reproduce_all(replace(runner, workers=2, sharing="one worker each"))
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert snapshot() == before


def test_keep_going_stores_the_studies_that_succeed(runner, snapshot):
    write_squares(runner.root, "1 / 0")
    before = snapshot()["01_squares.ipynb"]
    write_squares(runner.root, name="02_more")
    with pytest.raises(NotebookFailed, match=r"Still to run: 01_squares$"):
        reproduce_all(runner, keep_going=True)
    assert snapshot()["01_squares.ipynb"] == before
    assert json.loads(snapshot()["manifest.json"])["runs"].keys() == {"squares", "more"}


def test_a_notebook_gets_tuples_as_lists_and_one_blas_thread(runner):
    write_squares(
        runner.root,
        "assert extra == {'a': [5, [10]]}, extra",
        "import os; assert os.environ['VECLIB_MAXIMUM_THREADS'] == '1'",
    )
    run_small(runner, runner.scratch / "runs", extra={"a": (5, (10,))})


def test_the_scripts_limit_accelerate_before_numpy_loads():
    code = "import compendium, os, sys\n"
    code += "sys.exit('numpy' in sys.modules or os.environ['VECLIB_MAXIMUM_THREADS'] != '1')"
    scripts, threads = Path(package.__file__).parents[1], {"VECLIB_MAXIMUM_THREADS": "8"}
    subprocess.run([sys.executable, "-c", code], cwd=scripts, env=os.environ | threads, check=True)


def test_saved_work_outlives_a_failure_but_not_a_success(runner, snapshot):
    write_squares(
        runner.root,
        "saved = pathlib.Path(cache)\nif not saved.exists(): saved.mkdir(parents=True); 1 / 0",
    )
    with pytest.raises(NotebookFailed):
        reproduce_all(runner)
    reproduce_all(runner)
    assert json.loads(snapshot()["manifest.json"])["runs"]["squares"]["resumed"]
    assert not list((runner.scratch / "unfinished").iterdir())


def test_a_table_that_is_open_elsewhere_loses_nothing(runner, snapshot, monkeypatch):
    before = snapshot()
    lock(monkeypatch, runner.results / "squares/squares.csv")
    with pytest.raises(PermissionError, match=r"squares\. If a file in it .* close this file"):
        reproduce_all(runner)
    assert snapshot() == before


def test_synthetic_output_never_replaces_real_results(runner, snapshot, capsys):
    before = snapshot()
    write_squares(runner.root, f"(folder / {SYNTHETIC_MARK!r}).write_text('Made up.')")
    reproduce_all(runner)
    assert snapshot() == before
    assert (runner.scratch / "synthetic/squares/squares.csv").is_file()
    assert "Made up." in capsys.readouterr().out


def test_other_studies_keep_their_files_and_their_old_checksums(runner, snapshot):
    before = json.loads(snapshot()["manifest.json"])["files"]["squares/squares.csv"]
    (runner.results / "squares" / "squares.csv").write_text("x,y\n0,9\n")
    write_squares(runner.root, name="02_more")
    reproduce_all(runner, "02")
    files = json.loads(snapshot()["manifest.json"])["files"]
    assert files["squares/squares.csv"] == files["more/squares.csv"] == before


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sise": 3}, "no parameter 'sise'. Did you mean 'size'"),
        ({"size": "three"}, "size must be a number"),
        ({"extra": {5, 10}}, "extra cannot hold"),
        ({"extra": [{1: 2}]}, "extra cannot hold"),
        ({"size": 4}, "only full-size runs"),
    ],
)
def test_bad_parameters_are_refused(runner, parameters, message):
    with pytest.raises(InputError, match=message):
        run_small(runner, runner.results, **parameters)


def test_a_folder_of_the_user_is_not_replaced(runner, tmp_path):
    (tmp_path / "squares").mkdir()
    with pytest.raises(InputError, match="not written by an earlier run"):
        run_small(runner, tmp_path)


def test_storing_keeps_the_users_files_and_drops_the_studys_outdated_ones(runner):
    folder = runner.results / "squares"
    (folder / "drafts").mkdir()
    mine = [folder / name for name in ("notes.txt", ".hidden", "drafts/squares.csv")]
    for path in mine:
        path.write_text("mine")
    write_squares(runner.root, "(folder / 'squares.csv').rename(folder / 'renamed.csv')")
    reproduce_all(runner)
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert not (folder / "squares.csv").exists()
    listed = json.loads((runner.results / "manifest.json").read_bytes())["files"]
    assert listed.keys() == {"squares/01_squares.ipynb", "squares/renamed.csv"}


def test_a_new_result_does_not_replace_the_users_file_of_its_name(runner, snapshot):
    (runner.results / "squares/notes.txt").write_text("mine")
    before = snapshot()
    write_squares(runner.root, "(folder / 'notes.txt').write_text('new')")
    with pytest.raises(InputError, match=r"notes\.txt was not written by an earlier run"):
        reproduce_all(runner)
    assert snapshot() == before


def test_two_runs_that_store_at_once_are_both_kept(runner, snapshot, monkeypatch):
    def slowly(*arguments):
        time.sleep(2)  # long enough for the other run to read the manifest, if it could
        write(*arguments)

    write = package.manifest.write
    monkeypatch.setattr(package.manifest, "write", slowly)
    for name in ("02_more", "03_most"):
        write_squares(runner.root, name=name)
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda name: reproduce_all(runner, name), ["02", "03"]))
    assert json.loads(snapshot()["manifest.json"])["runs"].keys() == {"squares", "more", "most"}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_leaves_no_kernel_and_no_worker(runner, tmp_path):
    started = tmp_path / "started"
    write_squares(
        runner.root,
        "import time\nfrom rstgam.studies import run_tasks\n"
        f"def wait(): pathlib.Path({str(started)!r}).touch(); time.sleep(600)\n"
        "run_tasks(wait, [{}, {}], workers=2)",
    )
    script = (
        "import pathlib, sys, compendium.run, miniature\n"
        "miniature.reproduce_all(compendium.run.Runner(pathlib.Path(sys.argv[1])))"
    )
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    driver = psutil.Popen([sys.executable, "-c", script, runner.root], env=os.environ | paths)
    while not started.exists() and driver.poll() is None:
        time.sleep(0.1)
    family = driver.children(recursive=True)
    driver.kill()
    _, left = psutil.wait_procs([driver, *family], timeout=15)
    left = [process for process in left if process.status() != psutil.STATUS_ZOMBIE]
    for process in left:
        process.kill()
    assert len(family) >= 3 and not left


def test_a_run_leaves_no_event_loop_open(runner):
    gc.collect()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ResourceWarning)
        reproduce_all(runner)
        gc.collect()
    assert not [note for note in caught if "unclosed event loop" in str(note.message)]
