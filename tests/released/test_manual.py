"""The manual of release cdaf198 still runs, and all that it names is still there."""

import ast
import inspect
import json
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
import square

from rstgam.cli import main
from rstgam.studies import england, us

ROOT = Path(__file__).parents[2]
RELEASE = Path(__file__).with_name("cdaf198")
NAMED = json.loads((RELEASE / "names.json").read_text("utf-8"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CHEAPEST = {
    "00_estimator_by_hand": {"locations": 300, "outliers": 8},
    "10_your_own_data": {},
    "11_three_experiments": {"locations": 200},
    "18_cookbook": {"locations": 150, "draws": 2},
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.mark.parametrize("page", sorted(RELEASE.glob("pages/*.md")), ids=lambda page: page.name)
def test_a_page_runs(page):
    if page.name == "data.md" and not us.available():
        pytest.skip("the example needs the US county data, which are not here")
    names, blocks = {"__name__": "__main__"}, BLOCK.findall(page.read_text("utf-8"))
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            for line in code.splitlines():
                assert main(shlex.split(line)[1:]) == 0, line
    assert all(names[name].converged for name in names.keys() & {"fit", "best"})


def code_cells(path):
    """Each cell's source, and whether it holds the parameters."""
    cells = (cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    return [(cell.source, "parameters" in cell.metadata.get("tags", [])) for cell in cells]


def run_cell(source, names):
    """Run a cell as Jupyter does, which also shows its last value. A kernel would take longer."""
    code = ast.parse(source)
    last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(code, "cell", "exec"), names)
    shown = eval(compile(ast.fix_missing_locations(ast.Expression(last)), "cell", "eval"), names)
    getattr(shown, "_repr_html_", shown.__repr__)()


@pytest.mark.parametrize("notebook", CHEAPEST)
def test_a_notebook_runs_and_its_assertions_hold(notebook, tmp_path):
    names = {"__name__": "__main__"}
    for source, is_parameters in code_cells(RELEASE / "notebooks" / f"{notebook}.ipynb"):
        run_cell(source, names)
        if is_parameters:
            names |= {**CHEAPEST[notebook], "output": str(tmp_path)}
    assert list(tmp_path.glob("*.csv")) and list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("notebook", NAMED["parameters"])
def test_a_notebook_keeps_its_parameters(notebook):
    cells = code_cells(ROOT / "notebooks" / notebook)
    (source,) = (source for source, is_parameters in cells if is_parameters)
    names = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
    assigned = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    assert set(NAMED["parameters"][notebook]) <= assigned


def test_make_keeps_its_targets_and_variables():
    makefile = (ROOT / "Makefile").read_text("utf-8")
    targets = " ".join(re.findall(r"^([a-z ]+):", makefile, re.MULTILINE)).split()
    assert set(NAMED["make targets"]) <= set(targets)
    assert set(NAMED["make variables"]) <= set(re.findall(r"\$\((\w+)\)", makefile))


@pytest.mark.parametrize("command", NAMED["flags"])
def test_a_command_keeps_its_flags(command):
    words = [ROOT / "scripts" / command] if command.endswith(".py") else ["-m", *command.split()]
    usage = subprocess.check_output([sys.executable, *words, "--help"], text=True)
    # argparse begins each option's own line so; a flag in another's description does not count.
    listed = re.findall(r"^  (-\S.*?)(?:  |$)", usage, re.MULTILINE)
    assert {"--help", *NAMED["flags"][command]} <= set(re.findall(r"-[\w-]+", " ".join(listed)))


def broken_calls(old, new):
    """The parameters of the signature ``old`` that a caller can no longer use as before."""
    before, now = (list(signature.parameters.values()) for signature in (old, new))
    takes_any = any(p.kind == p.VAR_KEYWORD for p in now)
    for place, was in enumerate(before):
        same = new.parameters.get(was.name)
        if was.kind == was.VAR_KEYWORD:
            kept = takes_any
        elif same is None:
            kept = takes_any and was.kind == was.KEYWORD_ONLY
        else:
            in_place = same.kind == was.kind and now.index(same) == place
            placed = was.kind == was.KEYWORD_ONLY or in_place
            unlisted = was.default is ... and same.default is not same.empty
            kept = placed and (was.default is was.empty or unlisted or same.default == was.default)
        if not kept:
            yield was.name
    for added in now:
        variable = added.kind in (added.VAR_KEYWORD, added.VAR_POSITIONAL)
        if added.name not in old.parameters and added.default is added.empty and not variable:
            yield added.name


def signature(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None"))


@pytest.mark.parametrize("name", NAMED["calls"])
def test_a_name_takes_the_same_arguments_with_the_same_defaults(name):
    value, released = pkgutil.resolve_name(name), NAMED["calls"][name]
    assert not released or not list(broken_calls(signature(released), inspect.signature(value)))


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("(a, b=1, c=2, *, d=3)", []),
        ("(a, c=2, b=1)", ["b"]),
        ("(a, b=2)", ["b"]),
        ("(a, *, b=1)", ["b"]),
        ("(a, b=1, *, c)", ["c"]),
    ],
)
def test_the_check_of_signatures_sees_each_kind_of_break(new, broken):
    assert list(broken_calls(signature("(a, b=1)"), signature(new))) == broken


def test_the_objects_keep_their_attributes():
    fit = square.model(square.panel(), family="poisson").solve()
    objects = {"fit": fit, "model": fit.model, "solution": fit.solution, "mesh": fit.mesh}
    objects["counties"] = us.load(allow_stand_in=True)
    objects["variants"] = england.load(allow_stand_in=True)
    for owner, names in NAMED["attributes"].items():
        assert [name for name in names if not hasattr(objects[owner], name)] == [], owner
