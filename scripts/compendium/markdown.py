"""The pieces of Markdown that the pages of a results folder share."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from compendium.manifest import Manifest
from compendium.study import Exhibit, Study


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of text cells."""

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.replace("|", "\\|").split()) for c in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def notebook_link(study: Study, text: str = "") -> str:
    """A link to the study's stored notebook."""
    return f"[{text or study.notebook}]({study.folder}/{study.notebook}.ipynb)"


def stored_files(study: Study, exhibit: Exhibit, manifest: Manifest) -> tuple[list[str], list[str]]:
    """The exhibit's pictures, and links to its other files. A small run may lack some."""
    paths = [f"{study.folder}/{file}" for file in exhibit.files]
    paths = [path for path in paths if path in manifest["files"]]
    return (
        [f"![{Path(path).stem}]({path})" for path in paths if path.endswith(".png")],
        [f"[{Path(path).name}]({path})" for path in paths if not path.endswith(".png")],
    )


def caveats(manifest: Manifest, unreadable: Iterable[str]) -> Iterator[str]:
    """A warning for each kind of stored run from which nothing follows."""
    runs = manifest["runs"]
    groups: dict[str, Iterable[str]] = {
        "**SYNTHETIC DATA.** These ran on a made-up stand-in for the real data, and say nothing "
        "about COVID-19 or the paper": [name for name in runs if runs[name]["synthetic"]],
        "**Not the full-size parameters,** so these conclude nothing, and any verdicts on them "
        "are only a trial": [name for name in runs if not runs[name]["full_size"]],
        "**Not judged,** since today's code cannot read their tables; run these again": unreadable,
    }
    for caveat, names in groups.items():
        if listed := ", ".join(sorted(names)):
            yield f"> {caveat}: {listed}."
