"""Read Excel workbooks and Parquet files."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
import pyarrow.parquet

from rstgam.errors import InputError, name_some
from rstgam.io.cells import Sheet, as_text
from rstgam.io.files import check_size, note, option
from rstgam.io.layout import HEAD, Row, count_names, to_sheet


def read_workbook(file: Path, names: Sequence[str], sheet: str | None) -> Sheet:
    """The table on ``sheet``, by default the first one that has most of the column ``names``."""
    with damaged(file, "an Excel workbook"), file.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that we do not read
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        scores = {p.title: _score(p, names) for p in book.worksheets if sheet in (None, p.title)}
        if not scores:
            raise InputError(
                f"{file.name} has no sheet {sheet!r}, only {name_some(book.sheetnames)}."
            )
        first, *others = (title for title in scores if scores[title] == max(scores.values()))
        if others:
            note(
                f"{file.name}: read the sheet {first!r} and not {name_some(map(repr, others))}. "
                f"Choose with {option('sheet')}."
            )
        found = to_sheet(file.name, _rows(book[first]), names, delimited=False)
    return replace(found, epoch=book.epoch)


def read_parquet(file: Path) -> Sheet:
    """The columns of a Parquet file that hold single values, with rows numbered from 1."""
    with damaged(file, "Parquet"), pyarrow.parquet.ParquetFile(file) as parquet:
        check_size(file.name, rows=parquet.metadata.num_rows, columns=parquet.metadata.num_columns)
        flat = [field.name for field in parquet.schema_arrow if not field.type.num_fields]
        table = parquet.read(flat).to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return typed_sheet(file.name, table, "row")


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


def _score(page: Any, names: Sequence[str]) -> tuple[int, bool, bool]:
    head = [cells for _, cells in islice(_rows(page), HEAD)]
    found = max((count_names(cells, names) for cells in head), default=0)
    return found, page.sheet_state == "visible", sum(len(cells) > 1 for cells in head) > 1


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the table off
    for line, cells in enumerate(page.iter_rows(values_only=True), start=1):
        yield line, [cell if type(cell) in (int, float) else as_text(cell) for cell in cells]
