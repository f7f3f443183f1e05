"""The one way to refuse doubtful input, and the one way to say that it is meant as it stands."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rstgam.errors import DoubtError, InputError

MEANT: ContextVar[frozenset[str]] = ContextVar("meant", default=frozenset())


@contextmanager
def meant(as_is: str | Iterable[str], table: Any = None) -> Iterator[list[str]]:
    """Within the block, trust the columns ``as_is``, and those that ``table``'s reader trusted."""
    if not isinstance(as_is, Iterable):
        raise InputError(f"as_is must name a column or several, not {as_is!r}.")
    names = [as_is] if isinstance(as_is, str) else as_is
    token = MEANT.set(MEANT.get().union(names, getattr(table, "attrs", {}).get("as_is", ())))
    try:
        yield sorted(MEANT.get())
    finally:
        MEANT.reset(token)


def is_meant(column: object) -> bool:
    """Whether the user has said that ``column``, in any spelling, is meant as it stands."""
    wanted, *named = (re.sub("[ _]", "", str(name).casefold()) for name in (column, *MEANT.get()))
    return wanted in named


def doubt(column: object, cause: str, remedy: str) -> str:
    """Refuse ``column``. If it is meant as it stands, return a line for the record instead."""
    if is_meant(column):
        return f"{cause} It was taken as it stands, as asked."
    raise DoubtError(
        f'{cause} {remedy} If it is meant as it stands, set --as-is "{column}" '
        f"(as_is={str(column)!r} in Python)."
    )
