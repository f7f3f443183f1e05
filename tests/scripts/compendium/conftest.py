"""A miniature compendium with one real notebook, which imports little and so runs fast."""

import shutil
from dataclasses import replace

import pytest
from miniature import markdown, reproduce_all, write_squares

from compendium.run import Runner


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    runner = Runner(tmp_path_factory.mktemp("compendium"))
    links = markdown("See [the manual](../docs/api.md#fit).")
    write_squares(runner.root, links, markdown("A small run.", "small-run"))
    reproduce_all(runner)
    return runner


@pytest.fixture
def runner(reproduced, tmp_path):
    """A private copy, with its results stored, in a folder whose name is no format string."""
    return replace(reproduced, root=shutil.copytree(reproduced.root, tmp_path / "b{1}x y"))


@pytest.fixture
def snapshot(runner):
    files = runner.results.rglob
    return lambda: {path.name: path.read_bytes() for path in files("*") if path.is_file()}
