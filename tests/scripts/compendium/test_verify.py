"""A new notebook is enough to make a study, and each way of fooling verify fails."""

import json
import runpy
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from miniature import code, edit, markdown, reproduce_all, run_small, write, write_squares

from compendium import manifest as manifests
from compendium import options
from compendium.notebooks import find_studies
from compendium.run import Runner
from compendium.verify import verify
from figures import redraw
from rstgam import InputError

SCRIPT = Path(__file__).parents[3] / "scripts" / "verify.py"
TABLE = "squares/squares.csv"
DICE = """
from functools import partial
import numpy as np
from matplotlib.figure import Figure
from rstgam.studies import Output, run_tasks

def roll(faces, replicate):
    rolls = np.random.default_rng([seed, faces, replicate]).integers(1, faces + 1, 100)
    return {"faces": faces, "replicate": replicate, "mean": rolls.mean()}

out = Output(output, notice=None)
tasks = [{"faces": faces, "replicate": n} for faces in (6, 20) for n in range(replicates)]
rolls = out.costly("rolls", ["faces", "replicate"], partial(run_tasks, roll, tasks))
out.table("means", rolls.groupby("faces")[["mean"]].mean())
out.figure("rolls", Figure(figsize=(1, 1)), "The rolls.")
"""


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    runner = Runner(tmp_path_factory.mktemp("dice"))
    parameters = code('replicates = 2\nseed = 1\noutput = "../scratch/dice"', "parameters")
    full_size = code("FULL_SIZE = {'replicates': 10}", "full-size")
    write(runner.root, "90_dice", markdown("# Are dice fair?"), parameters, full_size, DICE)
    reproduce_all(runner)
    return runner


@pytest.fixture
def dice(rolled, tmp_path):
    return replace(rolled, root=shutil.copytree(rolled.root, tmp_path / "dice"))


@pytest.fixture
def run_script(monkeypatch):
    def run_script(runner, *arguments):
        monkeypatch.setattr(options, "runner_from", lambda *_, **__: runner)
        monkeypatch.setattr(sys, "argv", ["verify", f"--results={runner.results}", *arguments])
        runpy.run_path(str(SCRIPT), run_name="__main__")

    return run_script


def mend_checksums(results):
    """Make the manifest agree with whatever the folder now holds."""
    manifest = manifests.read(results)
    present = [name for name in manifest["files"] if (results / name).exists()]
    manifest["files"] = {n: manifests.checksum((results / n).read_bytes()) for n in present}
    manifests.write(manifest, results)


def test_intact_results_verify_and_are_not_touched(runner, run_script, snapshot, capsys):
    before = snapshot()
    run_script(runner)
    assert "01_squares.ipynb: rerun in full; its table agrees" in capsys.readouterr().out
    assert snapshot() == before


def test_a_costly_step_is_sampled_and_the_output_says_so(dice, run_script, capsys):
    run_script(dice)
    shown = capsys.readouterr().out
    assert "rerun: 3 of 20 tasks of rolls.csv; what follows was rebuilt from stored rows" in shown
    assert "other code" not in shown


@pytest.mark.parametrize(
    ("old", "new"),
    [("seed = 1", "seed = 2"), ("rolls.mean()", "rolls.max()"), ("': 10}", "': 11}")],
    ids=["default", "code", "full size"],
)
def test_an_edit_that_changes_a_result_fails_and_names_the_notebook(dice, run_script, old, new):
    edit(dice.root / "notebooks/90_dice.ipynb", old, new)
    with pytest.raises(SystemExit, match=r"do not verify: 90_dice\.ipynb$"):
        run_script(dice)


def test_all_sees_an_edit_that_changes_only_tasks_outside_the_sample(dice, run_script):
    edit(dice.root / "notebooks/90_dice.ipynb", "rolls.mean()", "rolls.mean() + (replicate == 5)")
    with pytest.raises(SystemExit, match=r"90_dice\.ipynb$"):
        run_script(dice, "--all")


def test_an_edit_that_changes_no_result_passes_and_is_noted(runner, run_script, capsys):
    edit(runner.root / "notebooks/01_squares.ipynb", "x * x", "x**2")
    run_script(runner)
    assert "01_squares: came from other code: the notebook" in capsys.readouterr().out


