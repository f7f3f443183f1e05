"""Read Excel workbooks and Parquet files."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
import pyarrow.parquet

from rstgam.errors import InputError, name_some
from rstgam.io.cells import UNSAVED, Cells, Sheet, as_text
from rstgam.io.files import check_size, option, record
from rstgam.io.layout import HEAD, Row, count_names, to_sheet


def read_workbook(file: Path, names: Sequence[str], sheet: str | None) -> Sheet:
    """The table on ``sheet``, by default on the one that has most of the column ``names``."""
    with _workbook(file, values=False) as book, _workbook(file, values=True) as computed:
        scores = {p.title: _score(p, names) for p in computed if sheet in (None, p.title)}
        if not scores:
            raise InputError(
                f"{file.name} has no sheet {sheet!r}, only {name_some(book.sheetnames)}."
            )
        best = [title for title in scores if scores[title] == max(scores.values())]
        names_found, _, _ = scores[best[0]]
        if len(best) > 1 and (names_found or not names):
            raise InputError(
                f"{file.name}: the sheets {name_some(map(repr, best))} suit equally well as the "
                f"table. Name that of the counts with {option('sheet')}; save any other table as "
                "a file of its own."
            )
        if len(scores) > 1:
            record(f"{file.name}: read the sheet {best[0]!r}.")
        rows = _rows(book[best[0]], computed[best[0]], _placeholder(file))
        found = to_sheet(file.name, rows, names, delimited=False)
    positions = pd.RangeIndex(1, len(found.header) + 1, name="position")
    Cells.of(file.name, pd.Series(found.header, positions, name="header")).saved()
    return replace(found, epoch=book.epoch)


def read_parquet(file: Path, names: Sequence[str], encoding: str | None) -> Sheet:
    """The columns of a Parquet file that hold single values, with rows numbered from 1.

    Bytes are read as text. A column of other bytes is left out, or refused if it is in ``names``.
    """
    with damaged(file, "Parquet"), pyarrow.parquet.ParquetFile(file) as parquet:
        check_size(file.name, rows=parquet.metadata.num_rows, columns=parquet.metadata.num_columns)
        flat = [field.name for field in parquet.schema_arrow if not field.type.num_fields]
        table = parquet.read(flat).to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for name, column in list(table.items()):
        if not any(isinstance(cell, bytes) for cell in column.dropna().head(1)):
            continue
        for codec in filter(None, ("utf-8", encoding)):
            with suppress(UnicodeDecodeError):
                table[name] = column.astype(object).str.decode(codec)
                break
        else:
            if count_names([name], names):
                raise InputError(
                    f"{file.name}: column {name!r} holds bytes that are not UTF-8. If they are "
                    f"text, name their encoding with {option('encoding')}."
                )
            record(f"{file.name}: left out {name!r}, which holds bytes that are not UTF-8.")
            del table[name]
    return typed_sheet(file.name, table, "row")


def names_in(file: Path, names: Sequence[str]) -> int:
    """How many of the column ``names`` a Parquet file has, or the best sheet of a workbook."""
    if file.suffix.lower() == ".parquet":
        with damaged(file, "Parquet"):
            return count_names(pyarrow.parquet.read_schema(file).names, names)
    with _workbook(file, values=True) as book:
        return max(_score(page, names)[0] for page in book.worksheets)


def typed_sheet(source: str, table: pd.DataFrame, row_word: str) -> Sheet:
    """A sheet of a table that needs no search for its header."""
    if not len(table):
        raise InputError(f"{source} has no rows.")
    body = table.set_axis(range(table.shape[1]), axis="columns")
    body.index = pd.RangeIndex(1, len(table) + 1, name=row_word)
    return Sheet(source, [as_text(name) for name in table.columns], body, ".")


@contextmanager
def damaged(file: Path, kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into an ``InputError``."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{file.name} cannot be read as {kind}: {error}") from error


@contextmanager
def _workbook(file: Path, values: bool) -> Iterator[Any]:
    """A workbook that shows either its formulas or their saved ``values``."""
    with damaged(file, "an Excel workbook"), file.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that we do not read
        book = openpyxl.load_workbook(stream, read_only=True, data_only=values)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a wrong size, which cuts the table off
        yield book


def _score(page: Any, names: Sequence[str]) -> tuple[int, bool, bool]:
    """How many of the ``names`` a sheet has, whether it is visible, and whether it has a table."""
    head = list(islice(page.values, HEAD))
    found = max((count_names(cells, names) for cells in head), default=0)
    return found, page.sheet_state == "visible", sum(len(cells) > 1 for cells in head) > 1


def _rows(page: Any, computed: Any, placeholder: int | None) -> Iterator[Row]:
    """The rows of ``page``, with the formulas' values from ``computed``, read only if need be."""
    saved = enumerate(computed.rows, start=1)
    for line, cells in enumerate(page.rows, start=1):
        values = [cell.value for cell in cells]
        if formulas := [place for place, cell in enumerate(cells) if cell.data_type == "f"]:
            results = next(row for number, row in saved if number == line)
            for place in formulas:
                value, kind = results[place].value, results[place].data_type
                values[place] = UNSAVED if kind == "n" and value in (None, placeholder) else value
        yield line, [value if type(value) in (int, float) else as_text(value) for value in values]


def _placeholder(file: Path) -> int | None:
    """The value that may stand in for a formula's result, in a workbook not yet recalculated."""
    with zipfile.ZipFile(file) as archive:
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return 0 if any(b'fullCalcOnLoad="1"' in archive.read(name) for name in books) else None
