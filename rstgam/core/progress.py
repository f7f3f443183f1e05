"""Show that a long fit is moving: its solver's steps and the time gone. Their total is unknown."""

import multiprocessing
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

DELAY = 3.0  # seconds; a quicker fit shows nothing

_bar: ContextVar[tqdm | None] = ContextVar("bar", default=None)


def watched() -> bool:
    """Whether messages go to a terminal or a notebook, and not to a log."""
    return sys.stderr is not None and (
        sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    )


@contextmanager
def shown() -> Iterator[None]:
    """Count the steps taken within, as a context or a decorator. A worker shows nothing."""
    if _bar.get() is not None or _in_a_worker() or not watched():
        yield
        return
    with _counting(tqdm(desc="Fitting", unit=" steps", delay=DELAY, leave=False, miniters=1)):
        yield


@contextmanager
def hidden() -> Iterator[None]:
    """Keep the fits within quiet, for work that has a bar of its own."""
    with _counting(tqdm(disable=True)):
        yield


def step() -> None:
    """Count one step of a solver."""
    if (bar := _bar.get()) is not None:
        bar.update()


def _in_a_worker() -> bool:
    in_a_child = multiprocessing.parent_process() is not None
    return in_a_child or threading.current_thread() is not threading.main_thread()


@contextmanager
def _counting(bar: tqdm) -> Iterator[None]:
    token = _bar.set(bar)
    try:
        with bar:
            yield
    finally:
        _bar.reset(token)
