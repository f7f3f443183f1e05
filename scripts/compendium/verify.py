"""Check stored results against their checksums and today's notebooks, without changing them."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple

from compendium import articles
from compendium import manifest as manifests
from compendium.compare import differences
from compendium.execute import NotebookFailed
from compendium.manifest import Manifest
from compendium.notebooks import Notebook, read_all
from compendium.run import Finished, Job, Runner
from compendium.tidy import as_stored
from rstgam.errors import InputError, name_some
from rstgam.studies.fingerprint import PACKAGE_DIGEST
from rstgam.studies.output import CAPTIONS, RERUN, STORED
from rstgam.studies.words import OUT_OF_DATE

STALE = "is not what the articles make of the stored tables: run `python scripts/reproduce.py page`"


class Finding(NamedTuple):
    """The outcome of one check on a file or a study, or a note that is neither good nor bad."""

    status: Literal["ok", "FAILED", "not checked", "note"]
    subject: str
    detail: str


def verify(
    runner: Runner, results: Path, everything: bool = False, only: Sequence[Notebook] = ()
) -> Iterator[Finding]:
    """Check the checksums and the articles, then run the notebook of each study, or of ``only``.

    Of a costly step's tasks that reruns a sample or, with ``everything``, all.
    """
    manifest = manifests.read(results)
    if not (runs := manifest["runs"]):
        raise InputError(f"{results} holds no results to verify: run `make reproduce` first.")
    yield from _checksums(results, manifest)
    yield from _articles(runner, results)
    yield from _sentences_out_of_date(results, manifest)
    notebooks = read_all(runner.root)
    for folder in sorted(runs.keys() - {notebook.folder for notebook in notebooks}):
        lost = f"is missing, cannot be read, or no longer writes the stored folder {folder}"
        yield Finding("FAILED", f"{runs[folder]['notebook']}.ipynb", lost)
    chosen = only or [study for study in notebooks if study.group or study.folder in runs]
    jobs = []
    for study in chosen:
        if study.folder not in runs:
            yield Finding("not checked", study.path.name, "no results are stored")
        elif runs[study.folder]["synthetic"]:
            yield Finding("not checked", study.path.name, "it ran on the synthetic stand-in")
        else:
            jobs.append(job_for(study, results, manifest, "all" if everything else "sample"))
    with runner.staging() as stage, closing(runner.outcomes(jobs, stage)) as outcomes:
        for outcome in outcomes:
            yield from _judged(outcome, results, manifest)
    yield from _other_code([job.study for job in jobs], manifest)
    if others := sorted(runs.keys() - {study.folder for study in chosen}):
        detail = "checksums only; `make verify` runs their notebooks too"
        yield Finding("not checked", ", ".join(others), detail)
    yield Finding("not checked", "figures, timings, executed notebooks", "checksums only")


def job_for(study: Notebook, results: Path, manifest: Manifest, rerun: str) -> Job:
    """Today's notebook at today's full size, or as it ran if a smaller run of it is stored."""
    parameters = study.full_size
    if not manifest["runs"][study.folder]["full_size"]:
        today = study.shaping({})
        stored = manifest["parameters"][study.folder].items()
        parameters = {name: value for name, value in stored if today.get(name, value) != value}
    return Job(study, parameters, {STORED: str((results / study.folder).resolve()), RERUN: rerun})


def _checksums(results: Path, manifest: Manifest) -> Iterator[Finding]:
    listed, intact = manifest["files"], 0
    for name, checksum in listed.items():
        if not (results / name).is_file():
            yield Finding("FAILED", name, "is in the manifest but missing")
        elif not _is_intact(results / name, checksum):
            yield Finding("FAILED", name, "was altered: its SHA-256 is not the manifest's")
        else:
            intact += 1
    yield Finding("ok", manifests.NAME, f"{intact} of {len(listed)} checksums match")
    if added := sorted(set(manifests.files_in(results)) - {manifests.NAME, *listed}):
        yield Finding("not checked", name_some(added), "no run wrote this, so it is no result")


def _is_intact(path: Path, checksum: str) -> bool:
    """Whether the file has this checksum, as it stands or as it was before an editor saved it."""
    if manifests.checksum(path.read_bytes()) == checksum:
        return True
    return manifests.checksum(as_stored(path)) == checksum


def _articles(runner: Runner, results: Path) -> Iterator[Finding]:
    with runner.staging() as stage:
        try:
            findings = articles.build(runner.root, results, stage)
        except NotebookFailed as error:
            yield Finding("FAILED", error.notebook, error.detail)
            return
        pages = {name: (results / name, stage / name) for name in manifests.files_in(stage)}
        stale = [
            name
            for name, (stored, fresh) in pages.items()
            if not stored.is_file() or stored.read_bytes() != fresh.read_bytes()
        ]
    if readme := articles.readme_of(runner.root, results):
        text = readme.read_text("utf-8")
        if articles.with_findings(text, findings) != text:
            stale.append("../README.md")
    yield from (Finding("FAILED", name, STALE) for name in stale)
    if current := [name for name in pages if name not in stale]:
        yield Finding("ok", ", ".join(current), "rebuilt from the stored tables")


def _sentences_out_of_date(results: Path, manifest: Manifest) -> Iterator[Finding]:
    """The articles and findings in which ``say`` has marked a sentence."""
    for name in manifest["files"]:
        path = results / name
        is_text = path.suffix == ".md" or path.name == CAPTIONS
        if is_text and path.is_file() and f"[{OUT_OF_DATE}:".encode() in path.read_bytes():
            detail = f'has a sentence marked "{OUT_OF_DATE}": rewrite it in its notebook'
            yield Finding("FAILED", name, detail)


def _judged(
    outcome: Finished | NotebookFailed, results: Path, manifest: Manifest
) -> Iterator[Finding]:
    if isinstance(outcome, NotebookFailed):
        if outcome.lacks_data:
            yield Finding("not checked", outcome.notebook, "checksums only: its data are not here")
        else:
            yield Finding("FAILED", outcome.notebook, outcome.detail)
        return
    study = outcome.job.study
    stored = manifests.files_of(manifest, study.folder)
    moved = dict(differences(results / study.folder, outcome.folder, stored))
    for file, (first, *more) in moved.items():
        rest = f" (and {len(more):,} more)" if more else ""
        yield Finding("FAILED", study.path.name, f"{study.folder}/{file}: {first}{rest}")
    if not moved:
        yield Finding("ok", study.path.name, _extent(outcome))


def _extent(done: Finished) -> str:
    """What was computed afresh, and what rests on stored rows."""
    tables = len(list(done.folder.rglob("*.csv")))
    agree = "its table agrees" if tables == 1 else f"all {tables} tables agree"
    samples = [
        f"{step['run']:,} of {step['tasks']:,} tasks of {file}"
        for file, step in done.steps.items()
        if step["run"] < step["tasks"]
    ]
    if not samples:
        return f"rerun in full; {agree}"
    return f"rerun: {', '.join(samples)}; what follows was rebuilt from stored rows; {agree}"


def _other_code(studies: Sequence[Notebook], manifest: Manifest) -> Iterator[Finding]:
    """Name the studies whose stored run had other code. That alone is no failure."""
    changed: dict[str, list[str]] = {"notebook": [], "package": []}
    for study in studies:
        stored = manifest["runs"][study.folder].get("code", {})
        for part, digest in {"notebook": study.digest, "package": PACKAGE_DIGEST}.items():
            if stored.get(part) != digest:
                changed[part].append(study.name)
    for part, names in changed.items():
        if names:
            detail = f"came from other code: the {part} has changed since the stored run"
            yield Finding("note", ", ".join(names), detail)
