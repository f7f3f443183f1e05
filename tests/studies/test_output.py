import shutil
import subprocess
from functools import partial

import pandas as pd
import pytest
from matplotlib.figure import Figure

from rstgam import InputError
from rstgam.studies import Claim, Output, run_tasks
from rstgam.studies.output import RERUN, STORED
from rstgam.studies.results import Results


def test_a_table_keeps_only_a_named_index(tmp_path):
    frame = pd.DataFrame({"x": [1 / 3], "seed": [4_000_000_001]})
    Output(tmp_path).table("plain", frame)
    Output(tmp_path).table("named", frame.rename_axis("row"))
    assert (tmp_path / "plain.csv").read_bytes() == b"x,seed\n0.3333333,4000000001\n"
    assert (tmp_path / "named.csv").read_bytes() == b"row,x,seed\n0,0.3333333,4000000001\n"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_latex_table_compiles_alone_and_inside_a_document(tmp_path):
    cell = r"\begin{tabular}[t]{l}1\\(2)\end{tabular}"  # as in Table 1
    Output(tmp_path).latex(
        "table", pd.DataFrame({r"$\beta$": [cell], "x": ["3"]}), "A note.", escape=False
    )
    text = r"\documentclass{article}\begin{document}\input{table}\newpage More\end{document}"
    (tmp_path / "paper.tex").write_text(text)
    for name, pages in {"table": b"(1 page", "paper": b"(2 pages"}.items():
        command = ["pdflatex", "-interaction=nonstopmode", name]
        assert pages in subprocess.check_output(command, cwd=tmp_path).replace(b"\n", b"")


def test_a_latex_table_has_its_note_once_whatever_its_cells_hold(tmp_path):
    frame = pd.DataFrame({"x": [r"\begin{tabular}{l}1\end{tabular}"]})
    Output(tmp_path).latex("table", frame, "A note.", escape=False)
    text = (tmp_path / "table.tex").read_text()
    assert (text.count("A note."), text.count(r"\end{tabular}")) == (1, 2)


def test_a_latex_table_is_escaped_and_rounded(tmp_path):
    frame = pd.DataFrame({"gain_se": [125.656421, -1.234e-5, None], "β": ["5% & <", "[0, 1)", "a"]})
    Output(tmp_path).latex("table", frame, "x_1")
    lines = (tmp_path / "table.tex").read_text().splitlines()
    assert [line.removesuffix(r" \\") for line in lines if line.endswith(r" \\")] == [
        r"gain\_se & $\beta$",
        r"126 & 5\% \& $<$",
        r"$-1.23 \times 10^{-5}$ & {[}0, 1)",
        "-- & a",
        r"\multicolumn{2}{l}{x\_1}",
    ]


def test_text_stays_text_in_a_spreadsheet_and_comes_back_as_given(tmp_path, monkeypatch):
    names = ["=1+1", "'=1+1", "-x", "a\r=1"]
    tasks = [{"name": name, "@x": -1e-5, "y": -float("inf")} for name in names]
    run = partial(run_tasks, dict, tasks)
    rows = Output(tmp_path / "a").costly("rows", ["name"], run)
    stored = (tmp_path / "a/rows.csv").read_bytes()
    assert stored.startswith(b"name,'@x,y\n'=1+1,-1e-05,-inf\n''=1+1,") and b'"a\r=1"' in stored
    assert rows.to_dict("records") == tasks
    assert Results(tmp_path).text("a", "rows")["name"].tolist() == names
    monkeypatch.setenv(STORED, str(tmp_path / "a"))
    monkeypatch.setenv(RERUN, "sample")
    assert Output(tmp_path / "b").costly("rows", ["name"], run).equals(rows)
    assert (tmp_path / "b/rows.csv").read_bytes() == stored


def test_a_latex_table_says_that_it_is_synthetic(tmp_path):
    Output(tmp_path, "Made up.").latex("table", pd.DataFrame({"x": ["1"]}))
    assert "SYNTHETIC" in (tmp_path / "table.tex").read_text()


@pytest.mark.parametrize(("option", "suffixes"), [("0", {".png"}), ("1", {".png", ".pdf"})])
def test_equal_figures_give_equal_bytes(tmp_path, monkeypatch, option, suffixes):
    monkeypatch.setenv("RSTGAM_PDF", option)
    for name in "ab":
        figure = Figure(figsize=(1, 1))
        figure.subplots().plot([0, 1])
        Output(tmp_path).figure(name, figure)
    assert {path.suffix for path in tmp_path.glob("[ab].*")} == suffixes
    for path in tmp_path.glob("a.*"):
        assert path.read_bytes() == path.with_stem("b").read_bytes()
        assert b"CreationDate" not in path.read_bytes()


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
    Output(given, "made up")
    assert list(tmp_path.rglob("*.txt")) == [tmp_path / meant / "SYNTHETIC.txt"]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert Output("~/runs").folder == tmp_path / "runs"


@pytest.mark.parametrize("notice", [None, "Made up."])
def test_a_stored_study_is_not_written_over(tmp_path, notice):
    (tmp_path / "manifest.json").write_text('{"runs": {"covid": {}}}')
    with pytest.raises(InputError, match="holds a stored study"):
        Output(tmp_path / "covid", notice)
    assert Output(tmp_path / "mine", notice).folder.is_dir()


@pytest.mark.parametrize(
    ("unjudged", "verdicts"),
    [("", ["holds", "differs", "not checkable"]), ("Other knots.", ["not judged"] * 3)],
)
def test_claims_get_their_kinds_words_unless_the_run_cannot_judge(tmp_path, unjudged, verdicts):
    outcomes = [(True, "conclusion"), (False, "number"), (None, "theorem")]
    claims = [Claim("A", "1", "2", "rule", holds, kind=kind) for holds, kind in outcomes]
    Output(tmp_path).claims(claims, unjudged)
    assert pd.read_csv(tmp_path / "claims.csv")["verdict"].tolist() == verdicts
