"""A study's tables as CSV: seven digits, and text that stays text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from rstgam.io.output import FORMULA

NEGATIVE_NUMBER = re.compile(r"-(inf|\d+(\.\d+)?e[+-]\d+)")  # the forms that FORMULA takes for text
LINE_END = "\r\n"  # the csv module quotes a cell for a line break only if its line end has that one


def to_csv(frame: pd.DataFrame) -> str:
    """A table as it is stored: with 7 significant digits, and its index if that has a name."""
    return _with_cells(_plain(frame), lambda cell: f"'{cell}" if _is_formula(cell) else cell)


def read_csv(file: Path, **options: Any) -> pd.DataFrame:
    """A stored table with its text as it was given, read with these options of pandas."""
    stored = file.read_bytes().decode("utf-8")
    given = _with_cells(stored, lambda cell: cell.removeprefix("'") if _is_formula(cell) else cell)
    return pd.read_csv(io.StringIO(given), **options)


def read_text(file: Path) -> pd.DataFrame:
    """A stored table, with every cell as text."""
    return read_csv(file, dtype=str, keep_default_na=False)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as ``read_text`` would give it, once stored."""
    return pd.read_csv(io.StringIO(_plain(frame)), dtype=str, keep_default_na=False)


def _plain(frame: pd.DataFrame) -> str:
    named = any(level is not None for level in frame.index.names)
    return frame.to_csv(index=named, float_format="%.7g", lineterminator=LINE_END)


def _is_formula(cell: str) -> bool:
    """A formula counts behind apostrophes too, so that reading removes only the one we added."""
    return bool(FORMULA.match(cell.lstrip("'"))) and not NEGATIVE_NUMBER.fullmatch(cell.lstrip("'"))


def _with_cells(text: str, change: Callable[[str], str]) -> str:
    """The CSV ``text`` with each cell changed, and a line feed after each row."""
    lines = []
    for row in csv.reader(io.StringIO(text, newline="")):
        line = io.StringIO()
        csv.writer(line, lineterminator=LINE_END).writerow(map(change, row))
        lines.append(line.getvalue().removesuffix(LINE_END) + "\n")
    return "".join(lines)
