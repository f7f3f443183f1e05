"""Turn the LaTeX formulas of a page into MathML, which a browser draws with no script."""

import re
import unicodedata
from contextlib import suppress
from html import escape

from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

# $$...$$ or $...$. By Pandoc's rule, which leaves prices alone, the dollars of an inline formula
# have no space on their inner side, and no digit follows the second.
FORMULA = re.compile(r"\$\$(?P<block>.+?)\$\$|\$(?=\S)(?P<inline>[^$]+?)(?<=\S)\$(?!\d)", re.DOTALL)
VERBATIM = ["code", "pre", "style"]  # in these elements a dollar is only a dollar
OPERANDS = ["mi", "mn", "msub", "msup", "msubsup", "mover", "mfrac"]  # elements of MathML
RELATIONS = {"~": "\N{TILDE OPERATOR}", ":": ":", "⟺": "⟺"}  # latex2mathml sets these as letters
LEFT_AS_LATEX = {  # latex2mathml does not know \arg, nor a bracket's name after \big
    r"\arg": "arg",
    r"\{": "{",
    r"\}": "}",
    r"\lbrace": "{",
    r"\rbrace": "}",
    r"\Vert": "‖",
}


def typeset(page: BeautifulSoup) -> None:
    """Replace each formula in the text of ``page``, tables included, by its MathML."""
    for text in page.find_all(string=FORMULA):
        if text.find_parent(VERBATIM):
            continue
        pieces, done = [], 0
        for formula in FORMULA.finditer(text):
            display = "block" if formula["block"] else "inline"
            mathml = convert(formula[display].replace(r"\thinspace", r"\,"), display=display)
            pieces += [escape(text[done : formula.start()]), mathml]
            done = formula.end()
        converted = BeautifulSoup("".join([*pieces, escape(text[done:])]), "html.parser")
        for symbol in converted.find_all(["mi", "mn", "mo"]):
            _spell_out(symbol)
            _space_operator(symbol)
            _space_function(symbol)
        text.replace_with(converted)


def _spell_out(symbol: Tag) -> None:
    """Mend what latex2mathml leaves as LaTeX, and what it writes that browsers ignore.

    They take a bold or script letter only as a character of its own, not by ``mathvariant``.
    """
    text = LEFT_AS_LATEX.get(symbol.get_text(), symbol.get_text())
    variant = str(symbol.get("mathvariant", "normal"))
    if variant != "normal":
        text = "".join(_styled(letter, variant.replace("-", " ").upper()) for letter in text)
    symbol.string = text


def _styled(letter: str, style: str) -> str:
    """Unicode's ``letter`` in a ``style`` such as BOLD; a few such names lack MATHEMATICAL."""
    name = re.sub(r"LATIN |GREEK |LETTER ", "", unicodedata.name(letter, ""))
    for styled_name in (f"MATHEMATICAL {style} {name}", f"{style} {name}"):
        with suppress(KeyError):
            return unicodedata.lookup(styled_name)
    return letter


def _space_operator(symbol: Tag) -> None:
    """Leave room around a relation, and none around a slash or a bar, as TeX does."""
    text = symbol.get_text()
    if text in RELATIONS:
        symbol.name, symbol.string = "mo", RELATIONS[text]
    elif text in ("/", "|"):
        symbol["lspace"] = symbol["rspace"] = "0"


def _space_function(symbol: Tag) -> None:
    """Part a function's name, such as log, from a letter or a number beside it, as TeX does."""
    if symbol.name != "mi" or len(symbol.get_text()) == 1:
        return
    neighbours = {"after": symbol.find_previous_sibling(), "before": symbol.find_next_sibling()}
    symbol["class"] = " ".join(
        f"function-{side}"
        for side, neighbour in neighbours.items()
        if neighbour and neighbour.name in OPERANDS
    )
