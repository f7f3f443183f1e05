"""Run the notebooks and store their tables, figures and executed copies.

  reproduce.py               the paper's figures and tables, into results/
  reproduce.py extensions    the studies beyond the paper, into results/; "all" is both
  reproduce.py quick         a small run of every notebook, into scratch/quick/
  reproduce.py page          only rebuild the articles and the README's findings
  reproduce.py 02_horseshoe -p replicates=5 -p "shifts=[5, 10]"
                             one notebook, into scratch/runs/
  reproduce.py 02 07 --full --out results
                             some of the studies, into results/

A run that fails or is interrupted stores nothing, unless it has --keep-going. Repeat the command
to resume it.
"""

import argparse
import sys
from pathlib import Path

from compendium.execute import NotebookFailed
from compendium.notebooks import find_studies
from compendium.options import parse_assignment, parser_with_workers, runner_from
from compendium.reproduce import reproduce
from compendium.store import store
from rstgam.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
TARGETS = ("paper", "extensions", "all", "quick", "page")


def run(options: argparse.Namespace) -> None:
    """Do what the options ask for."""
    what, *others = options.what
    runner = runner_from(ROOT, options, all_short=what == "quick")
    changes = dict(map(parse_assignment, options.parameter))
    if set(options.what).isdisjoint(TARGETS):
        studies, out = find_studies(ROOT, options.what), runner.scratch / "runs"
        plan = [(study, (study.full_size if options.full else {}) | changes) for study in studies]
    elif others:
        raise InputError(f"Name notebooks, or just one of {', '.join(TARGETS)}.")
    elif changes or options.full:
        raise InputError(f"-p and --full go with a notebook's name, not with {what!r}.")
    elif what == "page":
        return store(runner, [], options.out or runner.results)
    elif what == "quick":
        plan, out = [(study, {}) for study in find_studies(ROOT, ["all"])], runner.scratch / what
    else:
        studies, out = find_studies(ROOT, [what]), runner.results
        plan = [(study, study.full_size) for study in studies]
    reproduce(runner, plan, options.out or out, options.keep_going)


def main() -> None:
    """Parse the command line, and report a failure without a traceback."""
    parser = parser_with_workers(__doc__)
    parser.add_argument(
        "what", nargs="*", default=["paper"], help=f"{', '.join(TARGETS)}, or notebooks"
    )
    parser.add_argument(
        "-p",
        "--parameter",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of the notebook; may be repeated",
    )
    parser.add_argument("--full", action="store_true", help="start from the full-size parameters")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="store the results here")
    parser.add_argument(
        "--keep-going", action="store_true", help="after a failure, run and store the other studies"
    )
    options = parser.parse_intermixed_args()
    try:
        run(options)
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    except (NotebookFailed, KeyboardInterrupt) as error:
        message = f"\nerror: {str(error) or 'interrupted'}"
        if not options.keep_going:
            message += "\nThe stored results are as they were. Repeat the command to resume."
        sys.exit(message)


if __name__ == "__main__":
    main()