def test_an_altered_table_fails_by_its_checksum_and_with_a_matching_one(runner, run_script, capsys):
    edit(runner.results / TABLE, "4.5", "4.6")
    with pytest.raises(SystemExit, match=TABLE):
        run_script(runner)
    mend_checksums(runner.results)
    with pytest.raises(SystemExit, match=r"verify: 01_squares\.ipynb$"):
        run_script(runner)
    assert f"{TABLE}: x=2: y was 4.6, is 4.5" in capsys.readouterr().out


def test_a_deleted_figure_fails_even_if_the_manifest_forgets_it(dice, run_script, capsys):
    (dice.results / "dice/rolls.png").unlink()
    mend_checksums(dice.results)
    with pytest.raises(SystemExit, match=r"90_dice\.ipynb$"):
        run_script(dice)
    assert "dice/rolls.png: is written now, but was not stored" in capsys.readouterr().out


def test_a_stored_notebook_may_be_opened_and_saved_but_not_changed(runner, run_script):
    path = runner.results / "squares/01_squares.ipynb"
    notebook = json.loads(path.read_bytes())
    notebook["metadata"]["language_info"] |= {"version": "3.12.1", "file_extension": ".py"}
    notebook["metadata"]["kernelspec"]["display_name"] = "Python 3 (ipykernel)"
    for cell in notebook["cells"]:
        cell["metadata"] = {"editable": True, "tags": []} | cell["metadata"]
    path.write_text(json.dumps(notebook, indent=2))
    run_script(runner)
    edit(path, "Wrote to [output]", "All is well")
    with pytest.raises(SystemExit, match=r"squares/01_squares\.ipynb"):
        run_script(runner)


def test_a_missing_file_fails_and_the_users_own_is_only_named(runner):
    (runner.results / TABLE).rename(runner.results / "mine.csv")
    found = {(finding.status, finding.subject) for finding in verify(runner, runner.results)}
    assert found >= {("FAILED", TABLE), ("not checked", "mine.csv")}


def test_a_study_whose_notebook_is_gone_fails(runner, run_script):
    (runner.root / "notebooks/01_squares.ipynb").unlink()
    with pytest.raises(SystemExit, match=r"01_squares\.ipynb"):
        run_script(runner)


def test_it_may_be_limited_and_goes_on_after_a_failure(runner):
    write_squares(runner.root, name="02_more")
    reproduce_all(runner, "02")
    write_squares(runner.root, "1 / 0")

    def statuses(*names):
        only = find_studies(runner.root, names)
        return {found.subject: found.status for found in verify(runner, runner.results, only=only)}

    assert statuses().items() >= {("01_squares.ipynb", "FAILED"), ("02_more.ipynb", "ok")}
    assert statuses("02")["squares"] == "not checked"


def test_a_small_run_is_checked_at_its_own_parameters(runner):
    run_small(runner, runner.scratch / "runs", size=5)
    found = {finding.subject: finding.status for finding in verify(runner, runner.scratch / "runs")}
    assert found["01_squares.ipynb"] == "ok"


def test_a_study_without_its_data_is_not_checked(dice, run_script, capsys):
    edit(dice.root / "notebooks/90_dice.ipynb", "notice=None", "notice='Made up.'")
    run_script(dice)
    assert "90_dice.ipynb: checksums only: its data are not here" in capsys.readouterr().out


def test_absent_results_are_an_error(runner, tmp_path):
    with pytest.raises(InputError, match="make reproduce"):
        list(verify(runner, tmp_path / "nothing"))


def test_figures_are_redrawn_without_running_a_costly_task(dice):
    edit(dice.root / "notebooks/90_dice.ipynb", "rolls.mean()", "1 / 0")
    redraw(dice, find_studies(dice.root, ["90"]), dice.results)
    drawn = {path.name for path in (dice.scratch / "figures/dice").iterdir()}
    assert drawn == {"rolls.png", "rolls.pdf"}


def test_a_sentence_that_no_longer_holds_is_stored_marked_and_fails(runner):
    finding = "from rstgam.studies import say\nout.finding(say('One is more.', holds=1 > 2))"
    parameters = code('replicates = 1\nseed = 1\noutput = "../scratch/dice"', "parameters")
    write(runner.root, "90_dice", markdown("# Are dice fair?"), parameters, DICE, finding)
    reproduce_all(runner)
    assert "Out of date" in (runner.results / "dice" / "captions.json").read_text()
    failed = [one.subject for one in verify(runner, runner.results) if one.status == "FAILED"]
    assert failed == ["dice/captions.json"]
