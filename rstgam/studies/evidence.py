"""A claim of the paper, and our verdict on it."""

from dataclasses import dataclass
from typing import Literal

CLOSE = 1.25  # two numbers agree if neither is more than this many times the other
FEWEST_REPLICATES = 20  # with fewer, the Monte Carlo error would excuse almost anything
VERDICTS = {  # for each kind of claim, the words for a rule that is met, and for one that is not
    "conclusion": ("holds", "does not hold"),
    "number": ("matches", "differs"),
    "theorem": ("consistent", "inconsistent"),
}


@dataclass(frozen=True)
class Claim:
    """A ``statement`` of the paper, with what the ``paper`` reports and what is ``ours``.

    ``holds`` is the outcome of ``rule`` at our own settings, or None if it cannot be checked.
    A claim whose rule is not met holds ``partly`` if the direction is the paper's, and only the
    size or the extent falls short of its words.
    ``note`` gives the reason for a difference, as far as it is known. ``topic`` is a short name
    for summaries, which claims may share.

    ``kind`` says what is asked: whether a "conclusion" holds, whether a "number" matches, or
    whether a simulation is consistent with a "theorem". ``changed`` marks a rule that was changed
    after the results were seen.
    """

    statement: str
    paper: str
    ours: str
    rule: str
    holds: bool | None
    note: str = ""
    topic: str = ""
    kind: Literal["conclusion", "number", "theorem"] = "conclusion"
    changed: bool = False
    partly: bool = False

    @property
    def verdict(self) -> str:
        """The outcome, in the words of the claim's kind."""
        if self.holds is None:
            return "not checkable"
        met, not_met = VERDICTS[self.kind]
        if self.holds:
            return met
        return "partly" if self.partly else not_met
