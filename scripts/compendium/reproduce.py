"""Run studies in full, and store them once they have succeeded."""

import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from compendium.execute import NotebookFailed
from compendium.notebooks import Notebook
from compendium.run import Finished, Job, Runner
from compendium.store import check_destination, store
from rstgam.errors import InputError
from rstgam.studies.fingerprint import digest_of
from rstgam.studies.output import RERUN, SYNTHETIC_MARK

Plan = Sequence[tuple[Notebook, Mapping[str, Any]]]  # each study with the parameters to give it


def reproduce(runner: Runner, plan: Plan, destination: Path, keep_going: bool = False) -> None:
    """Run the plan, then update its studies, the articles and the manifest in ``destination``.

    After a failure nothing is stored or, with ``keep_going``, every study that succeeded.
    """
    for study, parameters in plan:
        if not study.is_full_size(parameters) and _is_results(runner, destination):
            raise InputError("results/ holds only full-size runs: choose another --out.")
    check_destination(runner, [study for study, _ in plan], destination)
    jobs = [
        Job(study, given, {RERUN: "all"}, _cache(runner, study, given)) for study, given in plan
    ]
    finished: list[Finished] = []
    failures: list[str] = []
    with runner.staging() as stage:
        try:
            with closing(runner.outcomes(jobs, stage, announce=True)) as outcomes:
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
        _keep(runner, finished, destination)
    stored = [done.job for done in finished]
    for job in stored:
        shutil.rmtree(_cache(runner, job.study, job.parameters), ignore_errors=True)
    if failures:
        left = " ".join(job.study.name for job in jobs if job not in stored)
        raise NotebookFailed("\n".join([*failures, f"Still to run: {left}"]))


def _keep(runner: Runner, finished: list[Finished], destination: Path) -> None:
    """Store the studies; those that ran on a stand-in never enter results/."""
    synthetic = [done for done in finished if done.run["synthetic"]]
    notices = {(done.folder / SYNTHETIC_MARK).read_text("utf-8").strip() for done in synthetic}
    if synthetic and _is_results(runner, destination):
        finished = [done for done in finished if not done.run["synthetic"]]
        store(runner, synthetic, runner.scratch / "synthetic")
    if finished:
        store(runner, finished, destination)
    if synthetic:
        names = ", ".join(sorted(done.job.study.folder for done in synthetic))
        print(*sorted(notices), f"This applies to {names}; results/ keeps its own.", sep="\n")


def _is_results(runner: Runner, destination: Path) -> bool:
    return destination.resolve() == runner.results.resolve()


def _cache(runner: Runner, study: Notebook, parameters: Mapping[str, Any]) -> Path:
    """Where a run keeps its finished tasks until it has been stored."""
    key = digest_of(repr(sorted(parameters.items())))
    return runner.scratch / "unfinished" / f"{study.folder}-{key[:12]}"
