"""Run linear algebra on one thread.

The matrices are too small to gain from more, and results then do not depend on the core count.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, as a context or a decorator."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
