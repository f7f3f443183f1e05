from pathlib import Path

import pytest
from locking import lock

from rstgam.atomic import atomic_folder, atomic_path

OLD = {"a.csv": "old", "mine.txt": "old", "stale.csv": "old", "study/b.csv": "old"}
NEW = {"a.csv": "new", "study/c.csv": "new", "z.csv": "new"}
RENAMES = 6  # three entries set aside, and three put in


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def read(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def update(folder):
    with atomic_folder(folder, ["stale.csv", "absent.csv"]) as drafts:
        write(drafts, NEW)


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, OLD)
    return tmp_path


def test_entries_are_replaced_and_the_others_stay(folder):
    update(folder)
    assert read(folder) == NEW | {"mine.txt": "old"} and not list(folder.glob(".*"))


@pytest.mark.parametrize("name", ["a.csv", "stale.csv", "study/b.csv"])
def test_an_open_file_is_named_and_nothing_changes(folder, monkeypatch, name):
    lock(monkeypatch, folder / name)
    with pytest.raises(PermissionError, match=rf"{name.split('/')[0]}\. If .* close this file"):
        update(folder)
    assert read(folder) == OLD and not list(folder.glob(".*"))


def test_so_is_a_lone_file(folder, monkeypatch):
    lock(monkeypatch, folder / "a.csv")
    refused = pytest.raises(PermissionError, match=r"a\.csv\. If it .* close this file")
    with refused, atomic_path(folder / "a.csv") as draft:
        draft.write_text("new")
    assert read(folder) == OLD


@pytest.mark.parametrize("step", range(RENAMES))
def test_an_interruption_after_any_rename_is_undone(folder, monkeypatch, step):
    replace, steps = Path.replace, iter(range(RENAMES))

    def interrupted(source, target):
        replace(source, target)
        if next(steps) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        update(folder)
    assert read(folder) == OLD and not list(folder.glob(".*"))


def test_what_cannot_be_put_back_is_kept(folder, monkeypatch):
    def refuse(*_):
        raise OSError("The disk has gone")

    lock(monkeypatch, folder / "study/b.csv")
    monkeypatch.setattr(Path, "rename", refuse)
    with pytest.raises(OSError, match=r"\.old-"):
        update(folder)
    assert list(read(folder).values()) == ["old"] * len(OLD)


def test_a_file_never_displaces_a_folder(folder):
    write(folder, {"z.csv/kept.txt": "old"})
    with pytest.raises(OSError):
        update(folder)
    assert read(folder) == OLD | {"z.csv/kept.txt": "old"}
