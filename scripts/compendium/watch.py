"""Watch a kernel and its workers: measure their time and memory, and end them when told to."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

SAMPLE_SECONDS = 0.5  # also the longest that an interrupted kernel goes on
MEBIBYTE = 2**20


@contextmanager
def watch(kernel: Callable[[], int | None], stop: threading.Event) -> Iterator[dict[str, int]]:
    """Yield a dict that ends up with the block's ``seconds``, ``cpu_seconds`` and ``peak_mib``.

    ``kernel()`` is the process to watch, or None until it has started.
    """
    usage = {"seconds": 0, "cpu_seconds": 0, "peak_mib": 0}
    cpu: dict[int, float] = {}
    done, start = threading.Event(), time.monotonic()

    def sample() -> None:
        while not done.wait(SAMPLE_SECONDS):
            resident = 0
            for process in _family(kernel()):
                with suppress(psutil.Error):  # a process may end while it is being counted
                    resident += process.memory_info().rss
                    spent = process.cpu_times()
                    cpu[process.pid] = spent.user + spent.system
                    if stop.is_set():
                        process.kill()
            usage["peak_mib"] = max(usage["peak_mib"], resident // MEBIBYTE)

    sampler = threading.Thread(target=sample, daemon=True)
    sampler.start()
    try:
        yield usage
    finally:
        done.set()
        usage["seconds"] = round(time.monotonic() - start)
        sampler.join()
        usage["cpu_seconds"] = round(sum(cpu.values()))


def _family(pid: int | None) -> list[psutil.Process]:
    if pid is not None:
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            return [parent, *parent.children(recursive=True)]
    return []
