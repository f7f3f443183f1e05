"""Say what moved between two runs of a study, as their tables are written in CSV."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from compendium.manifest import files_in
from rstgam.errors import name_some
from rstgam.studies.agreement import is_timing
from rstgam.studies.csv_files import read_text
from rstgam.studies.output import CAPTIONS

# Rounding differs between machines, and a solver stops anywhere within its own tolerance. These
# allow for both, and are below the three significant digits that the articles print.
RELATIVE, ABSOLUTE = 1e-3, 1e-6
TOLERANCE = (
    f"text and whole numbers must be equal, other numbers within {RELATIVE:g} of their size "
    f"plus {ABSOLUTE:g}"
)


class Moved(NamedTuple):
    """A cell that differs. ``size`` is the change over the larger value, or 0 for text."""

    row: str
    column: str
    old: str
    new: str
    size: float

    def __str__(self) -> str:
        return f"{self.row}: {self.column} was {self.old or 'blank'}, is {self.new or 'blank'}"


def differences(
    old: Path, new: Path, old_files: Sequence[str] | None = None
) -> Iterator[tuple[str, list[str]]]:
    """Each file that differs between a study's two folders, with a line for each difference.

    Tables are compared within the tolerance, LaTeX as text, and a finding by its numbers. Of a
    figure and of timings we ask only that both have them.
    """
    before, after = _results(old_files or files_in(old)), _results(files_in(new))
    for file in sorted(before | after):
        if file not in after:
            lines = ["is no longer written"]
        elif file not in before or not (old / file).is_file():
            lines = ["is written now, but was not stored"]
        else:
            lines = _file_differences(old / file, new / file)
        if lines:
            yield file, lines


def changed_verdicts(old: Path, new: Path) -> list[str]:
    """A line for each claim whose verdict differs between a study's two folders."""
    if not all((folder / "claims.csv").is_file() for folder in (old, new)):
        return []
    before, after = (read_text(folder / "claims.csv") for folder in (old, new))
    both = before.merge(after, on="claim", suffixes=("_old", "_new"))
    changed = both[both["verdict_old"] != both["verdict_new"]].itertuples()
    return [f"{row.claim}: was {row.verdict_old!r}, is {row.verdict_new!r}" for row in changed]


def table_differences(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The rows and columns that came or went, then the cells that moved, largest first."""
    shared = [column for column in old if column in new and not is_timing(column)]
    keys = _key_columns(old[shared], new[shared])
    old, new = (table.set_axis(_row_names(table, keys)) for table in (old, new))
    lone = {
        "columns are gone": old.columns.difference(new.columns, sort=False),
        "columns are new": new.columns.difference(old.columns, sort=False),
        "rows are gone": old.index.difference(new.index, sort=False),
        "rows are new": new.index.difference(old.index, sort=False),
    }
    lines = [f"these {what}: {name_some(names, 2)}" for what, names in lone.items() if len(names)]
    if not lines and not old.index.equals(new.index):
        lines.append("the rows are in another order")
    rows = old.index.intersection(new.index, sort=False)
    moved = [cell for name in shared for cell in _moved(old.loc[rows, name], new.loc[rows, name])]
    return lines + [str(cell) for cell in sorted(moved, key=lambda cell: -cell.size)]


def _results(files: Sequence[str]) -> set[str]:
    """The files that every run of a study writes, with or without the scripts and PDFs."""
    return {file for file in files if not file.endswith((".ipynb", ".pdf"))}


def _file_differences(old: Path, new: Path) -> list[str]:
    if old.read_bytes() == new.read_bytes() or old.name.endswith("_timings.csv"):
        return []
    try:
        if old.suffix == ".csv":
            return table_differences(read_text(old), read_text(new))
        if old.name == CAPTIONS:
            was, now = (json.loads(path.read_bytes()).get("finding", "") for path in (old, new))
            same = re.findall(r"\d+", was) == re.findall(r"\d+", now)
            return [] if same else [f"the finding was {was!r}, is {now!r}"]
    except ValueError as error:
        return [f"cannot be read: {error}"]
    return ["its text differs"] if old.suffix == ".tex" else []


def _key_columns(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The first columns that tell the rows apart, of those that hold the same labels in both."""
    keys: list[str] = []
    for column in old:
        if keys and not any(table.duplicated(keys).any() for table in (old, new)):
            break
        fewer, more = sorted([old[column], new[column]], key=len)
        if len(fewer) == len(more):
            is_label = sorted(fewer) == sorted(more)
        else:
            is_label = fewer.isin(more).all() or pd.to_numeric(more, errors="coerce").isna().all()
        if is_label:
            keys.append(column)
    return keys


def _row_names(table: pd.DataFrame, keys: list[str]) -> pd.Index:
    """Each row by its ``keys`` and, where those repeat, by its number among its like."""
    if not keys or table.empty:
        return pd.Index([f"row {number + 1}" for number in range(len(table))], dtype=str)
    labels = [f"{key}=" + table[key] for key in keys]
    names = pd.Series(map(" ".join, zip(*labels, strict=True)))
    repeat = names.groupby(names).cumcount()
    return pd.Index(names.where(repeat == 0, names + " #" + (repeat + 1).astype(str)))


def _moved(old: pd.Series, new: pd.Series) -> list[Moved]:
    same = (old == new).to_numpy()
    before, after = (pd.to_numeric(text, errors="coerce").to_numpy(float) for text in (old, new))
    if not all(text.str.fullmatch(r"-?\d*").all() for text in (old, new)):
        same = same | np.isclose(before, after, rtol=RELATIVE, atol=ABSOLUTE)
    with np.errstate(invalid="ignore"):
        size = np.nan_to_num(np.abs(after - before) / np.maximum(np.abs(before), np.abs(after)))
    return [
        Moved(old.index[row], str(old.name), old.iloc[row], new.iloc[row], size[row])
        for row in np.flatnonzero(~same)
    ]
