"""No file of the user's is replaced, and no output is more open than what it was made from."""

import os
import shutil
import stat
import sys
from pathlib import Path

import pandas as pd
import pytest
import square

import rstgam
from rstgam import InputError, atomic, io
from rstgam.cli import command, main, report

PUBLISHED = Path(__file__).parents[1] / "published"
NAMES = "--count cases --location fips --time date --exposure population --lonlat"
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    images = dict.fromkeys(["hotspots", "surface", "error", "diagnostics", "curves"], "")
    monkeypatch.setattr(report, "_images", lambda *_: images)
    Path("data").mkdir()
    before = os.umask(0o022)
    for name in ("clean.csv", "places.csv", "satscan.cas", "satscan.geo", "satscan.pop"):
        shutil.copyfile(PUBLISHED / name, Path("data", name))
    yield
    os.umask(before)


def run(*more, file="data/clean.csv"):
    return main(["fit", file, *NAMES.split(), "--coords", "lon", "lat", "--out", "out", *more])


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def modes():
    return {mode(path) for path in Path("out").iterdir()}


@pytest.mark.parametrize("name", command.OUTPUTS)
def test_a_file_of_the_user_s_is_named_before_anything_is_read(name, capsys):
    Path("out").mkdir()
    Path("out", name).write_text("my own work")
    assert run(file="absent.csv") == 2 and name in capsys.readouterr().err
    assert [path.read_text() for path in Path("out").iterdir()] == ["my own work"]


def test_earlier_results_are_replaced_until_one_is_edited(capsys):
    assert run() == 0
    Path("out/report.html").unlink()
    assert run("--fdr", "0.1") == 0
    with Path("out/hotspots.csv").open("a") as file:
        file.write("rang the county")
    assert run() == 2
    error = capsys.readouterr().err
    assert "hotspots.csv" in error and "locations.csv" not in error
    assert Path("out/hotspots.csv").read_text().endswith("rang the county")


def test_a_file_that_appears_during_the_work_is_kept():
    with pytest.raises(InputError, match=r"a\.csv"), atomic.own_files(Path("out"), []) as drafts:
        (drafts / "a.csv").write_text("ours")
        Path("out/a.csv").write_text("theirs")
    assert [path.read_text() for path in Path("out").iterdir()] == ["theirs"]


def test_the_example_does_not_replace_a_folder(capsys):
    Path("sids.csv").mkdir()
    assert main(["example", "."]) == 2 and "sids.csv exists" in capsys.readouterr().err


def test_the_report_names_files_without_their_folders(tmp_path):
    data = tmp_path / "data"
    more = [f"--covariates={data / 'places.csv'}", "--out", str(tmp_path / "out")]
    assert run(*more, file=str(data / "clean.csv")) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "fit clean.csv" in page and "--covariates=places.csv" in page
    assert tmp_path.name not in page


@posix
@pytest.mark.parametrize(
    ("path", "given", "expected"),
    [
        ("data/clean.csv", 0o444, 0o644),
        ("data/clean.csv", 0o640, 0o640),
        ("data/places.csv", 0o600, 0o600),
        ("data", 0o700, 0o600),
        (".", 0o700, 0o644),  # which hides the results too
    ],
)
def test_the_results_are_no_more_open_than_any_input(path, given, expected):
    Path(path).chmod(given)
    assert run("--covariates", "data/places.csv") == 0 and modes() == {expected}


@posix
def test_an_input_counts_although_it_was_not_named():
    Path("data/satscan.pop").chmod(0o600)
    assert main(["fit", "data/satscan.cas", "--lonlat", "--out", "out"]) == 0
    assert modes() == {0o600}


@posix
def test_what_one_group_may_read_is_not_opened_to_another():
    file = Path("data/clean.csv")
    file.chmod(0o640)
    group = file.stat().st_gid
    assert [0o644 & atomic._granted(file, g) for g in (group, group + 1)] == [0o640, 0o600]


@posix
def test_drafts_are_closed_and_a_replaced_file_passes_on_its_mode():
    Path("data/clean.csv").chmod(0o640)
    with atomic.atomic_folder(Path("data")) as drafts, atomic.atomic_path("new.csv") as draft:
        assert mode(drafts) == mode(draft.parent) == 0o700
        (drafts / "clean.csv").touch()
        draft.touch()
    assert (mode("data/clean.csv"), mode("new.csv")) == (0o640, 0o644)


@posix
def test_what_python_writes_is_private_until_its_owner_opens_it():
    fit = square.fit(square.panel(hot=3))
    for write in (fit.save, lambda path: io.write_csv(pd.DataFrame({"a": [1]}), path)):
        write("result")
        assert mode("result") == 0o600
        Path("result").chmod(0o640)
        write("result")
        assert mode("result") == 0o640
        Path("result").unlink()


def test_a_fit_replaces_only_a_fit_or_an_empty_file():
    fit = square.fit(square.panel(hot=3))
    shutil.make_archive("mine", "zip", "data")
    for name in ("data/clean.csv", "mine.zip"):
        before = Path(name).read_bytes()
        with pytest.raises(InputError, match="is not a saved fit"):
            fit.save(name)
        assert Path(name).read_bytes() == before
    Path("empty").touch()
    fit.save("empty")
    assert rstgam.load("empty").edf == fit.edf
