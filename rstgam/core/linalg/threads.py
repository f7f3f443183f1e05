"""Run linear algebra on one thread.

The matrices are too small to gain from more, and results then do not depend on the core count.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as a context or a decorator."""
    limited = all(library.num_threads == 1 for library in _blas().lib_controllers)
    with nullcontext() if limited else _blas().limit(limits=1):
        yield
