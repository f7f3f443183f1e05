"""Rerun notebooks with their defaults and store the outputs that the tests compare."""

import argparse
import sys
from pathlib import Path

from compendium.execute import NotebookFailed, execute
from compendium.notebooks import Notebook, find_studies
from compendium.tidy import write_notebook
from rstgam.errors import InputError
from rstgam.studies.output import STORED

ROOT = Path(__file__).resolve().parents[1]


def refresh(study: Notebook) -> str:
    """Rerun one notebook and store its outputs, unless it would have to use a stand-in."""
    # A run that is to be compared with stored outputs stops at once if it has only a stand-in.
    real_data_only = {STORED: str(ROOT / "results" / study.folder)}
    try:
        executed, _ = execute(study.path, {}, real_data_only)
    except NotebookFailed as error:
        if error.lacks_data:
            return "left as it is, since its data are not here"
        raise
    write_notebook(executed, study.path)
    return "refreshed"


def main() -> None:
    """Refresh the named notebooks, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", default=["all"], help="names or numbers")
    try:
        for study in find_studies(ROOT, parser.parse_args().notebooks):
            print(f"{study.name}: {refresh(study)}", flush=True)
    except (InputError, NotebookFailed) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
