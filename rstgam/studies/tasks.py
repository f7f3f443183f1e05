"""Run independent tasks on this machine or on a cluster, and resume after an interruption."""

import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from rstgam.atomic import atomic_path
from rstgam.core import progress
from rstgam.errors import InputError, name_some, warn
from rstgam.studies import fingerprint, own_code
from rstgam.studies.agreement import agree
from rstgam.studies.cluster import run_on_cluster

Result = TypeVar("Result")
Select = Callable[[list[Mapping[str, Any]]], list[Mapping[str, Any]]]
Job = Callable[[], tuple[int, Any]]  # gives a task's number and its result
LONGEST_LABEL = 80  # characters; a longer text is data, and does not name a task
NAME_DIGITS = 32  # of a digest, in a cache's file names: 128 bits, and short enough for Windows
LOG_SECONDS = 60  # between the updates of a progress bar that is written to a file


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

    An error in a task keeps its type, and gains a note that names the task.

    Parameters
    ----------
    workers : int
        Processes on this machine; -1 is one for each core. They run your own modules as this
        process holds them.
    scheduler : str
        The address of a running Dask scheduler, to use in place of local processes.
    cache : path
        A folder that keeps each result as it arrives. A result is used again only for the same
        function, task, variables and installed versions. On resuming, the oldest saved task is run
        again, and if its result differs, so are all. Timings named ``seconds`` or ``*_seconds``
        may differ. The folder holds pickles, so use only your own.
    label : str
        The name on the progress bar. ``TQDM_DISABLE=1`` in the environment hides the bar.
    select : ``select(tasks) -> tasks``
        Which of the tasks to run. ``Output.costly`` passes it.
    """
    if not isinstance(workers, Integral) or not (workers >= 1 or workers == -1):
        raise InputError(f"workers must be a whole number from 1 up, or -1, not {workers!r}.")
    tasks = select(list(tasks)) if select else list(tasks)
    files = _cache_files(Path(cache).expanduser(), function, tasks) if cache else []
    jobs = [partial(_run_one, number, function, task) for number, task in enumerate(tasks)]
    results = dict(_read_saved(files))
    if results:
        oldest = min(results, key=lambda number: files[number].stat().st_mtime_ns)
        ((_, again),) = _run([jobs[oldest]], 1, scheduler)
        if not agree(results[oldest], pickle.loads(_pickled(again))):
            for file in files[oldest].parent.glob("*.pickle"):  # of other runs' tasks too
                file.unlink()
            _save(again, files[oldest])
            results = {oldest: again}
            warn(
                UserWarning(
                    f"The saved result of {_named(oldest, tasks[oldest])} differs from today's, so "
                    "all tasks are computed again. Something that they read has changed, or they "
                    "draw random numbers without a seed."
                )
            )
    waiting = [job for number, job in enumerate(jobs) if number not in results]
    with _progress_bar(label, len(tasks), len(results)) as bar:
        for number, result in _run(waiting, workers, scheduler):
            results[number] = result
            if files:
                _save(result, files[number])
            bar.update()
    return [results[number] for number in range(len(tasks))]


def _progress_bar(label: str, total: int, done: int) -> tqdm:
    """A bar that moves in a terminal or a notebook, and in a file is updated once a minute."""
    pace: dict[str, Any] = {} if progress.watched() else {"mininterval": LOG_SECONDS, "miniters": 1}
    return tqdm(desc=label, total=total, initial=done, leave=False, ncols=80, **pace)


def _named(number: int, task: Mapping[str, Any]) -> str:
    """A task's position, and those of its arguments that are labels rather than data."""
    labels = [
        f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}"
        for name, value in task.items()
        if isinstance(value, str | Real | date) and len(str(value)) <= LONGEST_LABEL
    ]
    return f"task {number} ({', '.join(labels)})" if labels else f"task {number}"


def _run_one(number: int, function: Callable, task: Mapping[str, Any]) -> tuple[int, Any]:
    try:
        with threadpool_limits(1), progress.hidden():
            return number, function(**task)
    except Exception as error:
        error.add_note(f"This was {_named(number, task)}.")
        raise


def _run(jobs: Sequence[Job], workers: int, scheduler: str | None) -> Iterator[tuple[int, Any]]:
    """Each job's number and result, as it arrives."""
    if not scheduler and (joblib.effective_n_jobs(workers) == 1 or not jobs):
        return (job() for job in jobs)
    own = list(own_code.modules())
    packed = (partial(_run_packed, own_code.pack(job), own) for job in jobs)
    finished = run_on_cluster(packed, scheduler) if scheduler else _run_here(packed, workers)
    return (_unpacked(*answer) for answer in finished)


def _run_packed(job: bytes, own: list[str]) -> tuple[bytes, str, dict[str, dict[str, str]]]:
    """In a worker: the result, and the code that the worker had to import from its own files."""
    result = own_code.pack_result(pickle.loads(job)(), own)
    imported = {
        name: fingerprint.definitions(sys.modules[name]) for name in own if name in sys.modules
    }
    return result, fingerprint.PACKAGE_DIGEST, imported


def _unpacked(result: bytes, package: str, imported: dict[str, dict[str, str]]) -> tuple[int, Any]:
    """A worker's result, unless it comes from other code than this process holds."""
    if package != fingerprint.PACKAGE_DIGEST:
        raise InputError(
            "rstgam's files have been edited since it was imported, so the workers would run other "
            "code than this process. Restart the kernel, or use workers=1."
        )
    for module, theirs in imported.items():
        ours = fingerprint.definitions(sys.modules[module])
        if unlike := [name for name in ours if name in theirs and ours[name] != theirs[name]]:
            raise InputError(
                f"A worker imported another version of your module {module} than this process "
                f"holds: they differ in {name_some(unlike)}. Save and reload the module, and "
                "restart any Dask workers; or run with workers=1 and no scheduler."
            )
    return pickle.loads(result)


def _run_here(jobs: Iterable[Callable[[], Any]], workers: int) -> Iterator[Any]:
    # joblib keeps its workers, with their imports, for as long as their arguments stay the same.
    start = {"initializer": _end_with_parent, "initargs": (os.getpid(), uuid.uuid4())}
    # This sets VECLIB_MAXIMUM_THREADS too, since threadpoolctl cannot limit Apple's Accelerate.
    with joblib.parallel_config("loky", inner_max_num_threads=1, **start):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", max_nbytes=None)
    return parallel(joblib.delayed(job)() for job in jobs)


def _end_with_parent(parent: int, _run_id: uuid.UUID) -> None:
    """Have this worker end itself if the process that started it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # Windows does not give an orphan another parent
        threading.Thread(target=watch, daemon=True).start()


def _cache_files(folder: Path, function: Callable, tasks: list[Mapping[str, Any]]) -> list[Path]:
    code = fingerprint.digest_of([fingerprint.environment_digest(), function])
    folder = folder / code[:NAME_DIGITS]
    return [folder / f"{fingerprint.digest_of(task)[:NAME_DIGITS]}.pickle" for task in tasks]


def _pickled(result: object) -> bytes:
    return own_code.pack_result(result, own_code.modules())


def _save(result: object, file: Path) -> None:
    with atomic_path(file) as draft:
        draft.write_bytes(_pickled(result))


def _read_saved(files: list[Path]) -> Iterator[tuple[int, Any]]:
    for number, file in enumerate(files):
        try:
            yield number, pickle.loads(file.read_bytes())
        except (FileNotFoundError, EOFError, pickle.UnpicklingError, AttributeError, ImportError):
            continue  # not done yet, damaged, or of a class that has gone: run it
