"""Read and match the identifiers of locations, which are always text."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import name_rows
from rstgam.cleaning.identifiers import TOTAL, match_key, one_spelling
from rstgam.errors import InputError, name_some
from rstgam.io.cells import Cells, Sheet, as_text, joined
from rstgam.io.files import record
from rstgam.tables.doubts.meaning import is_meant

# Of a label: the whole, a code such as 01001 or E06000001 (or in 0500000US01001), and a name.
PARTS = [
    re.compile(part) for part in (".+", r"(?:\b[A-Z]*|(?<=US))\d+\b", r"[^\W\d][^\d(]*[^\W\d]")
]
MOST_WITHOUT = 0.2  # the share of rows that may lack an identifier; more suggest merged cells
COLUMNS_TO_FIND_NAMES = 20  # names come early in a table, and a wide one has thousands of columns


def spelling(value: object) -> str:
    """An identifier as written, less the ".0" that a spreadsheet adds to a code."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", as_text(value))


def spellings(names: Iterable[object], like: Iterable[object]) -> tuple[dict[Any, Any], bool]:
    """The spelling in ``like`` of those ``names`` that it has, and whether only parts matched.

    If no whole label matches, as "01001 Autauga" does not, its code or its name may.
    """
    theirs, ours = list(dict.fromkeys(names)), list(dict.fromkeys(like))
    for part in PARTS if theirs else ():
        their_keys = [_key(name, part) for name in theirs]
        our_keys = [_key(name, part) for name in ours]
        known = dict(zip(our_keys, ours, strict=True))
        found = {n: known[key] for n, key in zip(theirs, their_keys, strict=True) if key in known}
        whole_label = part is PARTS[0]
        distinct = all(len(set(keys)) == len(keys) for keys in (their_keys, our_keys))
        if found and (whole_label or distinct):
            return found, not whole_label
    return {}, False


def respell(identifiers: pd.Series, like: Iterable[object]) -> pd.Series:
    """Each of ``identifiers`` as it is spelled in ``like``; missing where it is not there."""
    found, partly = spellings(identifiers.unique(), like)
    if partly:
        theirs, ours = next(iter(found.items()))
        record(f"Places were matched by a part of their labels, as {theirs!r} is {ours!r}.")
    return identifiers.map(pd.Series(found, dtype=object))


def labels(sheet: Sheet, columns: Sequence[str]) -> Cells:
    """What one column or several say of each row's location, as in "Anson, NC"."""
    parts = [sheet.cells(name) for name in columns]
    return joined(parts, lambda *texts: ", ".join(filter(None, map(spelling, texts))))


def other_places(ours: list[str], *lists: Iterable[object]) -> list[str]:
    """The places in any of ``lists`` that are not among ``ours`` in any spelling."""
    others: list[object] = []
    for names in map(list, lists):
        matched, _ = spellings(names, ours)
        others += set(names) - matched.keys()
    return list({match_key(name): name for name in sorted(map(as_text, others))}.values())


def _key(name: object, part: re.Pattern[str]) -> str:
    return match_key(max(part.findall(spelling(name)) or [spelling(name)], key=len))


def identified_rows(sheet: Sheet, columns: Sequence[str]) -> tuple[Sheet, pd.Series]:
    """The rows of ``sheet`` that belong to a location, and their identifiers."""
    cells = labels(sheet, columns)
    names, location = _one_spelling(cells), cells.column.name
    blank = (names == "").to_numpy()
    total = np.any([sheet.cells(name).says(TOTAL) for name in columns], axis=0)
    total &= not is_meant(location)
    empty = f"{location!r} is empty in"
    if blank.mean() > MOST_WITHOUT:
        raise InputError(
            f"{sheet.source}: {empty} {name_rows(names.index, blank)}. Give every row its location "
            "(no merged cells)."
        )
    sheet = sheet.without(
        blank, f"{empty} {{rows}}. Such rows were left out{_naming(sheet.body[blank])}."
    )
    sheet = sheet.without(total[~blank], "left out {rows} as totals, not places.", record)
    if sheet.body.empty:
        raise InputError(f"{sheet.source}: no row has a location in column {location!r}.")
    return sheet, names[~blank & ~total]


def _naming(rows: pd.DataFrame) -> str:
    """The names in rows without a code: the New York Times gives none to New York City."""
    columns = (
        [as_text(cell) for cell in rows[place].unique()]
        for place in rows.columns[:COLUMNS_TO_FIND_NAMES]
    )
    names = next((texts for texts in columns if all(text[:1].isalpha() for text in texts)), [])
    return f" ({name_some(names, 8)})" if names else ""


def _one_spelling(cells: Cells) -> pd.Series:
    written = [spelling(value) for value in cells.values]
    chosen = {} if is_meant(cells.column.name) else one_spelling(written)
    if merged := sorted(f"{old!r} and {new!r}" for old, new in chosen.items() if old != new):
        record(f"{cells.source}: took as one location each: {name_some(merged)}.")
    return cells.spread([chosen.get(name, name) for name in written])
