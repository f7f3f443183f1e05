"""Redraw the figures of stored studies with today's notebooks, as PNG and PDF.

The stored rows stand in for every costly step. The figures go into scratch/figures/.
"""

import shutil
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from compendium import manifest as manifests
from compendium.execute import NotebookFailed
from compendium.notebooks import Notebook, find_studies
from compendium.options import parser_with_workers, runner_from
from compendium.run import Runner
from compendium.verify import job_for
from rstgam.atomic import atomic_path
from rstgam.errors import InputError

ROOT = Path(__file__).resolve().parents[1]


def redraw(runner: Runner, studies: list[Notebook], results: Path) -> None:
    """Redraw each study that ``results`` holds, and then report those that failed."""
    manifest, jobs, failures = manifests.read(results), [], []
    for study in studies:
        if study.folder in manifest["runs"]:
            job = job_for(study, results, manifest, rerun="none")
            jobs.append(replace(job, environment={**job.environment, "RSTGAM_PDF": "1"}))
        else:
            failures.append(f"{results} holds no run of {study.name}.")
    with runner.staging() as stage, closing(runner.outcomes(jobs, stage)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, NotebookFailed):
                failures.append(str(outcome))
                continue
            folder = runner.scratch / "figures" / outcome.folder.name
            for figure in [*outcome.folder.glob("*.png"), *outcome.folder.glob("*.pdf")]:
                with atomic_path(folder / figure.name) as draft:
                    shutil.copyfile(figure, draft)
            print(f"Redrawn in {folder}", flush=True)
    if failures:
        raise InputError("\n".join(failures))


def main() -> None:
    """Parse the command line, and report a failure without a traceback."""
    parser = parser_with_workers(__doc__)
    parser.add_argument(
        "studies", nargs="*", default=["all"], help="notebooks, or paper, extensions or all"
    )
    parser.add_argument(
        "--results", type=Path, default=ROOT / "results", metavar="FOLDER", help="the stored runs"
    )
    options = parser.parse_args()
    try:
        runner = runner_from(ROOT, options, all_short=True)
        redraw(runner, find_studies(ROOT, options.studies), options.results)
    except (InputError, NotebookFailed, OSError, KeyboardInterrupt) as error:
        sys.exit(f"error: {str(error) or 'interrupted'}")


if __name__ == "__main__":
    main()
