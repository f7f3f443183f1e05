"""Read numbers written with a decimal point or a decimal comma, and with thousands separators."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable

import numpy as np

from rstgam.io.cells import Cells
from rstgam.io.files import option

MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "<na>", "null", "none"}
NO_NUMBER = (
    f"is not a number. Correct it or, if it means unknown, name it with {option('missing')}."
)
SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")  # typographic minus signs and apostrophes
MARK_MAJORITY = 0.9  # of the numbers that show a decimal mark; a few may be codes or dates


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    gap, mark = f"[{thousands} ']", f"[{decimal}]"
    grouped = rf"[1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}}"  # or 12,34,567
    plain = rf"(\d+({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(({grouped})({mark}\d*)?|{plain})", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
DIGITS_ONLY = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def reading(value: object, decimal: str) -> float:
    """``value`` as a number with the given decimal mark; NaN if it is not one."""
    if isinstance(value, int | float):
        return float(value)
    text = unicodedata.normalize("NFKC", str(value)).translate(SIGNS).strip()
    matched = PATTERNS[decimal].fullmatch(text)
    return float(text.translate(DIGITS_ONLY[decimal])) if matched else np.nan


def decimal_mark(values: Iterable[object]) -> str | None:
    """The mark that nearly all of those ``values`` have that can be read in only one way."""
    marks = ([mark for mark in PATTERNS if not np.isnan(reading(value, mark))] for value in values)
    votes = Counter(found[0] for found in marks if len(found) == 1)
    return next((mark for mark in votes if votes[mark] >= MARK_MAJORITY * votes.total()), None)


def is_missing(cells: Cells, missing: Collection[str]) -> np.ndarray:
    """Which values stand for "not known": the usual spellings, and the user's ``missing``."""
    named = {f"{text}{ending}" for text in missing for ending in ("", ".0", ",0", ".00", ",00")}
    return np.array([text.lower() in MISSING or text in named for text in cells.texts])


def looks_numeric(cells: Cells, missing: Collection[str]) -> bool:
    """Whether most filled cells are numbers, perhaps with a unit sign or in brackets."""
    bare = [text.strip("%$€£()<>- ") for text in cells.texts]
    numeric = [any(not np.isnan(reading(text, mark)) for mark in PATTERNS) for text in bare]
    filled = np.array(numeric)[cells.codes][~is_missing(cells, missing)[cells.codes]]
    return not len(filled) or filled.mean() > 0.5


def parse_numbers(
    cells: Cells,
    decimal: str | None,
    missing: Collection[str],
    fault: Callable[[str], str] = lambda _: NO_NUMBER,
) -> np.ndarray:
    """Each distinct value as a float.

    ``decimal`` is the mark of the file's other numbers; ``fault`` words the error for other text.
    """
    filled = ~is_missing(cells, missing)
    read = {
        mark: np.where(filled, [reading(value, mark) for value in cells.values], np.nan)
        for mark in PATTERNS
    }
    valid = {mark: ~np.isnan(numbers) for mark, numbers in read.items()}
    for text in np.array(cells.values, dtype=object)[filled & ~valid["."] & ~valid[","]]:
        cells.refuse([value == text for value in cells.values], fault(text))
    two_ways = valid["."] & valid[","] & (read["."] != read[","])
    commonest = max(PATTERNS, key=lambda mark: valid[mark].sum())
    if two_ways.any() and decimal is None and (valid["."] == valid[","]).all():
        cells.refuse(
            two_ways,
            f"could have a decimal mark or a thousands separator. Set {option('decimal')} "
            "to '.' or ','.",
        )
    mark = decimal if two_ways.any() and decimal is not None else commonest
    cells.refuse(
        filled & ~valid[mark],
        f"does not have the decimal {'point' if mark == '.' else 'comma'} of the other "
        "numbers. Use one mark.",
    )
    cells.refuse(np.isinf(read[mark]), "is infinite.")
    return read[mark]
