"""Read counts, among them the signs that stand for zero or mask a small number."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rstgam.cleaning.cells import FRACTIONS
from rstgam.errors import InputError
from rstgam.io import numbers
from rstgam.io.cells import Cells, as_text
from rstgam.io.files import option, record

RANGE = re.compile(r"(\d+) ?(?:-|\u2013|to) ?(\d+)")
BELOW = re.compile(r"(<|<=|≤) ?(\d+)")
HIDDEN = re.compile(r"[<≤*]|\d+-\d+$|sup+res|mask|censor|confid|redact|withh|\[?[cs]\]?$", re.I)
LOST = "was left out as unknown. If it hides small counts, that loses hotspots: use --masked."
DASH = re.compile(r"[-\u2010-\u2015\u2212]+|nil", re.IGNORECASE)


def read_signs(
    cells: Cells,
    decimal: str | None,
    zero: Sequence[str],
    masked: Sequence[str],
    missing: Sequence[str],
    absent_is_zero: bool,
) -> list[np.ndarray]:
    """Each row's lower and upper limit, which differ where the count is ``masked``."""
    masks = {_key(sign): (0, 0) for sign in zero} | dict(map(_mask, masked))
    keys = [_key(value) for value in cells.values]
    signed = np.isin(keys, list(masks))
    values = [0 if sign else value for value, sign in zip(cells.values, signed, strict=True)]
    lower = np.where(signed, 0, _plain(replace(cells, values=values), decimal, missing))
    least = int(
        absent_is_zero or (lower[[not masks.get(key, (0, 0))[1] for key in keys]] == 0).any()
    )
    upper, rows = lower.copy(), np.bincount(cells.codes % len(keys), minlength=len(keys))
    for place in np.flatnonzero(signed & (rows > 0)):
        low, high = masks[keys[place]]
        lower[place], upper[place] = min(least, high) if low is None else low, high
        meant = f"a count from {lower[place]:.0f} to {high}" if high else "0"
        record(f"{as_text(cells.values[place])!r} was read as {meant} in {rows[place]:,} cells.")
    for text in missing:
        if HIDDEN.match(text) and _key(text) in set(keys) - set(masks):
            record(f"{text!r} {LOST}")
    if unknown := rows[np.isnan(lower)].sum():
        record(f"{unknown:,} cells hold no count, and are left out.")
    return [lower[cells.codes], upper[cells.codes]]


def _plain(cells: Cells, decimal: str | None, missing: Sequence[str]) -> np.ndarray:
    counts = numbers.parse_numbers(cells, decimal, missing, _remedy)
    cells.refuse(
        counts < 0,
        "is negative, which a count cannot be. Take a correction off the count that it corrects, "
        "or say what it stands for with --zero, --masked or --missing (zero=, masked= or missing= "
        "in Python).",
    )
    cells.refuse(np.abs(counts - counts.round()) > 1e-9, f"is not a whole number. {FRACTIONS}")
    return counts.round()


def _remedy(text: str) -> str:
    if BELOW.fullmatch(text) or RANGE.fullmatch(text):
        return f'is a suppressed value. Fit its range with --masked "{text}" (masked= in Python).'
    mask = f'give its range, as in --masked="{text}=1-9" (masked= in Python)'
    if HIDDEN.match(text):
        return f"is a suppressed value. See what the publisher hides by it, and {mask}."
    unknown = f"Only if the count could be of any size, name it with {option('missing')}."
    other = (
        f"If it means 0, set --zero={text} (zero= in Python)." if DASH.fullmatch(text) else unknown
    )
    return f"is not a number. Correct it or, if it hides a small count, {mask}. {other}"


def _key(value: object) -> str:
    return re.sub("[\u2010-\u2015\u2212]", "-", as_text(value).casefold().replace(" ", ""))


def _mask(declared: str) -> tuple[str, tuple[int | None, int]]:
    """The sign in "<5", "1-4" or "Suppressed=1-9", and its limits, the lower if stated."""
    for sign, meaning in [
        (declared, declared),
        declared.partition("=")[::2],
        declared.rpartition("=")[::2],
    ]:
        if (below := BELOW.fullmatch(meaning.strip())) and int(below[2]):
            return _key(sign), (None, int(below[2]) - (below[1] == "<"))
        if (limits := RANGE.fullmatch(meaning.strip())) and int(limits[1]) <= int(limits[2]):
            return _key(sign), (int(limits[1]), int(limits[2]))
    raise InputError(
        f"The mask {declared!r} does not say which counts it hides. Write it like '<5', '1-4' or "
        "'Suppressed=1-9'."
    )
