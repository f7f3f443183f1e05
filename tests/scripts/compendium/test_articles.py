import json
import re
import shutil
from pathlib import Path

import pytest
import yaml
from miniature import code, markdown, reproduce_all, write, write_squares

from compendium import articles
from compendium import manifest as manifests
from compendium.store import store
from compendium.verify import verify
from rstgam import InputError

ROOT = Path(__file__).parents[3]
RESULTS = ROOT / "results"
SHOW = "from IPython.display import Markdown\nMarkdown(f'[Table]({results}/squares/squares.csv)')"


def write_article(root, *cells, page="README.md"):
    defaults = f"results = '../results'\npage = {page!r}\noutput = '../scratch/report'"
    write(root, "report", markdown("# Report", "article"), code(defaults, "parameters"), *cells)


def failures(runner):
    return [found.subject for found in verify(runner, runner.results) if found.status == "FAILED"]


def test_an_article_is_exported_without_code_and_its_findings_go_into_the_readme(runner):
    readme = runner.root / "README.md"
    readme.write_text(f"Above\n\n{articles.START}\nstale\n{articles.END}\n\nBelow\n")
    write_article(runner.root, SHOW, code(SHOW.replace("Table", "Finding"), "readme"))
    assert failures(runner) == ["README.md", "../README.md"]
    store(runner, [], runner.results)
    page = (runner.results / "README.md").read_text()
    assert page == "# Report\n\n[Table](squares/squares.csv)\n"
    findings = f"{articles.START}\n\n[Finding](results/squares/squares.csv)\n\n{articles.END}"
    assert readme.read_text() == f"Above\n\n{findings}\n\nBelow\n"
    assert failures(runner) == []


def test_an_article_that_fails_does_not_cost_the_run(runner, snapshot):
    write_article(runner.root, "1 / 0")
    write_squares(runner.root, name="02_more")
    with pytest.raises(InputError, match=r"(?s)are stored.*report\.ipynb failed.*ZeroDivision"):
        reproduce_all(runner, "02")
    assert "more/squares.csv" in json.loads(snapshot()["manifest.json"])["files"]


def test_a_page_that_is_no_longer_written_is_removed(runner, snapshot):
    for page in ("old.md", "new.md"):
        write_article(runner.root, page=page)
        store(runner, [], runner.results)
    for files in (snapshot(), json.loads(snapshot()["manifest.json"])["files"]):
        assert "new.md" in files and "old.md" not in files


def test_the_real_articles_name_what_is_missing_or_small_and_list_a_new_study(runner, tmp_path):
    for name in ("report", "extensions", "ledger"):
        shutil.copy(ROOT / f"notebooks/{name}.ipynb", runner.root / "notebooks")
    results = shutil.copytree(RESULTS, runner.results, dirs_exist_ok=True)
    manifest = manifests.read(results)
    for study in ("horseshoe", "sensitivity"):
        del manifest["runs"][study]
    manifest["runs"]["synthetic_us"]["synthetic"] = True
    manifest["runs"]["rivals"]["full_size"] = False
    manifests.write(manifest, results)
    write_squares(runner.root, markdown("# Are dice fair?"), name="90_dice")
    reproduce_all(runner, "90")
    report, extensions = ((results / n).read_text("utf-8") for n in ("README.md", "extensions.md"))
    assert "## Study 1, the horseshoe\n\nThe study `horseshoe` is missing" in report
    assert "**SYNTHETIC DATA.** `synthetic_us`" in report and "data sets all 200" not in report
    assert "replicates in part" in report and "### Figure 6" in report
    assert "The study `sensitivity` is missing" in extensions
    assert "`rivals` did not run with its full-size values" in extensions
    assert "### Are dice fair?" in extensions and "(dice/squares.csv)" in extensions
    assert "sparsity floor" not in (results / "ledger.md").read_text("utf-8")


def test_the_stored_report_is_in_the_papers_order():
    text = (RESULTS / "README.md").read_text("utf-8")
    exhibits = "".join(map("".join, re.findall(r"^### (F|T)\w+ (\d)", text, re.MULTILINE)))
    assert exhibits == "F1F2T1F3T2F4T3F5F6F7F8"
    assert re.findall(r"/figure(\d)_\w+\.png", text) == list("12345678")


@pytest.mark.parametrize("name", articles.page_names(ROOT))
def test_the_links_of_a_stored_page_lead_somewhere(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)", (RESULTS / name).read_text("utf-8"))
    assert targets and [target for target in targets if not (RESULTS / target).exists()] == []


def test_codecheck_lists_the_report_the_ledger_and_the_exhibits_of_the_paper():
    listed = yaml.safe_load((ROOT / "codecheck.yml").read_text("utf-8"))["manifest"]
    report = (RESULTS / "README.md").read_text("utf-8")
    exhibits = re.findall(r"\]\((\w+/\w+\.(?:png|csv|tex))\)", report)
    expected = {f"results/{file}" for file in ["README.md", "ledger.csv", *exhibits]}
    assert {entry["file"] for entry in listed} == expected
