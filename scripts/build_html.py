"""Build an offline site of the results, the notebooks and the manual, into scratch/html/."""

import argparse
import sys
from pathlib import Path

from compendium.browse import build_site
from rstgam.errors import InputError

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    """Build the pages, and say which to open."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    try:
        print(f"Open {build_site(ROOT, ROOT / 'scratch' / 'html')}")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
