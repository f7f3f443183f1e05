import sys

import pandas as pd
import pytest

import diff
from compendium.compare import table_differences


def table(text):
    header, *rows = (line.split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header, dtype=str)


@pytest.mark.parametrize(
    ("column", "old", "new", "agree"),
    [
        ("x", ["1.0005"], ["1"], True),
        ("x", ["1.002"], ["1"], False),
        ("x", ["100001"], ["100000"], False),
        ("x", [""], ["0.5"], False),
        ("x", ["", "inf", "text"], ["", "inf", "text"], True),
        ("x", ["1", "1"], ["1"], False),
        ("x", ["1", "2"], ["2", "1"], False),
        ("x", [], ["1"], False),
        ("x", ["0.5", "1.5000001"], ["0.5", "1.5"], True),
        ("fit_seconds", ["1.5"], ["9.5"], True),
    ],
)
def test_tolerances(column, old, new, agree):
    found = table_differences(*(pd.DataFrame({column: v}, dtype=str) for v in (old, new)))
    assert (not found) == agree


def test_cells_are_named_by_their_rows_key_and_the_largest_change_comes_first():
    old = table("design,method,error a,RST,1.0 a,NST,0.10 b,RST,7.0")
    new = table("design,method,error a,RST,1.1 a,NST,0.05 b,RST,7.0")
    assert table_differences(old, new) == [
        "design=a method=NST: error was 0.10, is 0.05",
        "design=a method=RST: error was 1.0, is 1.1",
    ]


def test_a_smaller_run_is_compared_in_the_rows_that_it_shares():
    old = table("shift,error,fpr 1,0.5,0 5,0.6,0 30,0.7,0")
    assert table_differences(old, table("shift,error 5,0.9")) == [
        "these columns are gone: fpr",
        "these rows are gone: shift=1, shift=30",
        "shift=5: error was 0.6, is 0.9",
    ]


@pytest.fixture
def run_diff(tmp_path, monkeypatch, capsys):
    for side in ("old", "new"):
        (tmp_path / side / "dice").mkdir(parents=True)
        (tmp_path / side / "dice/claims.csv").write_text("claim,ours,verdict\nFair,3.5,holds\n")

    def run_diff(folder):
        monkeypatch.setattr(sys, "argv", ["diff", str(tmp_path / folder), str(tmp_path / "old")])
        diff.main()
        return capsys.readouterr().out

    return run_diff


@pytest.mark.parametrize("folder", ["new", "new/dice"])
def test_diff_lists_the_verdicts_that_changed_or_says_in_a_line_that_nothing_did(
    run_diff, tmp_path, folder
):
    assert run_diff(folder) == "Nothing moved, and no verdict changed, in dice.\n"
    (tmp_path / "new/dice/claims.csv").write_text("claim,ours,verdict\nFair,5.0,does not hold\n")
    shown = run_diff(folder)
    assert "claim=Fair: ours was 3.5, is 5.0" in shown
    assert "verdicts that changed\n  Fair: was 'holds', is 'does not hold'" in shown


def test_diff_refuses_a_folder_with_nothing_to_compare(run_diff):
    with pytest.raises(SystemExit, match="holds no study"):
        run_diff("absent")
