"""What a study hands to a reviewer: verdicts on the paper's claims, and recomputed rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

CLOSE = 1.25  # two numbers agree if neither is more than this many times the other
FEWEST_REPLICATES = 20  # with fewer, the Monte Carlo error would excuse almost anything


@dataclass(frozen=True)
class Claim:
    """A statement of the paper beside what the stored results say.

    ``holds`` is the outcome of ``rule`` at our own settings, or None if it cannot be checked.
    ``note`` gives the reason for a difference, as far as it is known. ``topic`` is a short name
    for summaries, which claims may share. Where the paper's unpublished choices were varied,
    ``holds_at`` and ``fails_at`` name the settings on each side.

    ``kind`` says what is asked: whether a "conclusion" holds, whether a "number" matches, or
    whether a simulation is consistent with a "theorem". If the rule was changed after the results
    were seen, ``changed`` says how.
    """

    statement: str
    paper: str
    ours: str
    rule: str
    holds: bool | None
    note: str = ""
    topic: str = ""
    holds_at: str = ""
    fails_at: str = ""
    kind: Literal["conclusion", "number", "theorem"] = "conclusion"
    changed: str = ""

    @property
    def verdict(self) -> str:
        """The outcome over all the settings tried, in words that suit any ``kind``."""
        if self.holds is None:
            return "not checkable"
        if self.holds_at and self.fails_at:
            return "depends on unpublished choices"
        return "reproduced" if self.holds else "differs"


@dataclass(frozen=True)
class Recomputed:
    """Fresh ``rows`` that must match those with the same ``keys`` in a study's stored ``file``.

    Only the columns of ``rows`` are compared. With no keys, ``rows`` is the whole table in order.
    """

    file: str
    rows: pd.DataFrame
    keys: Sequence[str] = ()
