"""Find the table among a file's rows: its header, and the titles and footnotes around it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

import pandas as pd

from rstgam.errors import InputError, counted, name_some
from rstgam.io.cells import Sheet, as_text, header_key
from rstgam.io.files import check_size, note
from rstgam.io.numbers import decimal_mark

Row = tuple[int, list[Any]]  # the line number and the cells, with "" for an empty one

HEAD = 200  # rows that are searched for the header
CELLS_PER_BLOCK = 500_000  # held as Python objects at once, before they are packed
COLUMNS_TO_TELL_DECIMAL = 100  # enough to see the decimal mark, even in a table of thousands
FULL_ROW = 3  # cells: a row with fewer, and fewer than the data rows have, may be a title


def count_names(cells: Sequence[Any], names: Sequence[str]) -> int:
    """How many of the column ``names`` are among ``cells``."""
    return len(set(map(header_key, cells)) & set(map(header_key, names)))


def to_sheet(source: str, rows: Iterator[Row], names: Sequence[str], delimited: bool) -> Sheet:
    """Collect ``rows`` below the header, which is the row that has most of the column ``names``.

    In a ``delimited`` file a row of another length is an error, since its values may have shifted.
    """
    rows = (row for row in rows if "".join(map(str, row[1])).strip(" \t\xa0\x00\x1a"))
    head = list(islice(rows, HEAD))
    if not head:
        raise InputError(f"{source}: the file is empty.")
    check_size(source, rows=len(head) - 1, columns=max(len(cells) for _, cells in head))
    top = _header_position(head, names)
    header, sample = [as_text(cell) for cell in head[top][1]], head[top + 1 :]
    below = [as_text(cell) for _, cells in sample[:1] for cell in cells]
    named_only_below = set(_filled(below)) - set(_filled(header))
    if header[0] and below[:1] == [""] and len(named_only_below) > 1:
        note(f"{source}: line {sample.pop(0)[0]} was read as the second row of the header.")
        header = [lower or upper for upper, lower in zip_longest(header, below, fillvalue="")]
    asides = [line for line, _ in head[:top]]
    body = _without_asides(chain(sample, rows), _width(header), asides)
    if delimited:
        body = _same_length(source, body, header, sample)
    table = to_columns(source, body, len(header), "string" if delimited else "object")
    if table.empty:
        raise InputError(f"{source}: there are no rows below the header on line {head[top][0]}.")
    if asides:
        note(f"{source}: skipped as titles or notes, outside the table: line {name_some(asides)}.")
    decimal = decimal_mark(cell for _, cells in sample for cell in cells[:COLUMNS_TO_TELL_DECIMAL])
    return Sheet(source, header, table, decimal)


def _filled(cells: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(cells) if str(cell).strip()]


def _width(cells: Sequence[Any]) -> int:
    return max(_filled(cells), default=-1) + 1


def _header_position(head: list[Row], names: Sequence[str]) -> int:
    """The first row that has most of ``names``; among equals, one as full as the data rows."""
    fills = [len(_filled(cells)) for _, cells in head]
    usual = max(set(fills), key=lambda fill: (fill > 1, fills.count(fill), fill))
    # A header may have one cell less than the data rows, since an index has no name.
    full = [fill >= max(usual - 1, min(usual, FULL_ROW)) for fill in fills]
    return max(range(len(head)), key=lambda row: (count_names(head[row][1], names), full[row]))


def _without_asides(rows: Iterator[Row], width: int, asides: list[int]) -> Iterator[Row]:
    """Hold back comments, and closing rows of a single cell; add their lines to ``asides``."""
    lone: list[Row] = []
    for line, cells in rows:
        if len(cells) < width and str(cells[0]).startswith("#"):
            asides.append(line)
        elif (width > 2 or len(cells) < width) and cells[1:].count("") == len(cells) - 1:
            lone.append((line, cells))
        else:
            yield from lone
            lone.clear()
            yield line, cells
    asides.extend(line for line, _ in lone)


def _same_length(
    source: str, rows: Iterator[Row], header: list[str], sample: list[Row]
) -> Iterator[Row]:
    """Rows are as long as the header, unless most differ from it only by closing separators."""
    named = _width(header)
    lengths = Counter(len(cells) for _, cells in sample if _width(cells) <= named <= len(cells))
    length = next((n for n, times in lengths.items() if 2 * times > len(sample)), len(header))
    for line, cells in rows:
        if not named <= len(cells) <= length or any(map(str.strip, cells[len(header) :])):
            cause = "Is it cut off?" if len(cells) < named else "Put values like 1,234 in quotes."
            raise InputError(
                f"{source}, line {line}: {counted(len(cells), 'field', 'fields')} where the header "
                f"has {named}. {cause}"
            )
        yield line, cells


def to_columns(source: str, rows: Iterator[Row], width: int, dtype: str) -> pd.DataFrame:
    """Pack the cells a block at a time, which holds a large file in a fraction of the memory."""
    blocks, lines = [pd.Series(dtype=dtype)], list[int]()
    while block := list(islice(rows, CELLS_PER_BLOCK // width + 1)):
        lines += (line for line, _ in block)
        check_size(source, rows=len(lines), columns=width)
        padded = (cells[:width] + [""] * (width - len(cells)) for _, cells in block)
        blocks.append(pd.Series(list(chain.from_iterable(padded)), dtype=dtype))
    flat, index = pd.concat(blocks), pd.Index(lines, name="line")
    return pd.DataFrame({p: flat.iloc[p::width].set_axis(index) for p in range(width)})
