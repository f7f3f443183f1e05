"""Build a site of the results, the notebooks and the manual, which needs no network."""

import os
import re
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import jinja2
import nbformat
from bs4 import BeautifulSoup, Tag
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter

from compendium.articles import FRONT_PAGE
from compendium.formulas import typeset
from compendium.manifest import files_in, is_hidden
from rstgam.atomic import atomic_folder
from rstgam.errors import InputError

TEMPLATES = Path(__file__).with_name("templates")
INDEX, STYLE = Path("index.html"), Path("site.css")
SECTIONS = {  # of the contents, each with the patterns of its pages in the checkout
    "Articles": ["results/*.md"],
    "Full-size runs": ["results/*/*.ipynb"],
    "Notebooks": ["notebooks/*.md", "notebooks/*.ipynb"],
    "Manual": ["docs/**/*.md"],
    "Project": ["*.md"],
}
LINKED_FILES = "Files that the pages cite"  # the last section: source code, the licence and so on
NAVIGATION = {
    "Report": f"results/{FRONT_PAGE}",
    "Extensions": "results/extensions.md",
    "Ledger": "results/ledger.md",
    "Notebooks": "notebooks/README.md",
    "About": "README.md",
}
COPIED = (".csv", ".json", ".pdf", ".png", ".svg", ".tex")  # other cited files become pages


@dataclass(frozen=True)
class Page:
    """A file of the checkout as HTML. Its ``source`` is relative to the checkout."""

    source: Path
    section: str
    body: BeautifulSoup

    @property
    def address(self) -> Path:
        """Where the page lies in the site, whose folders are those of the checkout."""
        if self.source.suffix in (".md", ".ipynb"):
            return self.source.with_suffix(".html")
        return self.source.with_name(f"{self.source.name}.html")

    @property
    def heading(self) -> str:
        """The first heading, or else the file's name."""
        first = self.body.find("h1")
        return first.get_text().strip() if first else self.source.name


@dataclass(frozen=True)
class Link:
    """The ``attribute`` of an ``element`` that names a ``target``, relative to the checkout."""

    element: Tag
    attribute: str
    target: Path
    fragment: str


def build_site(root: Path, site: Path) -> Path:
    """Replace the folder ``site`` with the pages of the checkout ``root``; return the first."""
    if not (root / "results" / FRONT_PAGE).is_file():
        raise InputError(f"{root / 'results'} holds no results: run `make reproduce` first.")
    pages, copied = _collect(root)
    addresses = {source: page.address for source, page in pages.items()}
    with atomic_folder(site.parent) as drafts:
        draft = drafts / site.name
        for file in [*copied, *addresses.values()]:
            (draft / file).parent.mkdir(parents=True, exist_ok=True)
        for file in copied:
            shutil.copyfile(root / file, draft / file)
        for page in pages.values():
            _point_links_at_pages(page, addresses)
        _write_pages(list(pages.values()), addresses, draft)
    return site / INDEX


def _collect(root: Path) -> tuple[dict[Path, Page], set[Path]]:
    """The pages by their source, and the files to copy: the results, and whatever a page cites."""
    exporter = HTMLExporter(
        template_name="basic",
        template_file=str(TEMPLATES / "cells.html.j2"),
        exclude_anchor_links=True,
    )

    def page(source: Path, section: str) -> Page:
        html, _ = exporter.from_notebook_node(_as_notebook(root, source))
        return Page(source, section, _polished(html))

    pages = {}
    for section, patterns in SECTIONS.items():
        found = [file.relative_to(root) for pattern in patterns for file in root.glob(pattern)]
        for source in sorted(found, key=lambda file: (file.name != FRONT_PAGE, file.name)):
            if not is_hidden(source):
                pages[source] = page(source, section)
    cited = {link.target for each in pages.values() for link in _links(each)}
    cited = {file for file in cited - pages.keys() if _is_in_checkout(file, root)}
    pages |= {file: page(file, LINKED_FILES) for file in sorted(cited) if file.suffix not in COPIED}
    results = {Path("results", name) for name in files_in(root / "results")}
    return pages, (results | cited) - pages.keys()


def _is_in_checkout(file: Path, root: Path) -> bool:
    return (root / file).is_file() and (root / file).resolve().is_relative_to(root.resolve())


def _as_notebook(root: Path, source: Path) -> nbformat.NotebookNode:
    """A notebook as it is; Markdown as one cell; any other file as a listing under its name."""
    if source.suffix == ".ipynb":
        return nbformat.read(root / source, as_version=4)
    text = (root / source).read_text(encoding="utf-8")
    if source.suffix != ".md":
        language = "python" if source.suffix == ".py" else "text"
        text = f"# `{source.as_posix()}`\n\n~~~~~~{language}\n{text}\n~~~~~~"
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])


def _polished(html: str) -> BeautifulSoup:
    """The page with GitHub's anchors on its headings, tables that scroll, and MathML."""
    body = BeautifulSoup(html, "html.parser")
    seen: Counter[str] = Counter()
    for heading in body.find_all(re.compile(r"^h\d$")):
        anchor = re.sub(r"[^\w -]", "", heading.get_text().strip().lower()).replace(" ", "-")
        heading["id"] = f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1
    for table in body.find_all("table"):
        table.wrap(body.new_tag("div", attrs={"class": "scroll"}))
    typeset(body)
    return body


def _links(page: Page) -> list[Link]:
    """The page's relative links and images."""
    links = []
    for attribute in ("href", "src"):
        for element in page.body.find_all(True, attrs={attribute: True}):
            url = urlsplit(str(element[attribute]))
            if url.path and not (url.scheme or url.netloc):
                target = Path(os.path.normpath(page.source.parent / unquote(url.path)))
                links.append(Link(element, attribute, target, url.fragment))
    return links


def _point_links_at_pages(page: Page, addresses: dict[Path, Path]) -> None:
    """A link to a folder leads to its README, as on GitHub."""
    for link in _links(page):
        if address := addresses.get(link.target) or addresses.get(link.target / FRONT_PAGE):
            fragment = f"#{link.fragment}" if link.fragment else ""
            link.element[link.attribute] = _url(address, page.address) + fragment


def _url(target: Path, page: Path) -> str:
    """The relative link to ``target`` from ``page``."""
    return quote(Path(os.path.relpath(target, page.parent)).as_posix())


def _write_pages(pages: list[Page], addresses: dict[Path, Path], site: Path) -> None:
    """Write each page under the navigation bar, the contents, and the one style sheet."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    navigation = {"Contents": INDEX} | {
        label: addresses[Path(file)]
        for label, file in NAVIGATION.items()
        if Path(file) in addresses
    }
    templates.globals.update(url=_url, navigation=navigation, style=STYLE)
    for page in pages:
        html = templates.get_template("page.html.j2").render(here=page.address, page=page)
        (site / page.address).write_text(html, encoding="utf-8")
    contents = templates.get_template("contents.html.j2").render(
        here=INDEX, pages=pages, sections=[*SECTIONS, LINKED_FILES]
    )
    (site / INDEX).write_text(contents, encoding="utf-8")
    code_colours = HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight")
    style = (TEMPLATES / STYLE).read_text(encoding="utf-8")
    (site / STYLE).write_text(f"{code_colours}\n{style}", encoding="utf-8")
