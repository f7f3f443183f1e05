"""The offline site: a miniature for how it is built, and the project's own for what it holds."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from compendium.browse import build_site
from compendium.formulas import FORMULA, VERBATIM, typeset

ROOT = Path(__file__).parents[3]


def parsed(html):
    return BeautifulSoup(html, "html.parser")


def test_pages_and_notebooks_become_html_that_links_to_html(runner):
    (runner.root / "docs").mkdir()
    (runner.root / "docs/api.md").write_text("## How do I fit?\n[Code](../code.py)")
    (runner.root / "code.py").write_text("price = '$a$'")
    (runner.results / "README.md").write_text("[Squares](squares/01_squares.ipynb)")
    site = runner.scratch / "html"
    site.mkdir()
    (site / "outdated.html").touch()
    assert "results/README.html" in build_site(runner.root, site).read_text("utf-8")
    notebook = (site / "results/squares/01_squares.html").read_text("utf-8")
    assert 'href="../../docs/api.html#fit"' in notebook and "Wrote to [output]" in notebook
    manual = (site / "docs/api.html").read_text("utf-8")
    assert 'id="how-do-i-fit"' in manual and 'href="../code.py.html"' in manual
    assert "price = '$a$'" in parsed((site / "code.py.html").read_text("utf-8")).get_text()
    assert 'href="squares/01_squares.html"' in (site / "results/README.html").read_text("utf-8")
    assert (site / "results/squares/squares.csv").is_file()
    assert not (site / "outdated.html").exists()


@pytest.mark.parametrize(
    ("html", "symbols"),
    [
        (r"<td>$a &lt; \beta$</td>", "a<\N{GREEK SMALL LETTER BETA}"),
        (r"$$\big\lbrace \arg x \big\rbrace$$", "{argx}"),
        (r"$\mathbf u \mathcal L$", "\N{MATHEMATICAL BOLD SMALL U}\N{SCRIPT CAPITAL L}"),
        ("from $5 to $6, <code>$x$</code>", ""),
    ],
)
def test_formulas_become_mathml_and_other_dollars_stay(html, symbols):
    typeset(page := parsed(html))
    assert "".join(math.get_text() for math in page.find_all("math")) == symbols


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build_site(ROOT, tmp_path_factory.mktemp("site").resolve() / "html").parent


@pytest.fixture(scope="module")
def pages(site):
    return {file: parsed(file.read_text("utf-8")) for file in site.rglob("*.html")}


def local_links(file, page):
    """Each file of this machine that the page names, with the anchor in it."""
    for attribute in ("href", "src"):
        for element in page.find_all(attrs={attribute: True}):
            url = urlsplit(element[attribute])
            if not (url.scheme or url.netloc):
                target = file.parent / unquote(url.path) if url.path else file
                yield target.resolve(), unquote(url.fragment)


def test_nothing_is_loaded_from_outside(site, pages):
    styles = [(site / "site.css").read_text("utf-8")]
    for file, page in pages.items():
        assert not page.find(["script", "iframe", "object", "embed"]), file
        loaded = [element["src"] for element in page.find_all(src=True)]
        loaded += [element["href"] for element in page.find_all("link")]
        assert not [url for url in loaded if urlsplit(url).netloc], file
        styles += [style.decode() for style in page.find_all("style")]
    assert not [style for style in styles if "url(" in style or "@import" in style]


def test_no_relative_link_is_broken_or_leaves_the_site(site, pages):
    broken = [
        f"{file.relative_to(site)}: {target}#{anchor}"
        for file, page in pages.items()
        for target, anchor in set(local_links(file, page))
        if not (target.is_relative_to(site) and target.is_file())
        or (anchor and target in pages and not pages[target].find(id=anchor))
    ]
    assert not broken, "\n".join(broken)


def test_every_page_is_in_the_contents_and_has_its_own_title_and_a_way_back(site, pages):
    index = site / "index.html"
    assert {target for target, _ in local_links(index, pages[index])} >= pages.keys()
    assert len(pages) > len([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("results/*/*.ipynb")])
    titles = [page.title.get_text() for page in pages.values()]
    assert [title for title in titles if titles.count(title) > 1] == []
    for file, page in pages.items():
        assert {(index, ""), (site / "results/README.html", "")} <= set(local_links(file, page.nav))


def test_no_formula_is_left_as_latex(pages):
    formulas = [math.get_text() for page in pages.values() for math in page.find_all("math")]
    assert len(formulas) > 100 and [text for text in formulas if "\\" in text] == []
    texts = [text for page in pages.values() for text in page.find_all(string=FORMULA)]
    assert [text for text in texts if not text.find_parent(VERBATIM)] == []


def test_every_table_can_scroll(pages):
    tables = [table for page in pages.values() for table in page.find_all("table")]
    assert tables and all(table.parent.get("class") == ["scroll"] for table in tables)
