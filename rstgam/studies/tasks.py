"""Run independent tasks on this machine or on a cluster, and resume after an interruption."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from rstgam.atomic import atomic_path
from rstgam.errors import InputError
from rstgam.studies import fingerprint
from rstgam.studies.cluster import run_on_cluster

Result = TypeVar("Result")
Select = Callable[[list[Mapping[str, Any]]], list[Mapping[str, Any]]]


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[Mapping[str, Any]],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    label: str = "",
    select: Select | None = None,
) -> list[Result]:
    """Return ``function(**task)`` for each task, in order, each run with one BLAS thread.

    Parameters
    ----------
    workers : int
        Processes on this machine; -1 is one for each core.
    scheduler : str
        The address of a running Dask scheduler, to use in place of local processes.
    cache : path
        A folder that keeps each result as it arrives. A result is used again only for the same
        function, task, source code and installed versions. Files that ``function`` reads are not
        watched: pass data in the task. The folder holds pickles, so use only your own.
    label : str
        The name on the progress bar. ``TQDM_DISABLE=1`` in the environment hides the bar.
    select : ``select(tasks) -> tasks``
        Which of the tasks to run. ``Output.costly`` passes it.
    """
    if not isinstance(workers, Integral) or not (workers >= 1 or workers == -1):
        raise InputError(f"workers must be a whole number from 1 up, or -1, not {workers!r}.")
    tasks = select(list(tasks)) if select else list(tasks)
    files = _cache_files(Path(cache).expanduser(), function, tasks) if cache else []
    results = dict(_read_saved(files))
    jobs = [
        partial(_run_one, number, function, task)
        for number, task in enumerate(tasks)
        if number not in results
    ]
    finished = run_on_cluster(jobs, scheduler) if scheduler else _run_here(jobs, workers)
    with _progress_bar(label, len(tasks), len(results)) as bar:
        for number, result, code in finished:
            results[number] = result
            if files and code == fingerprint.PACKAGE_DIGEST:  # a worker may run edited code
                with atomic_path(files[number]) as draft:
                    draft.write_bytes(cloudpickle.dumps(result))
            bar.update()
    return [results[number] for number in range(len(tasks))]


def _progress_bar(label: str, total: int, done: int) -> tqdm:
    """A bar that moves in a terminal or a notebook, and in a file is updated once a minute."""
    watched = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    pace: dict[str, Any] = {} if watched else {"mininterval": 60, "miniters": 1}
    return tqdm(desc=label, total=total, initial=done, leave=False, ncols=80, **pace)


def _run_one(number: int, function: Callable, task: Mapping[str, Any]) -> tuple[int, Any, str]:
    with threadpool_limits(1):
        return number, function(**task), fingerprint.PACKAGE_DIGEST


def _run_here(jobs: list[partial], workers: int) -> Iterator[Any]:
    # This sets VECLIB_MAXIMUM_THREADS too, since threadpoolctl cannot limit Apple's Accelerate.
    watchdog = {"initializer": _end_with_parent, "initargs": (os.getpid(),)}
    with joblib.parallel_config("loky", inner_max_num_threads=1, **watchdog):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", max_nbytes=None)
    return parallel(joblib.delayed(job)() for job in jobs)


def _end_with_parent(parent: int) -> None:
    """Have this worker end itself if the process that started it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # Windows does not give an orphan another parent
        threading.Thread(target=watch, daemon=True).start()


def _cache_files(folder: Path, function: Callable, tasks: list[Mapping[str, Any]]) -> list[Path]:
    code = fingerprint.digest_of([fingerprint.environment_digest(), function])
    return [folder / code[:32] / f"{fingerprint.digest_of(task)[:32]}.pickle" for task in tasks]


def _read_saved(files: list[Path]) -> Iterator[tuple[int, Any]]:
    for number, file in enumerate(files):
        try:
            yield number, pickle.loads(file.read_bytes())
        except (FileNotFoundError, EOFError, pickle.UnpicklingError):
            continue  # not done yet, or damaged: run it
