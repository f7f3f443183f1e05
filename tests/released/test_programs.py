"""The released notebooks and the manual's Python run unchanged."""

import ast
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

from compendium.options import find_study
from compendium.run import Compendium
from rstgam.cli import main
from rstgam.studies import us

RELEASES = Path(__file__).parent
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
CHEAPEST = {
    "01_method_tour": {"locations": 300, "outliers": 8},
    "02_horseshoe": {"shifts": [30], "quantities": [10], "replicates": 2, "locations": 300},
    "03_synthetic_us": {"tuning": "auto", "times": 2},
    "04_covid_phases": {"phases": ["early"]},
    "05_moving_window": {"last": "2020-04-01"},
    "06_theory": {
        "windows": [2, 4],
        "window_locations": 250,
        "sample_sizes": [250, 300],
        "replicates": 1,
        "solver_locations": 60,
    },
    "08_calibration": {
        "designs": {
            "small": {
                "locations": 300,
                "scale": 10,
                "hotspots": 8,
                "noises": ["Poisson", "lasting effects"],
                "replicates": 1,
            }
        }
    },
}


def label(path):
    return f"{path.parts[-3]}-{path.stem}"


def program(path):
    """The code of a notebook, apart from its parameters' defaults."""
    cells = nbformat.read(path, as_version=4).cells
    return [
        cell.source
        for cell in cells
        if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", [])
    ]


def notebooks_to_run():
    """Those whose code no other test runs: nbval runs today's, and the driver the ablation."""
    seen = [program(path) for path in NOTEBOOKS.glob("*.ipynb")]
    seen.append(program(RELEASES / "fd3b8a8/notebooks/07_ablation.ipynb"))
    for path in sorted(RELEASES.glob("*/notebooks/*")):
        if program(path) not in seen:
            seen.append(program(path))
            yield path


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")


def run_cell(source, names):
    """Run a cell as Jupyter does, which also shows its last value. A kernel would take longer."""
    code = ast.parse(source)
    last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(code, "cell", "exec"), names)
    shown = eval(compile(ast.fix_missing_locations(ast.Expression(last)), "cell", "eval"), names)
    getattr(shown, "_repr_html_", shown.__repr__)()


@pytest.mark.parametrize("path", list(notebooks_to_run()), ids=label)
def test_a_notebook_runs_and_its_assertions_hold(path, tmp_path):
    names = {"__name__": "__main__"}
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "code":
            run_cell(cell.source, names)
        if "parameters" in cell.metadata.get("tags", []):
            names |= {**CHEAPEST.get(path.stem, {}), "output": str(tmp_path)}
    assert list(tmp_path.glob("*.csv")) and list(tmp_path.glob("*.png"))


def test_a_copy_of_the_ablation_runs_through_the_driver_as_the_manual_advised(tmp_path):
    (tmp_path / "notebooks").mkdir()
    shutil.copy(RELEASES / "fd3b8a8/notebooks/07_ablation.ipynb", tmp_path / "notebooks/mine.ipynb")
    plan = [(find_study(tmp_path, "mine"), {"shifts": [], "locations": 300, "replicates": 1})]
    Compendium(tmp_path, []).run(plan, tmp_path / "runs")
    assert "2 folds, then refit" in set(pd.read_csv(tmp_path / "runs/mine/summary.csv")["method"])


@pytest.mark.parametrize("page", sorted(RELEASES.glob("*/manual/*.py")), ids=label)
def test_the_python_of_a_page_runs(page):
    if page.stem == "data" and not us.available():
        pytest.skip("the example needs the US county data, which are not here")
    assert main(["example", "."]) == 0
    names = runpy.run_path(str(page))
    assert (
        names["scores"]["converged"].all() if page.stem == "extending" else names["fit"].converged
    )
