"""Write tables that a spreadsheet opens safely."""

import re
from typing import Any

from rstgam.atomic import atomic_path
from rstgam.cleaning.cells import frame
from rstgam.io.files import FilePath

# Text that begins like a formula, and is not just a number with a sign.
FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?\Z)([\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def write_csv(table: Any, path: FilePath) -> None:
    """Write ``table``, with its index as the first column, whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. The file is UTF-8,
    with the byte-order mark that Excel needs if there is any letter beyond ASCII. As the table may
    be confidential, a new file is its owner's alone; one that is replaced keeps its permissions.
    """
    flat = frame(table).reset_index(allow_duplicates=True).rename(columns=_as_text)
    flat = flat.apply(lambda column: column.map(_as_text) if column.dtype.kind in "OU" else column)
    text = flat.to_csv(index=False, lineterminator="\r\n")
    # Excel takes a file that begins with the letters ID for a SYLK file.
    text = re.sub(r"\AID[^,\r]*", r'"\g<0>"', text)
    with atomic_path(path, private=True) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value
