"""Write tables that a spreadsheet opens safely."""

import re
from typing import Any

import pandas as pd

from rstgam.atomic import atomic_path
from rstgam.cleaning.cells import frame
from rstgam.io.files import FilePath

FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def write_csv(table: Any, path: FilePath) -> None:
    """Write ``table``, with its index as the first column, whole or not at all.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. The file is UTF-8,
    with the byte-order mark that Excel needs if there is any letter beyond ASCII.
    """
    flat = frame(table).reset_index(allow_duplicates=True)
    flat.columns = pd.Index([_as_text(name) for name in flat.columns])
    for place, dtype in enumerate(flat.dtypes):
        if dtype.kind in "OU":
            flat.isetitem(place, flat.iloc[:, place].map(_as_text))
    text = flat.to_csv(index=False, lineterminator="\r\n")
    # Excel takes a file that begins with the letters ID for a SYLK file.
    text = re.sub(r"\AID[^,\r]*", r'"\g<0>"', text)
    with atomic_path(path) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(value: object) -> object:
    if isinstance(value, str) and FORMULA.match(value) and not SIGNED_NUMBER.fullmatch(value):
        return f"'{value}"
    return value
