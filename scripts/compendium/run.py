"""Run studies into a staging folder: in full, or with stored rows for their costly steps."""

import json
import math
import tempfile
import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from compendium import manifest as manifests
from compendium.execute import NotebookFailed, execute
from compendium.images import shrink
from compendium.lanes import Sharing, plan_lanes, run_lanes
from compendium.notebooks import Notebook
from rstgam.studies.cluster import connect
from rstgam.studies.output import RECORD, SYNTHETIC_MARK


@dataclass(frozen=True)
class Job:
    """A study, the parameters to give it, and variables for its kernel's environment.

    With a ``cache``, it keeps finished tasks there and resumes from them.
    """

    study: Notebook
    parameters: Mapping[str, Any]
    environment: Mapping[str, str] = field(default_factory=dict)
    cache: Path | None = None


@dataclass(frozen=True)
class Finished:
    """A job's staged ``folder`` and ``executed`` notebook, and the facts of its ``run``.

    ``inputs`` has the checksum of each download that it read. ``steps`` says of each costly step's
    table how many ``tasks`` it has, and how many of them were ``run``.
    """

    job: Job
    folder: Path
    executed: NotebookNode
    run: dict[str, Any]
    inputs: dict[str, str]
    steps: dict[str, dict[str, int]]


@dataclass(frozen=True)
class Runner:
    """A checkout with its ``notebooks``, ``results`` and ``scratch``, and where to compute."""

    root: Path
    workers: int = 1
    scheduler: str | None = None
    sharing: Sharing = "in turn"

    @property
    def results(self) -> Path:
        """The committed results."""
        return self.root / "results"

    @property
    def scratch(self) -> Path:
        """The folder for everything that is not committed."""
        return self.root / "scratch"

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A temporary folder on the same disk as the results."""
        self.scratch.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="staging-", dir=self.scratch) as folder:
            yield Path(folder)

    def outcomes(
        self, jobs: Sequence[Job], stage: Path, announce: bool = False
    ) -> Generator[Finished | NotebookFailed]:
        """Run each job into its folder under ``stage``, and yield it as it ends."""
        if self.scheduler:  # fail at once if it cannot be used
            with connect(self.scheduler):
                print(f"Using the Dask cluster at {self.scheduler}.")
        by_folder = {job.study.folder: job for job in jobs}

        def run(name: str, workers: int, stop: threading.Event, live_bars: bool) -> Finished:
            study = by_folder[name].study
            if announce:  # each line is one write, since several threads print
                print(f"Running {study.name}: {study.title}\n", end="", flush=True)
            done = self._run(by_folder[name], stage / name, workers, stop, live_bars)
            if announce:
                print(f"Finished {study.name} in {done.run['seconds']} s\n", end="", flush=True)
            return done

        return run_lanes(plan_lanes(self._costs(jobs), self.workers, self.sharing), run)

    def _run(
        self, job: Job, folder: Path, workers: int, stop: threading.Event, live_bars: bool
    ) -> Finished:
        study, cache = job.study, job.cache and str(job.cache)
        where = dict(output=str(folder), workers=workers, scheduler=self.scheduler, cache=cache)
        given: dict[str, Any] = {
            name: value for name, value in where.items() if name in study.defaults
        }
        given |= study.checked(job.parameters)
        resumed = bool(given.get("cache")) and Path(given["cache"]).exists()
        folder.mkdir()
        executed, usage = execute(study.path, given, job.environment, stop, live_bars)
        for figure in folder.rglob("*.png"):
            figure.write_bytes(shrink(figure.read_bytes()))
        record: dict[str, Any] = {"inputs": {}, "steps": {}}
        if (folder / RECORD).exists():
            record = json.loads((folder / RECORD).read_bytes())
            (folder / RECORD).unlink()
        run = {
            **usage,
            "workers": "cluster" if given.get("scheduler") else given.get("workers", 1),
            "resumed": resumed,
            "full_size": study.is_full_size(job.parameters),
            "synthetic": (folder / SYNTHETIC_MARK).exists(),
        }
        return Finished(job, folder, executed, run, **record)

    def _costs(self, jobs: Sequence[Job]) -> dict[str, float]:
        """Each study's CPU seconds in results/. Unmeasured ones without workers count as short."""
        runs, costs = manifests.read(self.results)["runs"], {}
        for study in (job.study for job in jobs):
            run = runs.get(study.folder)
            if run and run["workers"] != "cluster":
                costs[study.folder] = run.get("cpu_seconds", run["seconds"] * run["workers"])
            else:
                costs[study.folder] = math.inf if "workers" in study.defaults else 0
        return costs
