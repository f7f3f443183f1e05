r"""Formulas keep to what GitHub can show, in every Markdown page and notebook.

GitHub reads a page as Markdown first, and looks for formulas in what is left. The limits come from
its manual ("Writing mathematical expressions"), section 6.1 of its Markdown specification, issue
1746 of github/markup, and the cases collected in nschloe/github-math-bugs.
"""

import re
from pathlib import Path

import nbformat
import pytest

from compendium.formulas import FORMULA

ROOT = Path(__file__).parents[1]
PATTERNS = ["*.md", "docs/**/*.md", "notebooks/*.md", "notebooks/*.ipynb"]
PATTERNS += ["results/*.md", "results/*/*.ipynb"]
FILES = sorted(file.relative_to(ROOT).as_posix() for each in PATTERNS for file in ROOT.glob(each))
CODE = re.compile(r"(`+).*?\1", re.DOTALL)
INSIDE = {  # what a formula must not hold, and what to write instead
    r"\\[!-/:-@\[-`{-~]": (
        r"Markdown drops a backslash before punctuation: use \lbrace, \rbrace, \Vert, \thinspace, "
        r"\quad or \cr"
    ),
    r"\\(operatorname|mbox|phantom)\b": r"GitHub refuses this macro: use \mathrm or \text",
    r"<[A-Za-z/]": r"this opens an HTML tag: put a space after <",
    r"\]\(": "this is a link: put a space between the brackets",
    r"\*": r"this can begin italics: use \ast",
}


def faults(markdown):
    """A line for each formula of ``markdown`` that GitHub would garble, with the remedy."""
    text, found = CODE.sub("code", markdown), []
    for formula in FORMULA.finditer(text):
        remedies = [remedy for pattern, remedy in INSIDE.items() if re.search(pattern, formula[0])]
        line_so_far = text[: formula.start()].rpartition("\n")[2]
        if formula["block"] and line_so_far.strip(" >"):
            remedies.append("a formula in $$ must start its line")
        if formula["inline"] and re.search(r"[\w-]$", line_so_far):
            remedies.append("a formula cannot follow a letter, a digit or a hyphen: add a space")
        found += [f"{formula[0]}: {remedy}" for remedy in remedies]
    return found


def markdown_of(file):
    """The text of a page; of a notebook, each Markdown cell and output."""
    if file.suffix == ".md":
        return [file.read_text(encoding="utf-8")]
    cells = nbformat.read(file, as_version=4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    written = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return written + [data["text/markdown"] for data in shown if "text/markdown" in data]


@pytest.mark.parametrize("file", FILES)
def test_github_can_show_every_formula(file):
    found = [fault for text in markdown_of(ROOT / file) for fault in faults(text)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("garbled", "sound"),
    [
        (r"$$\left\{ x \right.$$", r"$$\left\lbrace x \right.$$"),
        (r"$a\,b$", r"$a\thinspace b$ and `$a\,b$`"),
        (r"$\operatorname{tr} H$", r"$\mathrm{tr} H$"),
        ("$a<b$", "$a < b$"),
        ("$E[y](t)$", "$E[y] (t)$"),
        ("$x^*$", r"$x^\ast$"),
        ("so $$x$$", "so\n\n$$x$$"),
        ("level-$q$", "level $q$, from $5 to $6"),
    ],
)
def test_each_limit_is_noticed(garbled, sound):
    assert len(faults(garbled)) == 1 and not faults(sound)
