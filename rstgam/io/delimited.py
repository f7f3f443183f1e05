"""Read CSV and TSV files, whatever their encoding, separator and line ends."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, tee
from pathlib import Path

from rstgam.errors import InputError
from rstgam.io.cells import Sheet
from rstgam.io.files import check_size, note, option
from rstgam.io.layout import HEAD, Row, to_sheet

SEPARATORS = ",;\t|"
MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text has accents one or two at a time; other scripts, and UTF-8, look different.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\x9f\xa1-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def read_delimited(file: Path, names: Sequence[str], encoding: str | None) -> Sheet:
    """The table in a text file; ``names`` are columns that its header is expected to have."""
    data = decode(file, encoding).encode()
    check_size(file.name, rows=data.count(b"\n") - 1)
    declared = re.match(rb'"?sep=([ -~\t])"?[\r\n]', data)
    separator = declared[1].decode() if declared else max(SEPARATORS, key=lambda s: _fit(data, s))
    rows = islice(_rows(file.name, data, separator), 1 if declared else 0, None)
    sheet = to_sheet(file.name, rows, names, delimited=True)
    return replace(sheet, decimal=sheet.decimal or ".") if separator == "," else sheet


def decode(file: Path, encoding: str | None) -> str:
    """A file's text. Unless it is Unicode, it is in ``encoding`` or else in Windows-1252."""
    data = file.read_bytes()
    marked = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if not marked and abs(even - odd) > len(data[:200]) / 4:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if not marked and b"\0" in data[:2000]:
        raise InputError(f"{file.name} is not a CSV, TSV, Excel (.xlsx) or Parquet file.")
    if marked or (encoding is None and NOT_WESTERN.search(data)):
        raise InputError(
            f"{file.name}, line {line}: the text is not valid {marked or 'UTF-8 or Windows-1252'}. "
            f"Save the file as UTF-8, or name its encoding with {option('encoding')}."
        )
    if encoding is None:
        note(
            f"{file.name}: line {line} is not UTF-8, so the file was read as Windows-1252. "
            f"If names look wrong, set {option('encoding')}."
        )
    try:
        return data.decode(encoding or "cp1252")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{file.name} cannot be read as {encoding}: {error}.") from error


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _fit(data: bytes, separator: str) -> tuple[int, int]:
    """How many of the first lines ``separator`` cuts into equally many fields, and how many."""
    lines = (line[:100_000] for line in islice(_lines(data), HEAD))
    rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    lengths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((times, length) for length, times in lengths.items()), default=(0, 0))


def _rows(source: str, data: bytes, separator: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), len(data)))  # a cell may hold a whole outline
    lines, copy = tee(_lines(data))
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    for cells in reader:
        text = list(islice(copy, reader.line_num - line + 1))
        if len(text) > 1:  # a line break in a cell, or a stray quote that has swallowed rows
            try:
                list(csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error as error:
                raise InputError(f"{source}, line {line}: check the quotation marks.") from error
        yield line, cells
        line += len(text)
