"""Open a table of any supported kind, and give its columns their types."""

import codecs
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import pandas as pd

from rstgam.cleaning.dates import ORDERS
from rstgam.cleaning.periods import PERIODS
from rstgam.errors import InputError
from rstgam.io import binary, dates, numbers
from rstgam.io.archives import SHAPES, unpacked
from rstgam.io.cells import Cells, Sheet, header_key
from rstgam.io.cumulative import FALLS
from rstgam.io.delimited import read_delimited
from rstgam.io.features import read_layer
from rstgam.io.files import FilePath, note, option

LARGEST_EXACT_INTEGER = 2**53  # beyond it, floats skip whole numbers
CHOICES = {
    "decimal": list(numbers.PATTERNS),
    "date_order": list(ORDERS),
    "periods": list(PERIODS),
    "falls": list(FALLS),
}


@dataclass(frozen=True)
class Reader:
    """What the user said about how the files are written; None leaves it to be detected."""

    encoding: str | None
    decimal: str | None
    date_order: str | None
    missing: Sequence[str]
    categorical: Sequence[str]
    periods: str | None = None
    layer: str | None = None
    falls: str = "missing"

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} must be one of {allowed}, not {given!r}.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError as error:
            raise InputError(f"{error}. Set {option('encoding')} to one like cp1250.") from error

    def open(self, path: FilePath | Sheet, names: Sequence[str], sheet: str | None = None) -> Sheet:
        """The cells of a file, whose kind is told by its first bytes."""
        if isinstance(path, Sheet):
            return path
        with unpacked(path, names, sheet) as (file, start):
            if file.suffix.lower() in SHAPES or file.is_dir():
                found = read_layer(file, names, self.layer, encoding=self.encoding).sheet
            elif start == b"PK\x03\x04":
                member = sheet is not None and PurePath(sheet).name == file.name  # of an archive
                found = binary.read_workbook(file, names, None if member else sheet)
            elif start == b"PAR1":
                found = binary.read_parquet(file, names, self.encoding)
            else:
                found = read_delimited(file, names, self.encoding)
        if (word := found.body.index.name) in [*names, *found.header]:
            found.body.index.name = f"file {word}"  # pandas confuses it with the column
        return replace(found, decimal=self.decimal or found.decimal)

    def column(self, sheet: Sheet, name: str, asked: bool = True) -> pd.Series:
        """A column as numbers if most of its cells are, and otherwise as text or categories.

        One that was not ``asked`` for by name may hold codes or dates, and a fault only warns.
        """
        cells = sheet.cells(name)
        text = cells.spread([None if t in ("", *self.missing) else t for t in cells.texts])
        if header_key(name) in map(header_key, self.categorical):
            return text.astype("category")
        filled = [] if asked else list(filter(None, cells.texts))
        coded = any(re.fullmatch(r"0\d+", value) for value in filled)  # whose zeros matter
        try:
            if filled and all(map(dates.DATE_SHAPE.fullmatch, filled)):
                return self.times(sheet, cells)
            if not coded and numbers.looks_numeric(cells, self.missing):
                values = numbers.parse_numbers(cells, sheet.decimal, self.missing)
                return whole_if_possible(cells.spread(values))
        except InputError as error:
            if asked:
                raise
            note(f"{error} The column was kept as text.")
        return text

    def times(self, sheet: Sheet, cells: Cells) -> pd.Series:
        """A column as dates, period numbers or labels."""
        if sheet.generic_times:
            return cells.spread([int(value) for value in cells.values])
        return dates.parse_times(sheet, cells, self.date_order, self.periods)


def read_table(
    path: FilePath,
    *,
    categorical: Sequence[str] = (),
    missing: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, packed or not, as it stands, indexed by line.

    Columns become numbers or dates where that is safe. Codes with leading zeros stay text, and so
    does, with a ``DataWarning``, a column with an unreadable cell. The options are those of
    ``read_counts``.
    """
    reader = Reader(encoding, decimal, date_order, as_names(missing), as_names(categorical))
    found = reader.open(path, reader.categorical, sheet)
    return pd.DataFrame(
        {name: reader.column(found, name, asked=False) for name in found.header if name}
    )


def as_names(names: str | Iterable[object]) -> list[str]:
    """One name or several, as a list of text."""
    return [str(name) for name in (names if pd.api.types.is_list_like(names) else [names])]


def whole_if_possible(column: pd.Series) -> pd.Series:
    """Floats as integers, if every one is a whole number."""
    whole = ((column % 1 == 0) & (column.abs() < LARGEST_EXACT_INTEGER)).all()
    return column.astype("int64") if whole else column
