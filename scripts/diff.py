"""Show what moved between two runs of the same studies, by the comparison that verify makes."""

import argparse
import sys
from pathlib import Path

from compendium.compare import TOLERANCE, changed_verdicts, differences

ROOT = Path(__file__).resolve().parents[1]


def study_folders(folder: Path, other: Path) -> list[tuple[Path, Path]]:
    """Each study's old and new folder. ``folder`` holds studies, or is one itself."""
    studies = sorted({table.parent for table in folder.glob("[!.]*/*.csv")})
    if not studies and any(folder.glob("*.csv")):
        same_name = other / folder.resolve().name
        return [(same_name if any(other.glob("*/*.csv")) else other, folder)]
    return [(other / study.name, study) for study in studies]


def report(old: Path, new: Path, most: int) -> list[str]:
    """The lines that say what moved in one study."""
    lines = []
    for file, found in differences(old, new):
        lines += [f"{new.name}/{file}", *(f"  {line}" for line in found[:most])]
        if len(found) > most:
            lines.append(f"  and {len(found) - most:,} more, none of them larger")
    if verdicts := changed_verdicts(old, new):
        lines += [f"{new.name}: verdicts that changed", *(f"  {line}" for line in verdicts)]
    return lines


def main() -> None:
    """Print the differences of each study in the folder."""
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Tolerance: {TOLERANCE}.")
    parser.add_argument("folder", type=Path, help="the new runs, such as scratch/runs")
    parser.add_argument(
        "other", type=Path, nargs="?", default=ROOT / "results", help="the old (default: results/)"
    )
    parser.add_argument(
        "--most", type=int, default=10, metavar="N", help="the changes to show for each table"
    )
    options = parser.parse_args()
    pairs = study_folders(options.folder, options.other)
    shared = [(old, new) for old, new in pairs if old.is_dir()]
    if not shared:
        sys.exit(f"error: {options.folder} holds no study that {options.other} has too.")
    lines = [line for old, new in shared for line in report(old, new, options.most)]
    names = ", ".join(new.name for _, new in shared)
    print("\n".join(lines) or f"Nothing moved, and no verdict changed, in {names}.")
    if lone := [new.name for old, new in pairs if not old.is_dir()]:
        print(f"Not in {options.other}, so not compared: {', '.join(lone)}.")


if __name__ == "__main__":
    main()
