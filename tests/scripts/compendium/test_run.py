import hashlib
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import psutil
import pytest
from locking import lock

import compendium as package
from compendium import page
from compendium.execute import NotebookFailed
from compendium.run import missing_data
from compendium.study import Study
from rstgam import InputError
from rstgam.studies import download
from rstgam.studies.output import SYNTHETIC_MARK


def reproduce(compendium, **options):
    plan = [(study, study.full) for study in compendium.studies]
    compendium.run(plan, compendium.results, **options)


@pytest.fixture
def ctrl_c_works():
    """A process that a script started in the background ignores SIGINT, until told otherwise."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_a_run_stores_tables_a_page_and_a_manifest(compendium, snapshot):
    files = snapshot()
    manifest = json.loads(files["manifest.json"])
    assert manifest["files"].keys() >= {"README.md", "squares/01_squares.ipynb"}
    sha256 = hashlib.sha256(b"x,y\n0,0.5\n1,1.5\n2,4.5\n").hexdigest()
    assert manifest["files"]["squares/squares.csv"] == sha256
    assert manifest["parameters"] == {"squares": {"size": 3, "seed": 7}}
    assert manifest["seeds"]["squares"]["parameters"] == {"seed": 7}
    assert b"The sum" in files["ledger.md"]


def test_a_stored_notebook_is_the_same_from_another_place_and_shows_no_path(compendium, snapshot):
    before = snapshot()["01_squares.ipynb"]
    reproduce(replace(compendium, workers=2))
    assert snapshot()["01_squares.ipynb"] == before
    assert b"UserWarning: take care" in before
    assert b"Wrote to [output]" in before
    assert before.count(b"1.09it/s") == 1  # in the cell's source, and not in its output
    assert b"(../../docs/api.md#fit)" in before
    assert b"A small run." not in before
    nbformat.validate(nbformat.reads(before.decode(), as_version=4))


def test_a_small_run_says_so_and_its_links_work_from_where_it_is(compendium):
    compendium.run([(compendium.studies[0], {})], compendium.scratch / "runs")
    stored = (compendium.scratch / "runs/squares/01_squares.ipynb").read_text("utf-8")
    assert "A small run." in stored
    assert "(../../../docs/api.md#fit)" in stored


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1 / 0", r"(?s)01_squares.ipynb failed in cell 3:.*1 / 0.*line 1: ZeroDivisionError"),
        ("sys.exit()", r"(?s)01_squares.ipynb stopped early in cell 3:.*SystemExit"),
        ("import os; os._exit(0)", r"01_squares.ipynb lost its kernel in cell 3"),
        (
            f"import os, time; os.kill({os.getpid()}, 2); time.sleep(60)",
            r"01_squares.ipynb was interrupted.* in cell 3",
        ),
    ],
    ids=["error", "exit", "dead kernel", "interrupt"],
)
def test_a_run_cut_short_names_the_cell_and_stores_nothing(
    compendium, add_cells, snapshot, ctrl_c_works, cell, message
):
    before = snapshot()
    add_cells(cell, "print('never reached')")
    with pytest.raises(NotebookFailed, match=message):
        reproduce(compendium)
    assert snapshot() == before
    assert not list(compendium.scratch.glob("staging-*"))


def test_an_error_outside_the_kernel_is_shown_as_it_is(compendium, monkeypatch):
    def broken(*_, **__):
        raise OSError("Too many open files")

    monkeypatch.setattr("papermill.execute_notebook", broken)
    with pytest.raises(NotebookFailed, match=r"(?s)could not be run.*OSError: Too many open files"):
        reproduce(compendium)


def test_a_failure_ends_the_notebook_beside_it(two_studies, add_cells, snapshot, tmp_path):
    before, pid = snapshot(), f"pathlib.Path({str(tmp_path / 'pid')!r})"
    add_cells(f"import os, time; {pid}.write_text(str(os.getpid())); time.sleep(600)")
    wait = f"import time\nfor _ in range(600): {pid}.exists() or time.sleep(0.1)\n1 / 0"
    with pytest.raises(NotebookFailed, match=r"02_more\.ipynb failed"):
        reproduce(two_studies(wait, workers=2, sharing="one worker each"))
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert snapshot() == before


def test_keep_going_stores_the_studies_that_succeed(two_studies, add_cells, snapshot):
    add_cells("1 / 0")
    before = snapshot()["01_squares.ipynb"]
    with pytest.raises(NotebookFailed, match=r"Still to run: 01_squares$"):
        reproduce(two_studies(), keep_going=True)
    assert snapshot()["01_squares.ipynb"] == before
    assert json.loads(snapshot()["manifest.json"])["runs"].keys() == {"squares", "more"}


def test_a_page_that_cannot_be_built_does_not_cost_the_run(two_studies, snapshot, monkeypatch):
    both = two_studies()
    monkeypatch.setattr(page, "write", lambda *_: {}["a new column"])
    with pytest.raises(InputError, match=r"are stored.*could not be rebuilt.*a new column"):
        both.run([(both.studies[1], both.studies[1].full)], both.results)
    assert "more/02_more.ipynb" in json.loads(snapshot()["manifest.json"])["files"]
    assert {"02_more.ipynb", "README.md"} <= snapshot().keys()


def test_a_file_that_the_page_no_longer_writes_is_removed(compendium, snapshot, monkeypatch):
    for name in ("old.csv", "new.csv"):
        monkeypatch.setattr(page, "write", lambda *given, name=name: (given[-1] / name).touch())
        compendium.store([], compendium.results)
    for files in (snapshot(), json.loads(snapshot()["manifest.json"])["files"]):
        assert "new.csv" in files and "old.csv" not in files


def test_a_notebook_gets_tuples_as_lists_and_one_blas_thread(compendium, add_cells):
    add_cells(
        "assert seed == {'a': [5, [10]]}, seed",
        "import os; assert os.environ['VECLIB_MAXIMUM_THREADS'] == '1'",
    )
    notebook = compendium.studies[0].path(compendium.root)
    notebook.write_text(notebook.read_text().replace("seed = 7", "seed = None"))
    compendium.run([(compendium.studies[0], {"seed": {"a": (5, (10,))}})], compendium.scratch / "r")


def test_the_scripts_limit_accelerate_before_numpy_loads():
    code = "import compendium, os, sys\n"
    code += "sys.exit('numpy' in sys.modules or os.environ['VECLIB_MAXIMUM_THREADS'] != '1')"
    scripts, threads = Path(package.__file__).parents[1], {"VECLIB_MAXIMUM_THREADS": "8"}
    subprocess.run([sys.executable, "-c", code], cwd=scripts, env=os.environ | threads, check=True)


def test_a_failed_download_is_tried_once_and_its_true_reason_is_given(tmp_path, monkeypatch):
    def refused(url, *_):
        tried.append(url)
        raise download.DataUnavailable("the server answered 429")

    tried, listing = [], tmp_path / "sources.csv"
    listing.write_text(f"file,url,sha256\nnowhere.csv,http://127.0.0.1/a,{'0' * 64}\n")
    study = Study("", "", "", data=download.PinnedFiles("some data", listing))
    monkeypatch.setattr(download, "_download", refused)
    monkeypatch.setenv("RSTGAM_OFFLINE", "0")
    monkeypatch.setenv(download.GIVEN_UP, "{}")
    assert missing_data([study, study]) == {"some data": "the server answered 429"}
    with pytest.raises(download.DataUnavailable, match="429"):  # as a kernel then does
        study.data.fetch_all()
    assert len(tried) == 1 and os.environ["RSTGAM_OFFLINE"] == "0"


def test_saved_work_outlives_a_failure_but_not_a_success(compendium, add_cells, snapshot):
    add_cells(
        "saved = pathlib.Path(cache)\nif not saved.exists(): saved.mkdir(parents=True); 1 / 0"
    )
    with pytest.raises(NotebookFailed):
        reproduce(compendium)
    reproduce(compendium)
    assert json.loads(snapshot()["manifest.json"])["runs"]["squares"]["resumed"]
    assert not list((compendium.scratch / "unfinished").iterdir())


def test_a_table_that_is_open_elsewhere_loses_nothing(compendium, snapshot, monkeypatch):
    before = snapshot()
    lock(monkeypatch, compendium.results / "squares/squares.csv")
    with pytest.raises(PermissionError, match=r"squares\. If a file in it .* close this file"):
        reproduce(compendium)
    assert snapshot() == before


def test_synthetic_output_never_replaces_real_results(compendium, add_cells, snapshot, capsys):
    before = snapshot()
    add_cells(f"(folder / {SYNTHETIC_MARK!r}).write_text('Made up.')")
    reproduce(compendium)
    assert snapshot() == before
    page = (compendium.scratch / "synthetic" / "README.md").read_text(encoding="utf-8")
    assert "SYNTHETIC DATA" in page
    assert "The sum" not in page
    assert "Made up." in capsys.readouterr().out


def test_other_studies_keep_their_files_and_their_old_checksums(compendium, add_cells, snapshot):
    before = json.loads(snapshot()["manifest.json"])["files"]["squares/squares.csv"]
    (compendium.results / "squares" / "squares.csv").write_text("x,y\n0,9\n")
    add_cells(name="02_more")
    more = replace(compendium.studies[0], notebook="02_more", folder="more")
    compendium.run([(more, more.full)], compendium.results)
    files = json.loads(snapshot()["manifest.json"])["files"]
    assert files["squares/squares.csv"] == files["more/squares.csv"] == before


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sise": 3}, "no parameter 'sise'. Did you mean 'size'"),
        ({"size": "three"}, "size must be a number"),
        ({"size": {5, 10}}, "size cannot hold"),
        ({"size": [{1: 2}]}, "size cannot hold"),
        ({"size": 4}, "only full-size runs"),
    ],
)
def test_bad_parameters_are_refused(compendium, parameters, message):
    with pytest.raises(InputError, match=message):
        compendium.run([(compendium.studies[0], parameters)], compendium.results)


def test_a_folder_of_the_user_is_not_replaced(compendium, tmp_path):
    (tmp_path / "squares").mkdir()
    with pytest.raises(InputError, match="not written by an earlier run"):
        compendium.run([(compendium.studies[0], {})], tmp_path)
