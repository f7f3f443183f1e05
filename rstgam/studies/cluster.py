"""Run jobs on an existing Dask cluster."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from rstgam.errors import InputError
from rstgam.studies import fingerprint

PATIENCE_SECONDS = 5  # for the scheduler to answer, and for its first worker
GRACE_SECONDS = 30  # for a worker to join after the last one has gone
DIGEST_DIGITS = 12  # enough to tell two versions of the code apart, and short enough for a message
REMEDY = "Install this checkout there with its constraints.txt, and restart Dask."


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """Yield a client, once the scheduler answers and its workers prove to have our software."""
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
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The Dask scheduler at {scheduler} has no workers. "
                f"Start some with `dask worker {scheduler} --nthreads 1`."
            ) from error
        try:
            client.run_on_scheduler(_software)  # it unpickles _signed, but computes nothing
        except Exception as error:
            raise InputError(
                f"The Dask scheduler at {scheduler} cannot load rstgam ({error!r}). {REMEDY}"
            ) from error
        _check_software(client.run(_software, on_error="return"))
        yield client


def run_on_cluster(jobs: Iterable[Callable[[], Any]], scheduler: str) -> Iterator[Any]:
    """Yield each job's result as it arrives. Dask runs a lost worker's jobs again elsewhere."""
    with connect(scheduler) as client:
        from distributed import KilledWorker, as_completed
        from distributed.comm import CommClosedError

        futures = [client.submit(_signed, job, pure=False) for job in jobs]
        done = threading.Event()
        threading.Thread(target=_watch, args=(client, futures, done), daemon=True).start()
        try:
            for future in as_completed(futures, loop=client.loop):
                result, signature = future.result()
                _check_software(signature)  # the worker may have joined since the first check
                yield result
        except (CancelledError, CommClosedError, KilledWorker) as error:
            raise InputError(
                f"The Dask cluster at {scheduler} has lost its workers or its scheduler. Restart "
                "them and repeat the run: with a cache, the finished tasks are kept."
            ) from error
        finally:
            done.set()


def _watch(client: Any, futures: list[Any], done: threading.Event) -> None:
    """Cancel the futures if no worker is left, since Dask would wait for one for ever."""
    with suppress(Exception):  # the client has closed, which ends the futures too
        while not done.wait(1):
            if not client.nthreads():
                notice = f"The last Dask worker has gone. Waiting {GRACE_SECONDS} s for another."
                print(notice, file=sys.stderr, flush=True)
                try:
                    client.wait_for_workers(1, timeout=GRACE_SECONDS)
                except TimeoutError:
                    client.cancel(futures)
                    return


def _software() -> dict[str, str]:
    """What a worker must share with us, so that the versions that we record are its own too."""
    python = "{}.{}".format(*sys.version_info)
    return fingerprint.versions() | {
        "python": python,
        "rstgam's code": fingerprint.PACKAGE_DIGEST[:DIGEST_DIGITS],
    }


def _signed(job: Callable[[], Any]) -> tuple[Any, dict[str, dict[str, str]]]:
    from distributed import get_worker

    return job(), {get_worker().address: _software()}


def _check_software(workers: Mapping[str, Any]) -> None:
    ours = _software()
    for worker, theirs in workers.items():
        if isinstance(theirs, Exception):
            raise InputError(f"The Dask worker {worker} cannot load rstgam ({theirs!r}). {REMEDY}")
        if unlike := [
            f"{k} {theirs.get(k)}, not {v}" for k, v in ours.items() if theirs.get(k) != v
        ]:
            raise InputError(
                f"The Dask worker {worker} runs another version of our software "
                f"({'; '.join(unlike)}). {REMEDY}"
            )
