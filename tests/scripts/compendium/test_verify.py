import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from compendium import manifest as manifests
from compendium import options, page
from compendium.compare import differences
from compendium.verify import verify
from rstgam import InputError
from rstgam.studies import Recomputed, us

SCRIPT = Path(__file__).parents[3] / "scripts" / "verify.py"
TABLE = "squares/squares.csv"


@pytest.fixture
def run_script(monkeypatch):
    def run_script(compendium, *arguments):
        monkeypatch.setattr(options, "compendium_from", lambda *_: compendium)
        monkeypatch.setattr(sys, "argv", ["verify", f"--results={compendium.results}", *arguments])
        runpy.run_path(str(SCRIPT), run_name="__main__")

    return run_script


def alter(compendium):
    table = compendium.results / TABLE
    table.write_text(table.read_text().replace("4.5", "4.6"))


def test_intact_results_verify_and_are_not_touched(compendium, run_script, snapshot, capsys):
    before = snapshot()
    run_script(compendium)
    assert f"{TABLE}: 1 of 3 rows recomputed" in capsys.readouterr().out
    run_script(compendium, "--all")
    assert f"{TABLE}: 3 of 3 rows recomputed" in capsys.readouterr().out
    assert snapshot() == before


def test_an_altered_number_fails_and_names_the_file(compendium, run_script, capsys):
    alter(compendium)
    with pytest.raises(SystemExit, match=TABLE):
        run_script(compendium)
    assert f"{TABLE}: was altered" in capsys.readouterr().out


def test_an_altered_number_fails_even_with_a_matching_checksum(compendium, run_script, capsys):
    alter(compendium)
    manifest = manifests.read(compendium.results)
    manifest["files"][TABLE] = manifests.checksum(compendium.results / TABLE)
    manifests.write(manifest, compendium.results)
    with pytest.raises(SystemExit, match=f"ledger.md, .*{TABLE}"):
        run_script(compendium)
    assert "line 4, column y, holds '4.6' but the code gives '4.5'" in capsys.readouterr().out


def test_code_that_gives_other_numbers_fails_and_names_the_file(compendium, run_script):
    def changed(folder, parameters):
        yield Recomputed("squares.csv", pd.DataFrame({"x": [2], "y": [4.51]}), ["x"])

    with pytest.raises(SystemExit, match=TABLE):
        run_script(replace(compendium, studies=[replace(compendium.studies[0], recheck=changed)]))


def test_a_changed_notebook_fails_a_full_rerun(compendium, run_script, add_cells):
    add_cells("(folder / 'squares.csv').write_text('x,y\\n0,0.7\\n1,1.5\\n2,4.5\\n')")
    with pytest.raises(SystemExit, match=TABLE):
        run_script(compendium, "--all")


def test_a_full_rerun_may_be_limited_and_goes_on_after_a_failure(two_studies, add_cells):
    both = two_studies()
    both.run([(both.studies[1], both.studies[1].full)], both.results)
    add_cells("1 / 0")

    def statuses(*only):
        return {f.subject: f.status for f in verify(both, both.results, True, only)}

    assert statuses().items() >= {("01_squares.ipynb", "FAILED"), ("more/squares.csv", "ok")}
    assert statuses(both.studies[1]).items() >= {("squares", "not checked")}


def test_the_readme_is_rewritten_on_storing_and_fails_when_stale(
    compendium, run_script, monkeypatch
):
    monkeypatch.setattr(page, "readme", lambda text, *_: text.replace("stale", "fresh"))
    readme = compendium.root / "README.md"
    readme.write_text("A stale finding.")
    with pytest.raises(SystemExit, match=r"verify: \.\./README\.md$"):
        run_script(compendium)
    compendium.store([], compendium.results)
    assert readme.read_text() == "A fresh finding."
    run_script(compendium)


def test_missing_and_added_files_fail(compendium, run_script):
    (compendium.results / TABLE).rename(compendium.results / "stray.csv")
    with pytest.raises(SystemExit, match=f"{TABLE}, stray.csv"):
        run_script(compendium)


def test_what_cannot_be_checked_is_listed(compendium, monkeypatch):
    monkeypatch.setattr("compendium.verify.missing_data", lambda _: {us.FILES.title: "Offline."})
    study = compendium.studies[0]
    for change, reason in [({"data": us.FILES}, "no US county data"), ({"recheck": None}, ".csv")]:
        findings = verify(
            replace(compendium, studies=[replace(study, **change)]), compendium.results
        )
        (finding,) = (finding for finding in findings if finding.subject == "squares")
        assert finding.status == "not checked"
        assert reason in finding.detail


def test_absent_results_are_an_error(compendium, tmp_path):
    with pytest.raises(InputError, match="make reproduce"):
        list(verify(compendium, tmp_path / "nothing"))


@pytest.mark.parametrize(
    ("column", "stored", "fresh", "agree"),
    [
        ("x", ["1.0005"], ["1"], True),
        ("x", ["1.002"], ["1"], False),
        ("x", ["100001"], ["100000"], False),
        ("x", [""], ["0.5"], False),
        ("x", ["", "inf", "text"], ["", "inf", "text"], True),
        ("x", ["1", "1"], ["1"], False),
        ("fit_seconds", ["1.5"], ["9.5"], True),
    ],
)
def test_tolerances(column, stored, fresh, agree):
    found = differences(pd.DataFrame({column: stored}), pd.DataFrame({column: fresh}))
    assert (not found) == agree
