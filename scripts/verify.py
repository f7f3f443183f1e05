"""Check the stored results against their checksums and today's notebooks. Changes nothing."""

import sys
from collections import Counter
from pathlib import Path

from compendium.compare import TOLERANCE
from compendium.execute import NotebookFailed
from compendium.notebooks import find_studies
from compendium.options import parser_with_workers, runner_from
from compendium.verify import verify
from rstgam.errors import InputError

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    """Print each finding as it is made, and exit with status 1 if any check failed."""
    parser = parser_with_workers(__doc__)
    parser.add_argument("studies", nargs="*", help="only these notebooks, or paper or extensions")
    parser.add_argument("--all", action="store_true", help="rerun every costly step in full")
    parser.add_argument(
        "--results", type=Path, default=ROOT / "results", metavar="FOLDER", help="what to check"
    )
    options = parser.parse_args()
    findings = []
    try:
        runner = runner_from(ROOT, options, all_short=not options.all)
        only = find_studies(ROOT, options.studies)
        for finding in verify(runner, options.results, options.all, only):
            print(f"{finding.status:<12} {finding.subject}: {finding.detail}", flush=True)
            findings.append(finding)
    except (InputError, NotebookFailed, OSError, KeyboardInterrupt) as error:
        sys.exit(f"error: {str(error) or 'interrupted'}")
    tally = Counter(finding.status for finding in findings)
    print(f"\nTolerance: {TOLERANCE}.")
    print(f"{tally['ok']} passed, {tally['FAILED']} failed, {tally['not checked']} not checked.")
    failed = dict.fromkeys(finding.subject for finding in findings if finding.status == "FAILED")
    if failed:
        sys.exit(f"error: these do not verify: {', '.join(failed)}")


if __name__ == "__main__":
    main()
