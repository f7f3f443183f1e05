"""What the stored tables say: a verdict on each of the paper's claims, and each study's finding."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from compendium import markdown
from compendium.manifest import Manifest
from compendium.study import Study, Summary
from rstgam.studies.evidence import Claim

KINDS = {  # the question, and its answers
    "conclusion": ("Does the conclusion hold?", "holds", "does not hold"),
    "number": ("Does the number match?", "matches", "differs"),
    "theorem": ("Is the simulation consistent with the theory?", "consistent", "inconsistent"),
}
COLUMNS = [
    *("study", "kind", "claim", "paper", "ours", "verdict", "rule", "rule_changed_after_results"),
    *("holds_at_our_settings", "holds_at", "fails_at", "note", "full_size"),
]
KEY = """Two questions are kept apart: whether a conclusion of the paper holds, and whether a number
matches. Doing better than the paper is a number that differs and a conclusion that holds. Each
verdict is computed by the rule in its row, at our own settings. Where we varied what the paper
leaves unsaid, the next column says whether that reverses it; a setting on neither side was
undecided within its Monte Carlo error, or could not affect the claim. "±" gives one standard error.
[ledger.csv](ledger.csv) has the same rows.

The rules are ours, and were written with our headline results known. Those that we changed again
after seeing every result are marked. So was the form of this page, which at first had one verdict
for both questions and for all settings."""


@dataclass(frozen=True)
class Entry:
    """One stored study. Only a ``conclusive`` run, full-size and on real data, has a finding.

    ``tables`` and ``comparisons`` are by the paper's name for an exhibit.
    """

    study: Study
    conclusive: bool
    claims: list[Claim] = field(default_factory=list)
    tables: Mapping[str, str] = field(default_factory=dict)
    comparisons: Mapping[str, str] = field(default_factory=dict)
    summary: Summary | None = None
    finding: str = ""
    remarks: str = ""
    unreadable: bool = False


def read(studies: Sequence[Study], folders: Mapping[str, Path], manifest: Manifest) -> list[Entry]:
    """An entry for each study in ``manifest``, whose files are now in ``folders``."""
    runs = manifest["runs"]
    conclusive = {
        name: folders[name]
        for name, run in runs.items()
        if run["full_size"] and not run["synthetic"]
    }
    entries = []
    for study in (study for study in studies if study.folder in runs):
        if runs[study.folder]["synthetic"]:
            entries.append(Entry(study, conclusive=False))
            continue
        try:
            entries.append(_entry(study, folders[study.folder], conclusive))
        except Exception as error:  # tables that older code wrote can fail in any way
            print(f"warning: cannot read the tables of {study.folder}: {error!r}", file=sys.stderr)
            entries.append(Entry(study, conclusive=False, unreadable=True))
    return entries


def verdict(claim: Claim) -> str:
    """The answer to the claim's own question, at our settings."""
    _, yes, no = KINDS[claim.kind]
    return "not checkable" if claim.holds is None else yes if claim.holds else no


def table(entries: Sequence[Entry]) -> pd.DataFrame:
    """A row for each claim."""
    rows = [
        [
            *(entry.study.folder, c.kind, c.statement, c.paper, c.ours, verdict(c), c.rule),
            *(c.changed, c.holds, c.holds_at, c.fails_at, c.note, entry.conclusive),
        ]
        for entry in entries
        for c in entry.claims
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def blocks(entries: Sequence[Entry]) -> Iterator[str]:
    """The body of the ledger's page."""
    yield KEY
    for entry in (entry for entry in entries if entry.claims):
        yield f"## {entry.study.title}" + " (a trial at another size)" * (not entry.conclusive)
        yield f"{entry.remarks} From {markdown.notebook_link(entry.study)}.".strip()
        for kind, (question, *_) in KINDS.items():
            if rows := [_row(claim) for claim in entry.claims if claim.kind == kind]:
                yield f"### {question}"
                yield markdown.table(
                    ["Claim", "Paper", "Ours", "Verdict", "At other settings", "Rule", "Note"], rows
                )


def _row(claim: Claim) -> list[str]:
    elsewhere = "The same" if claim.holds_at or claim.fails_at else ""
    if claim.holds_at and claim.fails_at:
        elsewhere = f"**Yes at:** {claim.holds_at}. **No at:** {claim.fails_at}."
    changed = f". **Changed after the results were seen.** {claim.changed}" * bool(claim.changed)
    return [
        *(claim.statement, claim.paper, claim.ours, f"**{verdict(claim)}**"),
        *(elsewhere, claim.rule + changed, claim.note),
    ]


def _entry(study: Study, folder: Path, conclusive: Mapping[str, Path]) -> Entry:
    claims = list(study.claims(folder)) if study.claims else []
    entry = Entry(
        study, False, claims, {e.paper: e.table(folder) for e in study.exhibits if e.table}
    )
    if study.folder not in conclusive:
        return entry
    claims = study.qualify(claims, conclusive) if study.qualify else claims
    return replace(
        entry,
        conclusive=True,
        claims=claims,
        comparisons={e.paper: e.comparison(folder) for e in study.exhibits if e.comparison},
        summary=study.summary(claims, conclusive) if study.summary else None,
        finding=study.finding(folder) if study.finding else "",
        remarks=study.remarks(folder) if study.remarks else "",
    )
