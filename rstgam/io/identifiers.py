"""Read and match the identifiers of locations, which are always text."""

import re
from collections.abc import Iterable

import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io.cells import Cells, Sheet, as_text
from rstgam.io.files import note
from rstgam.model.cells import name_rows
from rstgam.model.identifiers import match_key as model_key

TOTALS = {"total", "totals", "grand total", "subtotal"}
MOST_WITHOUT = 0.2  # the share of rows that may lack an identifier


def spelling(value: object) -> str:
    """An identifier as written, less the ".0" that a spreadsheet adds to a code."""
    text = as_text(value)
    code = re.fullmatch(r"(\d+)[.,]00?", text)
    return code[1] if code else text


def match_key(value: object) -> str:
    """The estimator's key for an identifier as a file holds it."""
    return model_key(spelling(value))


def respell(identifiers: pd.Series, like: Iterable[object]) -> pd.Series:
    """Each of ``identifiers`` as it is spelled in ``like``; missing where it is not there."""
    known = {match_key(name): name for name in like}
    spelled = {name: known.get(match_key(name)) for name in identifiers.unique()}
    return identifiers.map(pd.Series(spelled, dtype=object))


def identified_rows(sheet: Sheet, location: str) -> tuple[Sheet, pd.Series]:
    """The rows of ``sheet`` that belong to a location, and their identifiers."""
    cells = sheet.cells(location)
    names = _one_spelling(cells)
    blank = (names == "").to_numpy()
    total = names.str.lower().str.rstrip(":").isin(TOTALS).to_numpy()
    if blank.any():
        message = f"{sheet.source}: {location!r} is empty in {name_rows(names.index, blank)}"
        if blank.mean() > MOST_WITHOUT:
            raise InputError(f"{message}. Give every row its location (no merged cells).")
        note(f"{message}. Such rows were left out.")
    if total.any():
        note(f"{sheet.source}: left out {name_rows(names.index, total)} as totals, not places.")
    if (blank | total).all():
        raise InputError(f"{sheet.source}: no row has a location in column {location!r}.")
    return sheet.keeping(~blank & ~total), names[~blank & ~total]


def _one_spelling(cells: Cells) -> pd.Series:
    """Give each location one spelling: the longest, which keeps a code's leading zeros."""
    written = [spelling(value) for value in cells.values]
    ordered = sorted(set(written), key=lambda name: (len(name), name.istitle(), name))
    chosen = {match_key(name): name for name in ordered}
    names = [chosen[match_key(name)] for name in written]
    merged = sorted({(old, new) for old, new in zip(written, names, strict=True) if old != new})
    if merged:
        pairs = name_some(f"{old!r} and {new!r}" for old, new in merged)
        note(f"{cells.source}: took as one location each: {pairs}.")
    return cells.spread(names)
