import shutil
import subprocess

import pandas as pd
import pytest
from matplotlib.figure import Figure

from rstgam.studies import MarkedOutput, Output


def test_a_table_keeps_only_a_named_index(tmp_path):
    frame = pd.DataFrame({"x": [1 / 3], "seed": [4_000_000_001]})
    Output(tmp_path).table("plain", frame)
    Output(tmp_path).table("named", frame.rename_axis("row"))
    assert (tmp_path / "plain.csv").read_bytes() == b"x,seed\n0.3333333,4000000001\n"
    assert (tmp_path / "named.csv").read_bytes() == b"row,x,seed\n0,0.3333333,4000000001\n"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_latex_table_compiles_alone_and_inside_a_document(tmp_path):
    cell = r"\begin{tabular}[t]{l}1\\(2)\end{tabular}"  # as in Table 1
    Output(tmp_path).latex("table", pd.DataFrame({r"$\beta$": [cell], "x": ["3"]}), "A note.")
    text = r"\documentclass{article}\begin{document}\input{table}\newpage More\end{document}"
    (tmp_path / "paper.tex").write_text(text)
    for name, pages in {"table": b"(1 page", "paper": b"(2 pages"}.items():
        command = ["pdflatex", "-interaction=nonstopmode", name]
        assert pages in subprocess.check_output(command, cwd=tmp_path).replace(b"\n", b"")


def test_a_latex_table_has_its_note_once_whatever_its_cells_hold(tmp_path):
    frame = pd.DataFrame({"x": [r"\begin{tabular}{l}1\end{tabular}"]})
    Output(tmp_path).latex("table", frame, "A note.")
    text = (tmp_path / "table.tex").read_text()
    assert (text.count("A note."), text.count(r"\end{tabular}")) == (1, 2)


def test_a_latex_table_says_that_it_is_synthetic(tmp_path):
    MarkedOutput(tmp_path, "Made up.").latex("table", pd.DataFrame({"x": ["1"]}))
    assert "SYNTHETIC" in (tmp_path / "table.tex").read_text()


@pytest.mark.parametrize(("option", "suffixes"), [("0", {".png"}), ("1", {".png", ".pdf"})])
def test_equal_figures_give_equal_bytes(tmp_path, monkeypatch, option, suffixes):
    monkeypatch.setenv("RSTGAM_PDF", option)
    for name in "ab":
        figure = Figure(figsize=(1, 1))
        figure.subplots().plot([0, 1])
        Output(tmp_path).figure(name, figure)
    assert {path.suffix for path in tmp_path.iterdir()} == suffixes
    for path in tmp_path.glob("a.*"):
        assert path.read_bytes() == path.with_stem("b").read_bytes()
        assert b"CreationDate" not in path.read_bytes()
