"""Move finished studies into a results folder, and rebuild what is made from their tables."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from compendium import manifest as manifests
from compendium import page
from compendium.links import relink
from compendium.study import Study
from compendium.tidy import without_small_run_notice, write_notebook
from rstgam.atomic import atomic_folder, atomic_path
from rstgam.errors import InputError


@dataclass(frozen=True)
class Finished:
    """A study's staged ``folder``, its executed notebook, its parameters, and facts of the run."""

    study: Study
    folder: Path
    notebook: NotebookNode
    parameters: dict[str, Any]
    run: dict[str, Any]


def store(
    root: Path,
    studies: Sequence[Study],
    finished: Sequence[Finished],
    destination: Path,
    stage: Path,
) -> None:
    """Store ``finished`` with a new page and manifest for all that ``destination`` then holds.

    If that is the checkout's results/, the README's findings are rewritten too. A page that cannot
    be built is an error, but the studies are stored first, so that their run is not lost.
    """
    manifest = manifests.read(destination)
    if not (finished or manifest["runs"]):
        raise InputError(f"{destination} holds no results: run `make reproduce` first.")
    folders = {name: destination / name for name in manifest["runs"]}
    for done in finished:
        _add_notebook(done, root, destination)
        manifests.record(manifest, done.study, done.folder, done.parameters, done.run)
        folders[done.study.folder] = done.folder
    readme, findings, problem = readme_of(root, destination), "", None
    (pages := stage / "pages").mkdir()
    try:
        page.write(studies, folders, manifest, pages)
        if readme:
            findings = page.readme(readme.read_text("utf-8"), studies, folders, manifest)
    except Exception as error:  # the tables of an earlier run can fail in any way
        if not finished:
            raise
        problem = error
    new, outdated = [done.folder for done in finished], []
    if not problem:
        new += sorted(pages.iterdir())
        outdated = manifests.record_pages(manifest, pages)
    manifests.write(manifest, stage)
    with atomic_folder(destination, outdated) as drafts:
        for path in [*new, stage / manifests.NAME]:
            shutil.move(path, drafts)
    if problem:
        raise InputError(
            f"The studies are stored in {destination}, but its page could not be rebuilt: "
            f"{problem!r}. Rerun the other studies there, or `python scripts/reproduce.py page`."
        ) from problem
    if readme:
        with atomic_path(readme) as draft:
            draft.write_text(findings, encoding="utf-8", newline="\n")
    print(f"Stored in {destination}: start with {page.NAME}.")


def readme_of(root: Path, results: Path) -> Path | None:
    """The README whose findings come from ``results``, if there is one."""
    readme = root / "README.md"
    return readme if results.resolve() == (root / "results").resolve() and readme.exists() else None


def _add_notebook(done: Finished, root: Path, destination: Path) -> None:
    if done.run["full_size"]:
        without_small_run_notice(done.notebook)
    root, destination = root.resolve(), destination.resolve()
    if not destination.is_relative_to(root):  # links from there would show this machine's paths
        destination = root / "results"
    source = done.study.path(root)
    relink(done.notebook, source.parent, destination / done.study.folder)
    write_notebook(done.notebook, done.folder / source.name)
