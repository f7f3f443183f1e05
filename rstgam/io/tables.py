"""Open a table of any supported kind, and give its columns their types."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rstgam.cleaning.dates import ORDERS
from rstgam.cleaning.periods import PERIODS
from rstgam.errors import InputError
from rstgam.io import binary, dates, numbers
from rstgam.io.archives import SHAPES, unpacked
from rstgam.io.cells import Cells, Sheet, as_text, header_key
from rstgam.io.cumulative import FALLS
from rstgam.io.delimited import read_delimited
from rstgam.io.features import read_layer
from rstgam.io.files import FilePath, note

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

    def open(self, path: FilePath | Sheet, names: Sequence[str], sheet: str | None = None) -> Sheet:
        """The cells of a file, whose kind is told by its first bytes."""
        if isinstance(path, Sheet):
            return path
        with unpacked(path, names, sheet) as (file, start):
            if file.suffix.lower() in SHAPES or file.is_dir():
                found = read_layer(file, names, self.layer).sheet
            elif start == b"PK\x03\x04":
                found = binary.read_workbook(file, names, sheet)
            elif start == b"PAR1":
                found = binary.read_parquet(file)
            else:
                found = read_delimited(file, names, self.encoding)
        if (word := found.body.index.name) in [*names, *found.header]:
            found.body.index.name = f"file {word}"  # pandas confuses it with the column
        return replace(found, decimal=self.decimal or found.decimal)

    def column(self, sheet: Sheet, name: str) -> pd.Series:
        """A column as numbers if most of its cells are, and otherwise as text or categories."""
        cells = sheet.cells(name)
        if self.is_categorical(name):
            return self.text(cells).astype("category")
        if not numbers.looks_numeric(cells, self.missing):
            return self.text(cells)
        return whole_if_possible(
            cells.spread(numbers.parse_numbers(cells, sheet.decimal, self.missing))
        )

    def any_column(self, sheet: Sheet, name: str) -> pd.Series:
        """A column that the user did not ask for by name: a fault in it is only a warning."""
        cells = sheet.cells(name)
        texts = [as_text(value) for value in cells.values]
        if not self.is_categorical(name) and any(re.fullmatch(r"0\d+", text) for text in texts):
            return self.text(cells)  # codes, whose leading zeros matter
        try:
            if all(dates.DATE_SHAPE.fullmatch(text) for text in texts if text) and any(texts):
                return self.times(sheet, cells)
            return self.column(sheet, name)
        except InputError as error:
            note(f"{error} The column was kept as text.")
            return self.text(cells)

    def times(self, sheet: Sheet, cells: Cells) -> pd.Series:
        """A column as dates, period numbers or labels."""
        try:
            return dates.parse_times(sheet, cells, self.date_order, self.periods)
        except InputError:
            if self.is_categorical(str(cells.column.name)):
                return self.text(cells)
            raise

    def text(self, cells: Cells) -> pd.Series:
        """A column as text, in which only an empty cell or one of ``missing`` is unknown."""
        texts = map(as_text, cells.values)
        return cells.spread([text if text and text not in self.missing else None for text in texts])

    def is_categorical(self, name: str) -> bool:
        """Whether the user asked to read the column as categories."""
        return header_key(name) in map(header_key, self.categorical)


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
    return pd.DataFrame({name: reader.any_column(found, name) for name in found.header if name})


def as_names(names: str | Iterable[object]) -> list[str]:
    """One name or several, as a list of text."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in names] if several else [str(names)]


def whole_if_possible(column: pd.Series) -> pd.Series:
    """Floats as integers, if every one is a whole number."""
    whole = ((column % 1 == 0) & (column.abs() < 2**53)).all()
    return column.astype("int64") if whole else column
