"""Any frame as a LaTeX table that needs no package."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

DOCUMENT = r"""% Compile this file, or \input it into a document. The table needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\aftertable{}\else
\documentclass{article}\usepackage[a4paper,<page>]{geometry}\pagestyle{empty}
\def\aftertable{\end{document}}\begin{document}\small\noindent\fi
<table>\aftertable
"""
UPRIGHT, SIDEWAYS = "margin=2cm", "landscape,margin=1cm"
PANELS = "{\\small\\setlength{\\tabcolsep}{4pt}\\noindent\n<panels>\\par}\n"
BETWEEN_PANELS = "\\par\\medskip\\noindent\n"
WRAPPED = r"p{0.95\linewidth}"  # for a long note; the rest is room for the column's padding
# A digit in small type is 4.6 points wide. An upright page has 483 points between its margins, less
# a little for wider letters, and a line of LaTeX's article class has 345.
PAGE_CHARACTERS, LINE_CHARACTERS = 100, 75
GAP_CHARACTERS = 3  # between two columns
MARKUP = re.compile(r"\\[a-zA-Z]+|[{}$^_]")  # what takes no room of its own on the page
ALPHA = ord("\N{GREEK SMALL LETTER ALPHA}")
GREEK = (  # in the order of Unicode, from ALPHA on
    r"\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi "
    r"\rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega"
)
ESCAPES = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # the \\ before a row would take these as its own
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
    | {"≤": r"$\le$", "≥": r"$\ge$"}
    | {chr(ALPHA + number): f"${name}$" for number, name in enumerate(GREEK.split())}
    | {chr(ord("\N{SUBSCRIPT ZERO}") + digit): f"$_{digit}$" for digit in range(10)}
)
LABEL_DIGITS = 7  # as in a stored table, so that rounding does not make two labels one


def document(frame: pd.DataFrame, note: str, escape: bool, digits: int) -> str:
    """``frame`` above its ``note``, as a file to compile or to input.

    If the columns come in groups and are too wide for an upright page, each group becomes a panel
    below the last, with the rows' labels repeated. What is still too wide compiles sideways.
    """
    tabular = partial(_tabular, escape=escape, digits=digits)
    fits = partial(_fits_upright, escape=escape, digits=digits)
    groups = frame.columns.get_level_values(0)
    if frame.columns.nlevels == 1 or fits(frame):
        panels, table = [frame], tabular(frame, note)
    else:
        panels = [frame.loc[:, groups == group] for group in groups.unique()]
        texts = [*(tabular(panel, "") for panel in panels[:-1]), tabular(panels[-1], note)]
        table = PANELS.replace("<panels>", BETWEEN_PANELS.join(texts))
    page = UPRIGHT if all(map(fits, panels)) else SIDEWAYS
    return DOCUMENT.replace("<page>", page).replace("<table>", table)


def _fits_upright(frame: pd.DataFrame, escape: bool, digits: int) -> bool:
    """Whether the table fits the page, as judged by the longest entry in each of its columns."""
    labels = frame.index.to_frame(index=False)
    width = 0
    for heading, column in [*labels.items(), *frame.items()]:
        entries = [heading[-1] if isinstance(heading, tuple) else heading, *column]
        width += max(_length(_cell(entry, escape, digits)) for entry in entries) + GAP_CHARACTERS
    return width <= PAGE_CHARACTERS


def _length(text: str) -> int:
    """About how many characters this LaTeX prints."""
    return len(MARKUP.sub("", text))


def _tabular(frame: pd.DataFrame, note: str, escape: bool, digits: int) -> str:
    label = partial(_cell, escape=escape, digits=LABEL_DIGITS)
    numbered = frame.index.names == [None] and frame.index.dtype.kind == "i"
    if frame.index.nlevels == 1 and frame.columns.names[-1] is None:
        # In the corner, the index's name takes no row of its own.
        corner = [*frame.columns.names[:-1], frame.index.name]
        frame = frame.rename_axis(index=[None], columns=corner)
    frame = frame.rename_axis(
        index=[name and label(name) for name in frame.index.names],
        columns=[name and label(name) for name in frame.columns.names],
    )
    style = frame.style.format(partial(_cell, escape=escape, digits=digits))
    style = style.format_index(label, axis="index").format_index(label, axis="columns")
    if numbered:
        style = style.hide(axis="index")
    table = style.to_latex(hrules=True, multirow_align="naive", multicol_align="c")
    table = re.sub(r"\\(top|mid|bottom)rule", r"\\hline", table)
    if note:
        width = frame.shape[1] + (0 if numbered else frame.index.nlevels)
        alignment = "l" if _length(label(note)) < LINE_CHARACTERS else WRAPPED
        foot = rf"\multicolumn{{{width}}}{{{alignment}}}{{{label(note)}}} \\"
        table = table.replace("\n\\end{", f"\n{foot}\n\\end{{")
    return table


def _cell(value: Any, escape: bool, digits: int) -> str:
    if pd.isna(value) is True:
        return "--"
    if isinstance(value, float | np.floating):
        return _number(float(value), digits)
    if not escape:
        return str(value)
    return re.sub(r"\A-(?=\d)", "$-$", str(value).translate(ESCAPES))  # a minus, not a hyphen


def _number(value: float, digits: int) -> str:
    """Rounded, but never within its whole part."""
    whole_digits = len(f"{abs(value):.0f}")
    text = f"{value:.{max(digits, min(whole_digits, LABEL_DIGITS))}g}".replace("inf", r"\infty")
    mantissa, _, exponent = text.partition("e")
    if exponent:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${text}$" if value < 0 or np.isinf(value) else text
