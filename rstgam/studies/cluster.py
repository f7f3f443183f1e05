"""Run jobs on an existing Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rstgam.errors import InputError, name_some
from rstgam.studies.fingerprint import package_digest

PATIENCE_SECONDS = 5


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """Yield a client, once the scheduler answers and its workers prove to have this very code."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler needs Dask: run pip install ".[dask]".') from error
    try:
        client = Client(scheduler, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start one with `dask scheduler` and give "
            "the address that it prints, or give no scheduler to run on this machine."
        ) from error
    with client:
        _check_workers(client, scheduler)
        yield client


def run_on_cluster(jobs: Sequence[Callable[[], Any]], scheduler: str) -> Iterator[Any]:
    """Yield each job's result as it arrives. Dask runs a lost worker's jobs again elsewhere."""
    with connect(scheduler) as client:
        from distributed import as_completed

        futures = [client.submit(job, pure=False) for job in jobs]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()


def _check_workers(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"The Dask scheduler at {scheduler} has no workers. "
            f"Start some with `dask worker {scheduler} --nthreads 1`."
        ) from error
    digests = client.run(package_digest, on_error="return")
    others = [worker for worker, digest in digests.items() if digest != package_digest()]
    if others:
        raise InputError(
            f"The Dask workers {name_some(others)} lack rstgam or run another version of it. "
            "Install this checkout there and restart them."
        )
