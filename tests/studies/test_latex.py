import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rstgam.studies import Output

RESULTS = Path(__file__).parents[2] / "results"
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def scores(methods, measures):
    columns = pd.MultiIndex.from_product(
        [[f"method {k}" for k in range(methods)], [f"error {k}" for k in range(measures)]]
    )
    values = np.linspace(0.001, 0.002, 3 * len(columns)).reshape(3, -1)
    return pd.DataFrame(values, ["no outliers", "few", "many"], columns)


def log_of(name, folder):
    command = ["pdflatex", "-interaction=nonstopmode", name]
    return subprocess.check_output(command, cwd=folder).decode(errors="replace").replace("\n", "")


def log_in_an_article(folder, paper):
    """The table as a float, of which LaTeX complains if it is too wide or too tall."""
    (folder / "article.tex").write_text(
        rf"\documentclass[{paper}]{{article}}\begin{{document}}"
        r"\begin{table}\input{table}\end{table}\end{document}"
    )
    return log_of("article", folder)


def assert_fits_one_upright_page(folder):
    assert "landscape" not in (folder / "table.tex").read_text()
    in_articles = [log_in_an_article(folder, paper) for paper in ["a4paper", "letterpaper"]]
    for log in [log_of("table", folder), *in_articles]:
        assert "Overfull" not in log and "Float too large" not in log and "(1 page" in log


@needs_pdflatex
@pytest.mark.parametrize("stored", ["horseshoe/table1.tex", "synthetic_us/table2.tex"])
def test_the_papers_tables_fit_an_ordinary_page(tmp_path, stored):
    shutil.copy(RESULTS / stored, tmp_path / "table.tex")
    assert_fits_one_upright_page(tmp_path)


@needs_pdflatex
def test_wide_groups_of_columns_become_panels_and_a_long_note_wraps(tmp_path):
    Output(tmp_path).latex("table", scores(methods=3, measures=5), "A long note. " * 20)
    text = (tmp_path / "table.tex").read_text()
    assert (text.count("no outliers"), text.count("A long note.")) == (3, 20)
    assert_fits_one_upright_page(tmp_path)


def test_groups_that_fit_stay_side_by_side(tmp_path):
    Output(tmp_path).latex("table", scores(methods=2, measures=2))
    assert (tmp_path / "table.tex").read_text().count("no outliers") == 1


@needs_pdflatex
def test_a_wide_table_without_groups_compiles_sideways(tmp_path):
    Output(tmp_path).latex("table", scores(methods=1, measures=14)["method 0"])
    assert "Overfull" not in log_of("table", tmp_path)
    assert "Overfull" in log_in_an_article(tmp_path, "a4paper")
