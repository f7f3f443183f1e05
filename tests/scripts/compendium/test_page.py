import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml

from catalog import STUDIES
from compendium import manifest as manifests
from compendium import page
from compendium.study import Exhibit, Study, Summary
from rstgam import InputError
from rstgam.studies import Claim

RESULTS = Path(__file__).parents[3] / "results"
README = f"Above\n\n{page.START}\nstale\n{page.END}\n\nBelow\n"


def claims(folder):
    yield Claim("A | B", "1", "1", "rule", True)
    yield Claim("C", "1", "2", "rule", False, "why", kind="number", changed="It was strict.")
    yield Claim("D", "1", "1", "rule", True, kind="theorem")
    yield Claim("E", "1", "", "rule", None)


def qualify(claims, folders):
    if "sensitivity" in folders:
        claims[2] = replace(claims[2], holds_at="floor 1", fails_at="floor 2")
    return claims


PAPER = Study(
    "01_a",
    "a",
    "Sums",
    "paper",
    exhibits=[
        Exhibit("Table 1", "Sums.", ["t.csv"], lambda _: "| cell |", lambda _: "It is close."),
        Exhibit("Supplement", "More sums.", ["t.csv"]),
    ],
    claims=claims,
    qualify=qualify,
    summary=lambda claims, folders: Summary(f"{len(claims)} sums hold.", ["C is 2."]),
    in_readme=True,
)
EXTENSION = Study(
    "02_s",
    "sensitivity",
    "Floors",
    exhibits=[Exhibit("Figure 1", "Flags.", ["flagged.png", "absent.csv"])],
    finding=lambda folder: "It found 7.",
    in_readme=True,
)


def stored(**changes):
    """The arguments of the page for both studies; a change of None leaves its study out."""
    run = {"full_size": True, "synthetic": False, "seconds": 1, "resumed": False}
    runs = {
        study.folder: run | {"notebook": study.notebook} | change
        for study in [PAPER, EXTENSION]
        if (change := changes.get(study.folder, {})) is not None
    }
    files = dict.fromkeys(["sensitivity/flagged.png", "a/t.csv"], "")
    return [PAPER, EXTENSION], dict.fromkeys(runs, Path()), {"runs": runs, "files": files}


@pytest.fixture
def pages(tmp_path):
    def pages(*arguments):
        page.write(*arguments, tmp_path)
        return {path.stem: path.read_text("utf-8") for path in tmp_path.glob("*.md")}

    return pages


def test_the_report_has_the_summary_then_the_papers_exhibits_and_nothing_else(pages):
    text = pages(*stored())
    order = [
        "- 4 sums hold.",
        "- C is 2.",
        "### Table 1",
        "It is close.",
        "a/01_a.ipynb",
        "| cell |",
    ]
    assert re.search(".*".join(map(re.escape, order)), text["README"], re.DOTALL)
    for other in ["More sums.", "It found 7.", "sensitivity/flagged.png"]:
        assert other in text["extensions"] and other not in text["README"]
    assert "absent.csv" not in text["extensions"]
    assert "[02_s](sensitivity/02_s.ipynb) | 1 |" in text["runs"]


def test_each_kind_of_claim_has_its_own_words_on_the_page_and_in_the_csv(pages, tmp_path):
    text = pages(*stored())["ledger"]
    rows = pd.read_csv(tmp_path / page.LEDGER, keep_default_na=False)
    assert rows["verdict"].tolist() == ["holds", "differs", "consistent", "not checkable"]
    assert rows["holds_at"].tolist() == ["", "", "floor 1", ""]
    for row in rows.itertuples():
        assert f"{row.claim[-1]} | {row.paper} | {row.ours} | **{row.verdict}** |" in text
    assert "| A \\| B |" in text
    assert "**Yes at:** floor 1. **No at:** floor 2." in text
    assert "**Changed after the results were seen.** It was strict." in text


@pytest.mark.parametrize("change", [None, {"full_size": False}, {"synthetic": True}])
def test_an_absent_small_or_synthetic_study_concludes_nothing(pages, change):
    for study, words in {
        "sensitivity": "found 7|floor 2",
        "a": "sums hold|is close|C is 2",
    }.items():
        arguments = stored(**{study: change})
        text = "".join([*pages(*arguments).values(), page.readme(README, *arguments)])
        assert not re.search(words, text)


def test_unreadable_tables_are_named_and_spare_the_rest(pages, capsys):
    studies, folders, manifest = stored()
    studies[1] = replace(EXTENSION, finding=lambda folder: pd.read_csv(folder / "gone.csv"))
    text = pages(studies, folders, manifest)["README"]
    assert "run these again: sensitivity." in text
    assert "4 sums hold." in text
    assert "FileNotFoundError" in capsys.readouterr().err


def test_the_readme_changes_only_between_its_markers():
    text = page.readme(README, *stored())
    assert text.startswith(f"Above\n\n{page.START}\n") and text.endswith(f"{page.END}\n\nBelow\n")
    assert "- 4 sums hold.\n" in text
    assert "- **Floors.** It found 7.\n" in text
    assert "stale" not in text
    assert page.readme(text, *stored()) == text
    with pytest.raises(InputError, match="needs the line"):
        page.readme("No markers", *stored())


@pytest.mark.parametrize("study", [s for s in STUDIES if s.summary], ids=lambda study: study.folder)
def test_each_stored_study_can_be_judged_alone(pages, study):
    manifest = manifests.read(RESULTS)
    manifest["runs"] = {study.folder: manifest["runs"][study.folder]}
    text = pages(STUDIES, {study.folder: RESULTS / study.folder}, manifest)
    assert "Not judged" not in text["README"]
    assert f"## {study.title}" in text["ledger"]


def test_the_stored_report_is_short_and_in_the_papers_order():
    text = (RESULTS / page.NAME).read_text("utf-8")
    assert len(text.split()) <= 2000
    exhibits = "".join(map("".join, re.findall(r"^### (F|T)\w+ (\d)", text, re.MULTILINE)))
    assert exhibits == "F1F2T1F3T2F4T3F5F6F7F8"
    assert re.findall(r"/figure(\d)_\w+\.png", text) == list("12345678")


@pytest.mark.parametrize("name", ["README.md", "ledger.md", "extensions.md", "runs.md"])
def test_the_links_of_a_stored_page_lead_somewhere(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)", (RESULTS / name).read_text("utf-8"))
    assert targets and [target for target in targets if not (RESULTS / target).exists()] == []


def test_codecheck_lists_the_report_the_ledger_and_the_exhibits_of_the_paper():
    listed = yaml.safe_load((RESULTS.parent / "codecheck.yml").read_text("utf-8"))["manifest"]
    exhibits = [
        f"{study.folder}/{file}"
        for study in STUDIES
        for exhibit in study.exhibits
        if page.in_report(study, exhibit)
        for file in exhibit.files
    ]
    expected = {f"results/{file}" for file in [page.NAME, page.LEDGER, *exhibits]}
    assert {entry["file"] for entry in listed} == expected
