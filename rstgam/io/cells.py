"""A file's table before any value is interpreted, and one column of it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam.cleaning.cells import name_rows, suggestion
from rstgam.errors import InputError, name_some
from rstgam.io.files import note

INVISIBLE = re.compile("[\x00\x1a\u200b\ufeff]")
UNSAVED = "=..."  # stands in a workbook's cell for a formula whose value was never saved
LONGEST_VALUE, LONGEST_TITLE = 60, 40  # characters of a cell and of a heading that a message shows


def as_text(value: object) -> str:
    """A cell as a person would type it, with single spaces and composed accents."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, date):
        value = value.isoformat().removesuffix("T00:00:00")
    text = INVISIBLE.sub("", "" if value is None else str(value))
    return " ".join(unicodedata.normalize("NFC", text).split())


def header_key(name: object) -> str:
    """What is left of a column name without letter case, spaces and underscores."""
    return re.sub("[ _]", "", as_text(name).casefold())


@dataclass(frozen=True)
class Cells:
    """A column as its distinct values, so that each is interpreted only once."""

    source: str  # the file's name
    column: pd.Series  # indexed by line, or by line and column for the dates of a wide table
    codes: np.ndarray  # each row's position in ``values``
    values: list[Any]  # text, or numbers where the file stores them as such; "" if empty

    @classmethod
    def of(cls, source: str, column: pd.Series) -> "Cells":
        """Find the distinct values of ``column``."""
        codes, distinct = pd.factorize(column)
        values = [v if type(v) in (int, float) else as_text(v) for v in distinct.tolist()]
        return cls(source, column, codes, [*values, ""] if (codes < 0).any() else values)

    @property
    def texts(self) -> list[str]:
        """The distinct values, all as text."""
        return [as_text(value) for value in self.values]

    def says(self, words: re.Pattern[str]) -> np.ndarray:
        """The rows whose cell is one of ``words``."""
        return np.array([bool(words.fullmatch(str(v))) for v in self.values], bool)[self.codes]

    def spread(self, parsed: ArrayLike | Sequence[Any]) -> pd.Series:
        """A whole column, from what each distinct value was read as."""
        rows = pd.Series(parsed).iloc[self.codes]
        return rows.set_axis(self.column.index).rename(self.column.name)

    def describe(self, flags: ArrayLike) -> str:
        """Name the file, the place and the first of the values for which ``flags`` is true."""
        rows, index = np.asarray(flags)[self.codes], self.column.index
        first, name = int(rows.argmax()), self.column.name
        if isinstance(index, pd.MultiIndex):
            name = index[first][1]
            rows, index = rows & (index.get_level_values(1) == name), index.get_level_values(0)
        value = as_text(self.values[self.codes[first]])[:LONGEST_VALUE]
        return f"{self.source}, column {name!r}, {name_rows(index, rows)}: {value!r}"

    def refuse(self, flags: ArrayLike, problem: str) -> None:
        """Raise if ``flags`` is true for any value."""
        if np.any(flags):
            raise InputError(f"{self.describe(flags)} {problem}")

    def saved(self) -> "Cells":
        """The same cells, which are refused if any is a formula without its value."""
        self.refuse(
            [value == UNSAVED for value in self.values],
            "is a formula with no saved value. Open the workbook in a spreadsheet, recalculate "
            "it and save it.",
        )
        return self


@dataclass(frozen=True)
class Sheet:
    """The cells below a file's header, indexed by line."""

    source: str
    header: list[str]
    body: pd.DataFrame  # its columns are positions in ``header``
    decimal: str | None = None  # the decimal mark, if the file's numbers agree on one
    epoch: datetime = datetime(1899, 12, 30)  # the day that a spreadsheet numbers 0
    generic_times: bool = False  # whether the times are whole numbers that stand for no date

    def find(self, name: str) -> int | None:
        """The position of the column ``name``; failing that, of one spelled much the same."""
        found = [place for place, title in enumerate(self.header) if title == name]
        if not found:
            keys = map(header_key, self.header)
            found = [place for place, key in enumerate(keys) if key == header_key(name)]
        if len(found) > 1:
            places = name_some(place + 1 for place in found)
            raise InputError(f"{self.source}: columns {places} are all named {name!r}. Rename one.")
        return found[0] if found else None

    def cells(self, name: str) -> Cells:
        """The column ``name``, under that spelling."""
        place = self.find(name)
        if place is None:
            raise no_column(name, [self])
        return Cells.of(self.source, self.body[place].rename(name)).saved()

    def has(self, *names: str) -> bool:
        """Whether there is a column for each of ``names``."""
        return all(self.find(name) is not None for name in names)

    def without(self, rows: np.ndarray, message: str, tell: Callable = note) -> "Sheet":
        """The sheet less any ``rows``, and ``tell`` a message that names them for its "{rows}"."""
        if rows.any():
            tell(f"{self.source}: {message.replace('{rows}', name_rows(self.body.index, rows))}")
        return replace(self, body=self.body[~rows])


def joined(parts: Sequence[Cells], join: Callable[..., str]) -> Cells:
    """Several columns as one, named like year_week, with ``join`` of their texts in each row."""
    if len(parts) == 1:
        return parts[0]
    codes, distinct = pd.MultiIndex.from_arrays([part.codes for part in parts]).factorize()
    texts = [part.texts for part in parts]
    values = [
        join(*(text[code] for text, code in zip(texts, row, strict=True))) for row in distinct
    ]
    column = parts[0].column.rename("_".join(str(part.column.name) for part in parts))
    return Cells(parts[0].source, column, codes, values)


def no_column(name: str, sheets: Sequence[Sheet]) -> InputError:
    """The error for a column that none of ``sheets`` has."""
    titles = (title[:LONGEST_TITLE] for sheet in sheets for title in sheet.header if title)
    sources = " or ".join(sheet.source for sheet in sheets)
    return InputError(f"No column {name!r} in {sources}. {suggestion(name, titles)}")
