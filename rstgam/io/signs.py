"""Read counts, among them the signs that stand for zero or mask a small number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import FRACTIONS
from rstgam.errors import InputError
from rstgam.io import numbers
from rstgam.io.cells import Cells, as_text
from rstgam.io.files import option, record
from rstgam.io.roles import Roles

RANGE = re.compile(r"(\d+) ?(?:-|\u2013|to) ?(\d+)")
BELOW = re.compile(r"(<|<=|≤) ?(\d+)")
HIDDEN = re.compile(r"[<≤*]|\d+-\d+$|sup+res|mask|censor|confid|redact|withh|\[?[cs]\]?$", re.I)
LOST = "was left out as unknown. If it hides small counts, that loses hotspots: use --masked."
DASH = re.compile(r"[-\u2010-\u2015\u2212]+|nil", re.IGNORECASE)


@dataclass(frozen=True)
class Signs:
    """What the user said of the cells of counts that are not plain numbers."""

    zero: Sequence[str]
    masked: Sequence[str]
    missing: Sequence[str]
    absent_is_zero: bool

    def read(self, cells: Cells, decimal: str | None, roles: Roles) -> pd.DataFrame:
        """Each row's count and, if there are masks, its upper limit; the count is the lower one."""
        keys = np.array([_key(value) for value in cells.values])
        masks = dict(map(_mask, self.masked))
        zero, masked = np.isin(keys, list(map(_key, self.zero))), np.isin(keys, list(masks))
        values = [0 if sign else v for v, sign in zip(cells.values, zero | masked, strict=True)]
        lower = self._plain(replace(cells, values=values), decimal)
        lower[zero | masked] = 0  # even if 0 is among the user's signs for unknown
        least = int(self.absent_is_zero or (lower[~masked] == 0).any())
        upper, rows = lower.copy(), np.bincount(cells.codes % len(keys), minlength=len(keys))
        for place in np.flatnonzero((zero | masked) & (rows > 0)):
            low, high = masks.get(keys[place], (0, 0))
            lower[place], upper[place] = min(least, high) if low is None else low, high
            meant = f"a count from {lower[place]:.0f} to {high}" if masked[place] else "0"
            record(
                f"{as_text(cells.values[place])!r} was read as {meant} in {rows[place]:,} cells."
            )
        hidden = [
            text for text in self.missing if HIDDEN.match(text) and _key(text) in keys[~masked]
        ]
        if hidden:
            record(f"{hidden[0]!r} {LOST}")
        if unknown := rows[np.isnan(lower)].sum():
            record(f"{unknown:,} cells hold no count, and are left out.")
        limits = zip(roles.counts, [lower, upper] if masks else [lower], strict=False)
        return pd.DataFrame({name: cells.spread(limit) for name, limit in limits})

    def _plain(self, cells: Cells, decimal: str | None) -> np.ndarray:
        texts = [as_text(value) for value in cells.values]
        unread = ~numbers.is_missing(cells, self.missing) & [
            all(np.isnan(numbers.reading(value, mark)) for mark in ".,") for value in cells.values
        ]
        if unread.any():
            text = texts[cells.codes[unread[cells.codes].argmax()]]
            cells.refuse(unread & [other == text for other in texts], _remedy(text))
        counts = numbers.parse_numbers(cells, decimal, self.missing)
        cells.refuse(
            counts < 0,
            "is negative, which a count cannot be. Take a correction off the count that it "
            "corrects, or say what it stands for with --zero, --masked or --missing (zero=, "
            "masked= or missing= in Python).",
        )
        cells.refuse(np.abs(counts - counts.round()) > 1e-9, f"is not a whole number. {FRACTIONS}")
        return counts.round()


def _remedy(text: str) -> str:
    if BELOW.fullmatch(text) or RANGE.fullmatch(text):
        return (
            f'is a suppressed value. Fit it as its range with --masked "{text}" (masked= in '
            "Python)."
        )
    mask = f'give its range, as in --masked="{text}=1-9" (masked= in Python)'
    if DASH.fullmatch(text):
        return (
            f"is not a number. If it means 0, set --zero={text} (zero= in Python); if it hides a "
            f"small count, {mask}."
        )
    if HIDDEN.match(text):
        return f"is a suppressed value. See what the publisher hides by it, and {mask}."
    return (
        f"is not a number. Correct it or, if it hides a small count, {mask}. Only if the count "
        f"could be of any size, name it with {option('missing')}."
    )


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
