"""Read CSV and TSV files, whatever their encoding, separator and line ends."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, tee
from pathlib import Path

import charset_normalizer

from rstgam.errors import InputError
from rstgam.io.cells import Sheet
from rstgam.io.files import check_size, option, record
from rstgam.io.layout import HEAD, Row, to_sheet

SEPARATORS = ",;\t|"
UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
GARBLED = 0.2  # the share of odd characters at which charset_normalizer gives up by default
SAMPLE_CHARACTERS = 100_000  # of a line, to find the separator: within the csv module's field limit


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
    data, allowed = file.read_bytes(), [*UNICODE, encoding or "cp1252"]
    readings = charset_normalizer.from_bytes(data, cp_isolation=allowed, threshold=math.inf)
    found = readings.best()
    if found and not (found.encoding in UNICODE and b"\0" in data):  # as UTF-16 has
        # In a table full of signs, the library can rank valid UTF-8 below a garbled reading.
        found = next((one for one in readings if "utf_8" in one.could_be_from_charset), found)
    if not found or (not encoding and found.encoding == "cp1252" and found.chaos > GARBLED):
        raise InputError(
            f"{file.name} is not text in Unicode or {encoding or 'Windows-1252'}. Save it as "
            f"UTF-8 text, or name its encoding with {option('encoding')}."
        )
    if found.encoding not in ("ascii", "utf_8"):
        record(
            f"{file.name} was read as {found.encoding}. If that is wrong, set {option('encoding')}."
        )
    return str(found)


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _fit(data: bytes, separator: str) -> tuple[int, int]:
    """How many of the first lines ``separator`` cuts equally, and into how many fields."""
    lines = (line[:SAMPLE_CHARACTERS] for line in islice(_lines(data), HEAD))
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
