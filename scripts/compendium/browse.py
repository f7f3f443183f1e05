"""Build browsable HTML from the results, the small notebooks and the manual, with nbconvert."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import nbformat
from nbconvert import HTMLExporter

from compendium import manifest as manifests
from compendium.articles import FRONT_PAGE
from compendium.links import relink
from rstgam.errors import InputError

HEADING = re.compile(r'(<h\d id="|<a class="anchor-link" href="#)([^"]*)')
INDEX = '<!DOCTYPE html><meta http-equiv="refresh" content="0; url={0}"><a href="{0}">Results</a>\n'


def build_site(root: Path, site: Path) -> Path:
    """Replace the folder ``site`` with a copy of the checkout's pages; return the one to open."""
    if not (root / "results" / FRONT_PAGE).is_file():
        raise InputError(f"{root / 'results'} holds no results: run `make reproduce` first.")
    sources = [*root.glob("*.md")]
    for folder in ("results", "notebooks", "docs"):
        files = [root / folder / name for name in manifests.files_in(root / folder)]
        sources += [file for file in files if file.suffix not in (".py", ".pyc")]
    copies = {source: site / source.relative_to(root) for source in sources}
    pages = [source for source in sources if source.suffix in (".md", ".ipynb")]
    copies |= {source: copies[source].with_suffix(".html") for source in pages}
    shutil.rmtree(site, ignore_errors=True)
    exporter = HTMLExporter()
    for source, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source not in pages:
            shutil.copyfile(source, copy)
            continue
        notebook = _as_notebook(source)
        relink(notebook, source.parent, copy.parent, lambda path: copies.get(path, path))
        html, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": source.stem}})
        copy.write_text(HEADING.sub(_github_anchor, html), encoding="utf-8")
    start = copies[root / "results" / FRONT_PAGE].relative_to(site).as_posix()
    (site / "index.html").write_text(INDEX.format(start), encoding="utf-8")
    return site / "index.html"


def _as_notebook(source: Path) -> nbformat.NotebookNode:
    if source.suffix == ".ipynb":
        return nbformat.read(source, as_version=4)
    cell = nbformat.v4.new_markdown_cell(source.read_text(encoding="utf-8"))
    return nbformat.v4.new_notebook(cells=[cell])


def _github_anchor(heading: re.Match[str]) -> str:
    """Links name a heading as GitHub does: in lower case, without punctuation."""
    return heading[1] + re.sub(r"[^\w-]", "", unquote(heading[2]).lower())
