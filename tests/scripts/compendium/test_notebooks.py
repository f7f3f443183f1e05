import shutil
from pathlib import Path

import nbformat
import pytest
from miniature import code, write

from compendium import manifest as manifests
from compendium.links import relink
from compendium.notebooks import find_studies, read_all
from compendium.options import parse_assignment
from rstgam import InputError

ROOT = Path(__file__).parents[3]
each_notebook = pytest.mark.parametrize("notebook", read_all(ROOT), ids=lambda each: each.name)


@each_notebook
def test_a_notebook_shows_no_path_of_this_machine(notebook):
    assert str(ROOT) not in notebook.path.read_text(encoding="utf-8")


@each_notebook
def test_a_notice_of_a_small_run_is_true_and_links_to_the_full_one(notebook):
    if notice := notebook.source("small-run"):
        assert not notebook.is_full_size({})
        assert f"(../results/{notebook.folder}/{notebook.name}.ipynb)" in notice


@each_notebook
def test_the_links_of_a_notebook_and_of_its_stored_run_lead_somewhere(notebook):
    targets = []
    for path in (notebook.path, *(ROOT / "results").glob(f"*/{notebook.path.name}")):
        cells = nbformat.read(path, as_version=4)
        relink(cells, path.parent, ROOT, lambda target: targets.append(target) or target)
    assert [target for target in targets if not target.exists()] == []


def test_the_results_take_less_than_30_mb():
    files = manifests.files_in(ROOT / "results")
    assert sum((ROOT / "results" / file).stat().st_size for file in files) < 30e6


def test_every_stored_notebook_is_small_enough_for_a_code_host_to_preview():
    paths = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("results/*/*.ipynb")]
    about_one_megabyte = 1.05e6
    assert [path for path in paths if path.stat().st_size > about_one_megabyte] == []


def test_groups_and_names_give_each_study_once():
    paper = [study.name[:2] for study in find_studies(ROOT, ["paper", "02"])]
    assert paper == ["00", "01", "02", "03", "04"]


@pytest.mark.parametrize(
    "name", ["02", "horseshoe", "02_horseshoe", "notebooks/02_horseshoe.ipynb"]
)
def test_a_notebook_is_found_by_any_of_its_names(name):
    assert [study.name for study in find_studies(ROOT, [name])] == ["02_horseshoe"]


def test_a_misspelt_notebook_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean '02_horseshoe'"):
        find_studies(ROOT, ["horsehoe"])


@pytest.mark.parametrize("copy", ["mine", "00_mine", "01_squares-Copy1"])
def test_a_copy_runs_into_its_own_folder_and_joins_no_group(runner, copy):
    notebooks = runner.root / "notebooks"
    shutil.copy(notebooks / "01_squares.ipynb", notebooks / f"{copy}.ipynb")
    assert [study.folder for study in find_studies(runner.root, ["all", copy])] == ["squares", copy]


def test_a_notebook_that_is_no_study_is_refused_only_when_named(runner):
    write(runner.root, "50_sketch", "1 + 1")
    assert len(find_studies(runner.root, ["all"])) == 1
    with pytest.raises(InputError, match="needs a cell tagged 'parameters'"):
        find_studies(runner.root, ["50"])


@pytest.mark.parametrize("source", ["size = 9", "FULL = dict(size=9)", "FULL = {'sise': 9}"])
def test_a_wrong_full_size_cell_is_refused(tmp_path, source):
    parameters = code("size = 1\noutput = 'x'", "parameters")
    write(tmp_path, "01_x", parameters, code(source, "full-size"))
    with pytest.raises(InputError, match=r"01_x\.ipynb"):
        assert read_all(tmp_path)[0].full_size


@pytest.mark.parametrize(
    ("text", "value"),
    [("a=5", 5), ("a=[1, 2.5]", [1, 2.5]), ("a=5,10", (5, 10)), ("a=2020-11-10", "2020-11-10")],
)
def test_a_parameter_is_a_literal_or_text(text, value):
    assert parse_assignment(text) == ("a", value)


def test_text_too_long_for_a_file_name_is_still_text():
    assert parse_assignment("a=" + "x" * 5000) == ("a", "x" * 5000)
