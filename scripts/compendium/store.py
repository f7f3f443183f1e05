"""Move finished studies into a results folder, and rebuild the articles about it."""

import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from filelock import FileLock

from compendium import articles
from compendium import manifest as manifests
from compendium.execute import NotebookFailed
from compendium.links import relink
from compendium.manifest import Manifest
from compendium.notebooks import Notebook
from compendium.run import Finished, Runner
from compendium.tidy import without_small_run_notice, write_notebook
from rstgam.atomic import atomic_folder, atomic_path
from rstgam.errors import InputError
from rstgam.studies.fingerprint import PACKAGE_DIGEST


def check_destination(runner: Runner, studies: Sequence[Notebook], destination: Path) -> None:
    """Refuse, before any work, a destination in which a file of the user's would be replaced."""
    if destination.is_file():
        raise InputError(f"{destination} is a file: choose a folder for --out.")
    names = [*articles.page_names(runner.root), *(study.folder for study in studies)]
    _refuse_foreign(destination, names, manifests.read(destination))


def store(runner: Runner, finished: Sequence[Finished], destination: Path) -> None:
    """Store ``finished``, then rebuild the articles for all that ``destination`` holds.

    The studies come first, so that an article that cannot be built does not cost their run.
    """
    with runner.staging() as stage, FileLock(runner.scratch / "store.lock"):
        manifest = manifests.read(destination)
        if not (finished or manifest["runs"]):
            raise InputError(f"{destination} holds no results: run `make reproduce` first.")
        for done in finished:
            _add_study(done, manifest, runner.root, destination)
        _replace(destination, [done.folder for done in finished], manifest)
        try:
            _store_articles(runner, manifest, destination, stage)
        except NotebookFailed as error:
            raise InputError(
                f"The studies are stored in {destination}, but its articles are not up to date: "
                f"{error}\nRerun the studies that older code stored there, or mend the article "
                "and run `python scripts/reproduce.py page`."
            ) from error
    print(f"Stored in {destination}: start with {articles.FRONT_PAGE}.")


def _add_study(done: Finished, manifest: Manifest, root: Path, destination: Path) -> None:
    """Complete the study's staged folder, and enter it in the manifest."""
    study = done.job.study
    _add_notebook(done, root, destination)
    files = [f"{study.folder}/{file}" for file in manifests.files_in(done.folder)]
    _refuse_foreign(destination, files, manifest)
    earlier = {destination / file for file in manifest["files"]}
    run = {
        "notebook": study.name,
        "title": study.title,
        "group": study.group,
        "code": {"notebook": study.digest, "package": PACKAGE_DIGEST},
        **done.run,
    }
    manifests.record(manifest, done.folder, study.shaping(done.job.parameters), done.inputs, run)

    def written_earlier(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(folder, name) in earlier]

    if (old := destination / study.folder).is_dir():  # keep what the user put there
        shutil.copytree(old, done.folder, symlinks=True, ignore=written_earlier, dirs_exist_ok=True)


def _add_notebook(done: Finished, root: Path, destination: Path) -> None:
    if done.run["full_size"]:
        without_small_run_notice(done.executed)
    root, destination = root.resolve(), destination.resolve()
    if not destination.is_relative_to(root):  # links from there would show this machine's paths
        destination = root / "results"
    relink(done.executed, root / "notebooks", destination / done.folder.name)
    write_notebook(done.executed, done.folder / done.job.study.path.name)


def _store_articles(runner: Runner, manifest: Manifest, destination: Path, stage: Path) -> None:
    findings = articles.build(runner.root, destination, stage)
    pages = manifests.files_in(stage)
    _refuse_foreign(destination, pages, manifest)
    outdated = manifests.record_pages(manifest, stage)
    _replace(destination, [stage / page for page in pages], manifest, outdated)
    if readme := articles.readme_of(runner.root, destination):
        text = articles.with_findings(readme.read_text("utf-8"), findings)
        with atomic_path(readme) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")


def _replace(
    destination: Path, new: Sequence[Path], manifest: Manifest, outdated: Sequence[str] = ()
) -> None:
    """Move the ``new`` files and folders in, together with the manifest that lists them."""
    with atomic_folder(destination, outdated) as drafts:
        for path in new:
            shutil.move(path, drafts)
        manifests.write(manifest, drafts)


def _refuse_foreign(destination: Path, names: Iterable[str], manifest: Manifest) -> None:
    """Refuse to replace what the manifest does not list.

    A listed file is replaced even if it was altered, since a rerun is how results are repaired.
    """
    for name in names:
        if os.path.lexists(destination / name) and name not in manifest["runs"] | manifest["files"]:
            raise InputError(
                f"{destination / name} was not written by an earlier run, and would be "
                "replaced. Move it, or choose another --out."
            )
