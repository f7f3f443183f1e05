"""The recipes of notebook 18 are short, and do what their text says."""

import ast
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import rstgam
from catalog.cookbook import STUDY
from compendium.definitions import definitions
from rstgam.studies import horseshoe


@pytest.fixture(scope="module")
def notebook():
    names = definitions(STUDY.notebook, {"locations": 300})
    names.STUDY["mesh"] = horseshoe.mesh(30)
    return names


def test_each_recipe_has_at_most_15_lines_and_no_private_name():
    cells = nbformat.read(STUDY.path(Path(__file__).parents[3]), 4).cells
    recipes = [cells[n + 1].source for n, cell in enumerate(cells) if cell.source[3:4].isdigit()]
    assert len(recipes) == 5 and max(len(source.splitlines()) for source in recipes) <= 15
    nodes = [node for source in recipes for node in ast.walk(ast.parse(source))]
    assert not [node for node in nodes if getattr(node, "attr", "").startswith("_")]


def test_a_slack_by_row_finds_the_day(notebook):
    table = notebook.simulate(0, "one day")
    scores = notebook.score_estimates(notebook.slack_by_row(table, 0), table)
    assert scores["missed"] == 0 and scores["false"] < 0.005


def test_without_fusion_the_fused_penalty_is_the_lasso(notebook):
    table = notebook.simulate(0, "plain")
    lasso = rstgam.Model(table, **notebook.STUDY).solve(3.0, 8.0)
    assert notebook.fused(table, 0, a=0).slack == pytest.approx(lasso.slack, abs=1e-4)


def test_the_fused_map_closes_a_small_gap_and_keeps_its_mean(notebook):
    table = notebook.simulate(0, "faint groups")
    penalty = notebook.fused(table, 0).solution.penalty
    slack = np.full(300, 5.0)
    slack[0] += 0.01
    shrunk = [penalty.prox(slack, 1.0) for _ in range(200)][-1]
    assert shrunk.sum() == pytest.approx(4 * 300 + 0.01) and np.ptp(shrunk) < 0.003


def test_the_moving_surface_finds_the_trend(notebook):
    table = notebook.simulate(0, "moving")
    best = notebook.moving_surface(table, 0)
    daily = np.diff(best.eta.reshape(-1, 5)).mean(axis=1)
    assert np.median(np.abs(daily - (table["x"][::5] - 1.5) / 10)) < 0.04


def test_a_verdict_is_paired_and_needs_ten_replicates(notebook):
    level = np.geomspace(1, 100, 10)
    changes = {"error": -0.01, "missed": np.tile([-1, 1.1], 5), "false": 0.01}
    control = pd.DataFrame(dict.fromkeys(changes, level)).assign(method="control")
    recipe = pd.DataFrame({name: level + change for name, change in changes.items()})
    scores = pd.concat([control, recipe.assign(method="recipe")]).reset_index(names="replicate")
    scores = scores.assign(recipe="one", scenario="plain", uncovered=np.nan, width=np.nan)
    assert notebook.judge(scores)["verdict"].tolist() == ["lower", "level", "higher"]
    assert set(notebook.judge(scores.query("replicate < 9"))["verdict"]) == {"not judged"}
