import sys
from types import ModuleType

import pytest

from rstgam.errors import InputError
from rstgam.studies import MarkedOutput, Output

DEFAULTS = 'shifts = [5, 30]  # to try\ndesigns = {\n    "a": 1,\n}\ntuning = "auto"'


@pytest.mark.parametrize(
    ("here", "given", "meant"),
    [
        ("checkout", "../scratch/tour", "checkout/scratch/tour"),
        ("checkout/notebooks", "../scratch/tour", "checkout/scratch/tour"),
        ("checkout/results/tour", "../scratch/tour", "checkout/scratch/tour"),
        ("checkout/scratch/runs/tour", "../scratch/tour/a", "checkout/scratch/tour/a"),
        ("checkout/notebooks", "scratch/tour", "checkout/notebooks/scratch/tour"),
        ("checkout/notebooks", "../../scratch/tour", "scratch/tour"),
        ("checkout", "../scratchpad", "scratchpad"),
        ("mine/notebooks", "../scratch/tour", "mine/scratch/tour"),
    ],
)
def test_only_the_default_folder_is_anchored_to_the_checkout(
    tmp_path, monkeypatch, here, given, meant
):
    (tmp_path / "checkout/scripts/compendium").mkdir(parents=True)
    (tmp_path / here).mkdir(parents=True, exist_ok=True)
    monkeypatch.chdir(tmp_path / here)
    MarkedOutput(given, "made up")
    assert list(tmp_path.rglob("*.txt")) == [tmp_path / meant / "SYNTHETIC.txt"]


def run_cells(monkeypatch, *cells):
    """Leave ``__main__`` as IPython does after these cells."""
    main = ModuleType("__main__")
    vars(main).update(In=["", *cells], get_ipython=None)
    exec("\n".join(cells), vars(main))
    monkeypatch.setitem(sys.modules, "__main__", main)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('shifts = "[5, 10]"', r"not '\[5, 10\]'.* -y \"shifts: \[a, b\]\""),
        ('shifts = "early"', "shifts takes several values, not 'early'"),
        ("shifts = 5", "shifts takes several values, not 5"),
        ('designs = "{}"', "designs takes several values"),
    ],
)
def test_a_list_that_papermill_made_text_is_refused(tmp_path, monkeypatch, line, message):
    run_cells(monkeypatch, DEFAULTS, f"# Parameters\n{line}")
    with pytest.raises(InputError, match=message):
        Output(tmp_path)


@pytest.mark.parametrize(
    "cells",
    [
        ['# Parameters\nshifts = [5]\ndesigns = None\ntuning = "[mine]"'],
        ['# Parameters\nshifts = "5,10"', 'shifts = shifts.split(",")'],
        ["# Parameters\nshifts = [5]", "shifts = len(shifts)"],
        ["shifts = len(shifts)"],
    ],
)
def test_other_values_pass(tmp_path, monkeypatch, cells):
    run_cells(monkeypatch, DEFAULTS, *cells)
    assert Output(tmp_path).folder == tmp_path
