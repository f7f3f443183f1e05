"""Export the notebooks tagged ``article``, without their code, as the pages of a results folder."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbconvert import MarkdownExporter

from compendium.execute import execute
from compendium.links import relink
from compendium.notebooks import Notebook, read_all
from rstgam.errors import InputError

FRONT_PAGE = "README.md"
START, END = "<!-- findings: generated from results/ -->", "<!-- end of findings -->"


def page_names(root: Path) -> list[str]:
    """The file that each article becomes, which its parameter ``page`` names."""
    return [article.defaults["page"] for article in _articles(root)]


def build(root: Path, results: Path, stage: Path) -> str:
    """Write the articles about ``results``, and their tables, into ``stage``.

    Returns the findings for the project's README: what the cells tagged ``readme`` show.
    """
    with ThreadPoolExecutor() as threads:
        findings = threads.map(lambda each: _export(each, results, stage), _articles(root))
        return "\n\n".join(filter(None, findings)) or "No full-size results are stored."


def readme_of(root: Path, results: Path) -> Path | None:
    """The README whose findings come from ``results``, if there is one."""
    readme = root / "README.md"
    return readme if results.resolve() == (root / "results").resolve() and readme.exists() else None


def with_findings(readme: str, findings: str) -> str:
    """The text of the ``readme``, with the ``findings`` between its two markers."""
    found = re.fullmatch(f"(.*?{re.escape(START)}).*?({re.escape(END)}.*)", readme, re.DOTALL)
    if not found:
        raise InputError(f"README.md needs the line {START} and, below it, the line {END}.")
    return "\n\n".join([found[1], findings, found[2]])


def _articles(root: Path) -> list[Notebook]:
    """The articles, with the one that becomes the folder's front page first."""
    articles = [notebook for notebook in read_all(root) if notebook.is_article]
    return sorted(articles, key=lambda article: article.defaults["page"] != FRONT_PAGE)


def _export(article: Notebook, results: Path, stage: Path) -> str:
    here, results = article.path.parent.resolve(), results.resolve()
    given = {"results": os.path.relpath(results, here), "output": str(stage)}
    executed, _ = execute(article.path, given)
    home = here.parent / "results"  # links are written as from there, wherever the results are

    def at_home(path: Path) -> Path:
        return home / path.relative_to(results) if path.is_relative_to(results) else path

    def as_markdown(cells: list, folder: Path) -> str:
        part = nbformat.v4.new_notebook(cells=cells)
        relink(part, here, folder, at_home)
        text, _ = MarkdownExporter(exclude_input=True).from_notebook_node(part)
        return re.sub(r"\n{3,}", "\n\n", text).strip()

    for_readme = [cell for cell in executed.cells if "readme" in cell.metadata.get("tags", [])]
    page = as_markdown([cell for cell in executed.cells if cell not in for_readme], home)
    (stage / article.defaults["page"]).write_text(f"{page}\n", encoding="utf-8", newline="\n")
    return as_markdown(for_readme, here.parent)
