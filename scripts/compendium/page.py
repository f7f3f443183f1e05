"""The pages of a results folder, and the findings in the project's README."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from compendium import ledger, markdown
from compendium.ledger import Entry
from compendium.manifest import Manifest
from compendium.study import Exhibit, Study
from rstgam.errors import InputError

NAME, LEDGER = "README.md", "ledger.csv"
START, END = "<!-- findings: generated from results/ -->", "<!-- end of findings -->"
TITLE = "A replication of Shi, Yu and Chi (2025)"
INTRODUCTION = """We rebuilt the method of [*Robust Spatiotemporal Epidemic Modeling with Integrated
Adaptive Outlier Detection*](https://arxiv.org/abs/2507.09380) without the authors' code, and reran
its studies. We had the paper's text, but not its pictures or its supplement. RST-GAM is their
model, with a slack for each outlier; NST-GAM has no slacks."""
RULES = """The rules behind these verdicts are ours, and we revised some after seeing the results.
[The ledger](ledger.md) has every claim with its rule, and marks those."""
HINDSIGHT = """We looked for these explanations after seeing the differences. They show what would
suffice, not what the authors ran."""
BESIDE = """- [The extensions](extensions.md) have our own studies, and further figures.
- [The runs](runs.md) have each notebook's time and memory.
- `make reproduce` recreates the figures and tables above, and `make verify` checks them.
  This page is generated from them."""


def write(
    studies: Sequence[Study], folders: Mapping[str, Path], manifest: Manifest, stage: Path
) -> None:
    """Write the report and the pages beside it into ``stage``, for the studies in ``folders``."""
    entries = ledger.read(studies, folders, manifest)
    caveats = list(markdown.caveats(manifest, [e.study.folder for e in entries if e.unreadable]))
    back = f"Part of [the replication report]({NAME})."
    pages = {
        NAME: [f"# {TITLE}", *caveats, *_report(studies, entries, manifest)],
        "ledger.md": ["# The ledger of claims", back, *caveats, *ledger.blocks(entries)],
        "extensions.md": ["# Extensions", back, *caveats, *_extensions(entries, manifest)],
        "runs.md": ["# Run time and memory", back, *_runs(manifest)],
    }
    for name, blocks in pages.items():
        text = "\n\n".join(filter(None, blocks)) + "\n"
        (stage / name).write_text(text, encoding="utf-8", newline="\n")
    ledger.table(entries).to_csv(stage / LEDGER, index=False, lineterminator="\n")


def readme(
    text: str, studies: Sequence[Study], folders: Mapping[str, Path], manifest: Manifest
) -> str:
    """``text`` with the studies' findings between its two markers."""
    found = re.fullmatch(f"(.*?{re.escape(START)}).*?({re.escape(END)}.*)", text, re.DOTALL)
    if not found:
        raise InputError(f"README.md needs the line {START} and, below it, the line {END}.")
    entries = [e for e in ledger.read(studies, folders, manifest) if e.study.in_readme]
    ours = _bullets(f"**{e.study.title}.** {e.finding}" for e in entries if e.finding)
    paper = _bullets(e.summary.conclusion for e in entries if e.summary)
    blocks = [
        paper and f"By [our rules](results/ledger.md), some revised in hindsight:\n\n{paper}",
        ours and f"[Beyond the paper](results/extensions.md):\n\n{ours}",
    ]
    body = "\n\n".join(filter(None, blocks)) or "No full-size results are stored."
    return "\n\n".join([found[1], body, found[2]])


def in_report(study: Study, exhibit: Exhibit) -> bool:
    """Whether ``exhibit`` is one of the paper's numbered figures and tables."""
    return study.target == "paper" and bool(re.fullmatch(r"(Figure|Table) \d+", exhibit.paper))


def _report(
    studies: Sequence[Study], entries: Sequence[Entry], manifest: Manifest
) -> Iterator[str]:
    summaries = [entry.summary for entry in entries if entry.summary]
    yield INTRODUCTION
    yield _bullets(summary.conclusion for summary in summaries)
    yield RULES
    if differences := _bullets(text for summary in summaries for text in summary.differences):
        yield from ["## Which numbers differ, and why", differences, HINDSIGHT]
    for entry in entries:
        shown = [exhibit for exhibit in entry.study.exhibits if in_report(entry.study, exhibit)]
        yield f"## {entry.study.title}" * bool(shown)
        for exhibit in shown:
            yield f"### {exhibit.paper}"
            yield from _exhibit(
                entry, exhibit, manifest, markdown.notebook_link(entry.study, "Notebook")
            )
    yield from ["## Beside this page", BESIDE]
    if absent := [study.folder for study in studies if study.folder not in manifest["runs"]]:
        yield f"Not run here: {', '.join(absent)}."


def _extensions(entries: Sequence[Entry], manifest: Manifest) -> Iterator[str]:
    for title, of_the_paper in {"Our own studies": False, "More on the paper's": True}.items():
        group = [entry for entry in entries if (entry.study.target == "paper") == of_the_paper]
        yield f"## {title}" * bool(group)
        for entry in group:
            yield f"### {entry.study.title}"
            yield f"{entry.finding} From {markdown.notebook_link(entry.study)}.".strip()
            for exhibit in entry.study.exhibits:
                if not in_report(entry.study, exhibit):
                    yield from _exhibit(entry, exhibit, manifest)


def _exhibit(entry: Entry, exhibit: Exhibit, manifest: Manifest, *more: str) -> Iterator[str]:
    images, links = markdown.stored_files(entry.study, exhibit, manifest)
    if images or links:
        listed = ", ".join([*more, *links])
        line = [
            "**SYNTHETIC DATA.**" * manifest["runs"][entry.study.folder]["synthetic"],
            f"**{exhibit.paper}.**" * bool(exhibit.paper and not more),
            exhibit.caption,
            entry.comparisons.get(exhibit.paper, ""),
            listed and f"({listed})",
        ]
        yield from [" ".join(filter(None, line)), entry.tables.get(exhibit.paper, ""), *images]


def _runs(manifest: Manifest) -> Iterator[str]:
    yield (
        "Notebooks may run side by side, so their wall-clock times overlap. CPU time and peak "
        "resident memory are of a notebook's kernel and local workers together. "
        "[manifest.json](manifest.json) holds the parameters, seeds, versions and checksums."
    )
    yield markdown.table(
        ["Notebook", "Seconds", "CPU seconds", "Memory (MiB)", "Workers", "Machine"],
        sorted(
            [
                f"[{run['notebook']}]({name}/{run['notebook']}.ipynb)",
                f"{run['seconds']}" + " (resumed)" * run["resumed"],
                *(
                    f"{run.get(key, '')}"
                    for key in ["cpu_seconds", "peak_mib", "workers", "machine"]
                ),
            ]
            for name, run in manifest["runs"].items()
        ),
    )


def _bullets(texts: Iterable[str]) -> str:
    wrap = textwrap.TextWrapper(100, "- ", "  ", break_on_hyphens=False, break_long_words=False)
    return "\n".join(map(wrap.fill, texts))
