"""Run notebooks in a staging folder, and store their results once they have succeeded."""

import json
import math
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from compendium import manifest as manifests
from compendium import page
from compendium.execute import NotebookFailed, execute
from compendium.images import shrink
from compendium.lanes import Sharing, plan_lanes, run_lanes
from compendium.parameters import LOGISTICS, check_parameters, defaults_of, plain
from compendium.store import Finished, store
from compendium.study import Study
from rstgam.errors import InputError
from rstgam.studies import download
from rstgam.studies.cluster import connect
from rstgam.studies.fingerprint import digest_of
from rstgam.studies.output import SYNTHETIC_MARK

Plan = Sequence[tuple[Study, Mapping[str, Any]]]  # each study with the parameters to give it


@dataclass(frozen=True)
class Compendium:
    """A checkout with its ``notebooks``, ``results`` and ``scratch``, and where to compute."""

    root: Path
    studies: Sequence[Study]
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

    def run(self, plan: Plan, destination: Path, keep_going: bool = False) -> None:
        """Run the plan, then update its studies, the page and the manifest in ``destination``.

        After a failure nothing is stored or, with ``keep_going``, every study that succeeded.
        """
        self._check(plan, destination)
        lacking = missing_data([study for study, _ in plan])
        finished: list[Finished] = []
        failures: list[str] = []
        with self.staging() as stage:
            try:
                with closing(self.outcomes(plan, stage, resume=True)) as outcomes:
                    for outcome in outcomes:
                        if isinstance(outcome, Finished):
                            finished.append(outcome)
                        elif keep_going:
                            print(f"error: {outcome}\nGoing on.", file=sys.stderr)
                            failures.append(str(outcome))
                        else:
                            raise outcome
            except NotebookFailed as error:  # or an interruption
                if not keep_going:
                    raise
                failures.append(str(error))
            self._keep(finished, destination, lacking)
        stored = {done.study.folder for done in finished}
        for study, parameters in plan:
            if study.folder in stored:
                shutil.rmtree(self._cache(study, parameters), ignore_errors=True)
        if failures:
            left = " ".join(study.notebook for study, _ in plan if study.folder not in stored)
            raise NotebookFailed("\n".join([*failures, f"Still to run: {left}"]))

    def outcomes(
        self, plan: Plan, stage: Path, resume: bool = False
    ) -> Generator[Finished | NotebookFailed]:
        """Run each notebook into its folder under ``stage``, and yield it as it ends."""
        jobs = {study.folder: (study, parameters) for study, parameters in plan}

        def run(name: str, workers: int, stop: threading.Event, live_bars: bool) -> Finished:
            study, parameters = jobs[name]
            logistics = {
                "output": str(stage / name),
                "workers": workers,
                "scheduler": self.scheduler,
                "cache": str(self._cache(study, parameters)) if resume else None,
            }
            return self._run_one(study, parameters, logistics, stop, live_bars)

        return run_lanes(plan_lanes(self._costs(plan), self.workers, self.sharing), run)

    def store(self, finished: Sequence[Finished], destination: Path) -> None:
        """Move staged studies into ``destination``, with a new page and manifest for all there."""
        with self.staging() as stage:
            store(self.root, self.studies, finished, destination, stage)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A temporary folder on the same disk as the results."""
        self.scratch.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="staging-", dir=self.scratch) as folder:
            yield Path(folder)

    def check_scheduler(self) -> None:
        """Fail at once if a scheduler was named and cannot be used."""
        if self.scheduler:
            with connect(self.scheduler):
                print(f"Using the Dask cluster at {self.scheduler}.")

    def _run_one(
        self,
        study: Study,
        parameters: Mapping[str, Any],
        logistics: Mapping[str, Any],
        stop: threading.Event,
        live_bars: bool,
    ) -> Finished:
        notebook, folder = study.path(self.root), Path(logistics["output"])
        folder.mkdir()
        defaults = defaults_of(notebook)
        given = {name: value for name, value in logistics.items() if name in defaults}
        given |= plain(parameters)
        resumed = bool(given.get("cache")) and Path(given["cache"]).exists()
        print(f"Running {study.notebook}: {study.title}\n", end="", flush=True)  # as one write
        executed, usage = execute(notebook, given, stop, live_bars)
        print(f"Finished {study.notebook} in {usage['seconds']} s\n", end="", flush=True)
        for figure in folder.rglob("*.png"):
            figure.write_bytes(shrink(figure.read_bytes()))
        run = {
            **usage,
            "workers": "cluster" if given.get("scheduler") else given.get("workers", 1),
            "resumed": resumed,
            "full_size": plain(parameters) == plain(study.full),
            "synthetic": (folder / SYNTHETIC_MARK).exists(),
        }
        shaping = {key: value for key, value in (defaults | given).items() if key not in LOGISTICS}
        return Finished(study, folder, executed, shaping, run)

    def _keep(self, finished: list[Finished], destination: Path, lacking: dict[str, str]) -> None:
        """Store the studies; those that ran on a stand-in never enter results/."""
        synthetic = [done for done in finished if done.run["synthetic"]]
        notices = {(done.folder / SYNTHETIC_MARK).read_text("utf-8") for done in synthetic}
        if synthetic and destination.resolve() == self.results.resolve():
            finished = [done for done in finished if not done.run["synthetic"]]
            self.store(synthetic, self.scratch / "synthetic")
        if finished:
            self.store(finished, destination)
        if synthetic:
            names = ", ".join(sorted(done.study.folder for done in synthetic))
            print(*map(str.strip, sorted(notices)), *lacking.values(), sep="\n")
            print(f"This applies to {names}; results/ keeps its own.")

    def _costs(self, plan: Plan) -> dict[str, float]:
        """Each study's CPU seconds in results/. Unmeasured ones without workers count as short."""
        runs, costs = manifests.read(self.results)["runs"], {}
        for study, _ in plan:
            run = runs.get(study.folder)
            if run and run["workers"] != "cluster":
                costs[study.folder] = run.get("cpu_seconds", run["seconds"] * run["workers"])
            else:
                parallel = "workers" in defaults_of(study.path(self.root))
                costs[study.folder] = math.inf if parallel else 0
        return costs

    def _cache(self, study: Study, parameters: Mapping[str, Any]) -> Path:
        """Where a run keeps finished replicates until it has been stored."""
        key = digest_of(repr(sorted(parameters.items())))
        return self.scratch / "unfinished" / f"{study.folder}-{key[:12]}"

    def _check(self, plan: Plan, destination: Path) -> None:
        """Refuse what can be foreseen, before any work is done."""
        for study, parameters in plan:
            check_parameters(study.path(self.root), parameters)
            is_full = plain(parameters) == plain(study.full)
            if destination.resolve() == self.results.resolve() and not is_full:
                raise InputError("results/ holds only full-size runs: choose another --out.")
        if destination.is_file():
            raise InputError(f"{destination} is a file: choose a folder for --out.")
        stored = manifests.read(destination)
        for name in [page.NAME, *(study.folder for study, _ in plan)]:
            if (destination / name).exists() and name not in stored["runs"] | stored["files"]:
                raise InputError(
                    f"{destination / name} was not written by an earlier run, and would be "
                    "replaced. Move it, or choose another --out."
                )
        self.check_scheduler()


def missing_data(studies: Sequence[Study]) -> dict[str, str]:
    """Fetch the studies' data, and return why each data set that can't be had can't, by title.

    The kernels inherit the reasons, so that each gives the true one without trying again.
    """
    reasons = {}
    for data in dict.fromkeys(study.data for study in studies if study.data):
        try:
            data.fetch_all()
        except download.DataUnavailable as error:
            reasons[data.title] = str(error)
            given_up = json.loads(os.environ.get(download.GIVEN_UP, "{}"))
            given_up |= dict.fromkeys(data.sources()["url"], str(error))
            os.environ[download.GIVEN_UP] = json.dumps(given_up)
    return reasons
