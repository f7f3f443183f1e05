"""Open a user's file, within limits, and word the messages about it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rstgam.errors import LIMITS, DataWarning, InputError, warn

FilePath = str | os.PathLike[str]

FILE_LIMITS = {
    "columns": 20_000,
    "bytes": 2_000_000_000,
    "cells": 250_000_000,
    "rows": LIMITS["rows"],
}
RECORDS: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())


def existing(path: FilePath) -> Path:
    """Check that ``path`` is a readable file that is neither empty nor too large."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if not file.is_file() or not os.access(file, os.R_OK):
        raise InputError(f"{file}: {'not a readable file' if file.exists() else 'no such file'}.")
    if not file.stat().st_size:
        raise InputError(f"{file.name}: the file is empty.")
    check_size(file.name, bytes=file.stat().st_size)
    return file


def check_size(source: str, **amounts: int) -> None:
    """Refuse a file with too many ``bytes``, ``rows``, ``columns`` or cells."""
    amounts["cells"] = amounts.get("rows", 0) * amounts.get("columns", 0)
    for what, amount in amounts.items():
        if amount > FILE_LIMITS[what]:
            raise InputError(
                f"{source}: {amount:,} {what} is over the limit of {FILE_LIMITS[what]:,}. "
                "Keep only the dates and columns that you need."
            )


@contextmanager
def recording() -> Iterator[list[str]]:
    """Collect what ``record`` and ``note`` are told within the block."""
    lines: list[str] = []
    token = RECORDS.set((*RECORDS.get(), lines))
    try:
        yield lines
    finally:
        RECORDS.reset(token)


def record(message: str) -> None:
    """Put on record something that was done as the user asked, or that is beyond doubt."""
    for lines in RECORDS.get():
        if message not in lines:
            lines.append(message)


def note(message: str) -> None:
    """Warn the user, and put on record, that something was left out, changed or assumed."""
    if not any(message in lines for lines in RECORDS.get()):
        warn(DataWarning(message))
    record(message)


def option(name: str) -> str:
    """An option as the command and the Python readers spell it, for a message."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
