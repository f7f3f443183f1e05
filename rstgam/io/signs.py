"""Read counts, among them the signs that stand for zero or mask a small number."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rstgam.cleaning.cells import FRACTIONS
from rstgam.errors import InputError, counted
from rstgam.io import numbers
from rstgam.io.cells import Cells, as_text
from rstgam.io.files import option, record

RANGE = re.compile(r"(\d+) ?(?:-|\u2013|to) ?(\d+)")
BELOW = re.compile(r"(<|<=|≤) ?(\d+)")
HIDDEN = re.compile(r"[<≤*]|\d+-\d+$|sup+res|mask|censor|confid|redact|withh|\[?[cs]\]?$", re.I)
LOST = "was left out as unknown. If it hides small counts, that loses hotspots: use --masked."
DASH = re.compile(r"[-\u2010-\u2015\u2212]+|nil", re.IGNORECASE)
ROUNDING_ERROR = 1e-9  # a count that a spreadsheet computed may be this far from a whole number


def read_signs(
    cells: Cells,
    decimal: str | None,
    zero: Sequence[str],
    masked: Sequence[str],
    missing: Sequence[str],
    absent_is_zero: bool,
) -> list[np.ndarray]:
    """Each row's lower and upper limit, which differ where the count is ``masked``.

    A mask like "<5" begins at 1 if zeros are shown as such or left out, and otherwise at 0.
    """
    limits_of = {_key(sign): (0, 0) for sign in zero} | dict(map(_mask, masked))
    keys = [_key(value) for value in cells.values]
    is_sign = np.isin(keys, list(limits_of))
    values = [0 if sign else value for value, sign in zip(cells.values, is_sign, strict=True)]
    lower = np.where(is_sign, 0, _plain(replace(cells, values=values), decimal, missing))
    upper = lower.copy()

    masks = {key for key, (_, high) in limits_of.items() if high > 0}
    shows_zeros = (lower[[key not in masks for key in keys]] == 0).any()
    least_masked = 1 if absent_is_zero or shows_zeros else 0
    # An empty cell has the code -1, and is the last of the values.
    rows = np.bincount(cells.codes % len(keys), minlength=len(keys))
    for place in np.flatnonzero(is_sign & (rows > 0)):
        low, high = limits_of[keys[place]]
        lower[place] = min(least_masked, high) if low is None else low
        upper[place] = high
        meant = f"a count from {lower[place]:.0f} to {high}" if high else "0"
        where = counted(rows[place], "cell", "cells")
        record(f"{as_text(cells.values[place])!r} was read as {meant} in {where}.")
    for text in missing:
        if HIDDEN.match(text) and _key(text) in set(keys) - set(limits_of):
            record(f"{text!r} {LOST}")
    if unknown := rows[np.isnan(lower)].sum():
        verb = "is" if unknown == 1 else "are"
        record(f"{counted(unknown, 'cell holds', 'cells hold')} no count, and {verb} left out.")
    return [lower[cells.codes], upper[cells.codes]]


def _plain(cells: Cells, decimal: str | None, missing: Sequence[str]) -> np.ndarray:
    counts = numbers.parse_numbers(cells, decimal, missing, _remedy)
    cells.refuse(
        counts < 0,
        "is negative, which a count cannot be. Take a correction off the count that it corrects, "
        "or say what it stands for with --zero, --masked or --missing (zero=, masked= or missing= "
        "in Python).",
    )
    fractional = np.abs(counts - counts.round()) > ROUNDING_ERROR
    cells.refuse(fractional, f"is not a whole number. {FRACTIONS}")
    return counts.round()


def _remedy(text: str) -> str:
    if BELOW.fullmatch(text) or RANGE.fullmatch(text):
        return f'is a suppressed value. Fit its range with --masked "{text}" (masked= in Python).'
    mask = f'give its range, as in --masked="{text}=1-9" (masked= in Python)'
    if HIDDEN.match(text):
        return f"is a suppressed value. See what the publisher hides by it, and {mask}."
    if DASH.fullmatch(text):
        other = f"If it means 0, set --zero={text} (zero= in Python)."
    else:
        other = f"Only if the count could be of any size, name it with {option('missing')}."
    return f"is not a number. Correct it or, if it hides a small count, {mask}. {other}"


def _key(value: object) -> str:
    return re.sub("[\u2010-\u2015\u2212]", "-", as_text(value).casefold().replace(" ", ""))


def _mask(declared: str) -> tuple[str, tuple[int | None, int]]:
    """The sign in "<5", "1-4" or "Suppressed=1-9", and its limits, the lower if stated."""
    # The sign or the range may itself have an equals sign, as "<=5" does.
    first_split, last_split = declared.partition("="), declared.rpartition("=")
    for sign, _, meaning in [(declared, "", declared), first_split, last_split]:
        if (below := BELOW.fullmatch(meaning.strip())) and int(below[2]):
            bound = int(below[2])
            return _key(sign), (None, bound - 1 if below[1] == "<" else bound)
        if (limits := RANGE.fullmatch(meaning.strip())) and int(limits[1]) <= int(limits[2]):
            return _key(sign), (int(limits[1]), int(limits[2]))
    raise InputError(
        f"The mask {declared!r} does not say which counts it hides. Write it like '<5', '1-4' or "
        "'Suppressed=1-9'."
    )
