"""Rerun notebooks with their defaults and store the outputs that the tests compare."""

import argparse
import sys
from pathlib import Path

from rstgam.errors import InputError
from rstgam.studies import us
from rstgam.studies.compendium.catalog import STUDIES
from rstgam.studies.compendium.execute import NotebookFailed, refresh
from rstgam.studies.compendium.options import find_study

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    """Refresh the named notebooks, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", help="names or numbers (default: all)")
    try:
        for study in [find_study(ROOT, name) for name in parser.parse_args().notebooks] or STUDIES:
            if study.us_data and not us.available():
                print(f"{study.notebook}: left as it is, since its outputs need the US county data")
                continue
            refresh(study.path(ROOT))
            print(f"{study.notebook}: refreshed", flush=True)
    except (InputError, NotebookFailed) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
