"""Time the estimator beside its peers on one thread, and print the medians as a Markdown table."""

import argparse
import os
import platform
import warnings
from statistics import median

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(VECLIB_MAXIMUM_THREADS="1")

from benchmarks.cases import Case, cases
from benchmarks.peers import Missing, blas_in_use
from rstgam import DataWarning, OverdispersionWarning


def row(case: Case, repeats: int) -> list[str]:
    """Ours and the other take turns, so that a busy moment slows both."""
    try:
        pairs = [case.measure() for _ in range(1 if case.slow else repeats)]
    except Missing as reason:
        return [case.work, f"not measured: {reason}", "", ""]
    ours = median(first for first, _ in pairs)
    others = [second for _, second in pairs if second is not None]
    if not others:
        return [case.work, f"{ours:.3g} {case.unit}", "", ""]
    other = median(others)
    return [case.work, f"{ours:.3g} {case.unit}", f"{other:.3g} {case.unit}", f"{ours / other:.3g}"]


def main() -> None:
    """Run the cases that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, choices=range(1, 100), metavar="N")
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows that contain TEXT")
    options = parser.parse_args()
    for about_the_data in (DataWarning, OverdispersionWarning):
        warnings.simplefilter("ignore", about_the_data)
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}")
    print(f"{blas_in_use()}\n")
    print("| Work | Ours | Other | Ratio |\n|---|---|---|---|")
    for case in cases():
        if options.only in case.work:
            print(f"| {' | '.join(row(case, options.repeats))} |", flush=True)


if __name__ == "__main__":
    main()
