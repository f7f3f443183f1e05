"""What a study hands to a reviewer: verdicts on the paper's claims, and recomputed rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Claim:
    """A statement of the paper beside what the stored results say.

    ``holds`` is the outcome of ``rule``, or None if the claim cannot be checked. ``note`` gives
    the reason for a difference, as far as it is known.
    """

    statement: str
    paper: str
    ours: str
    rule: str
    holds: bool | None
    note: str = ""

    @property
    def verdict(self) -> str:
        """One of "reproduced", "differs" and "not checkable"."""
        if self.holds is None:
            return "not checkable"
        return "reproduced" if self.holds else "differs"


@dataclass(frozen=True)
class Recomputed:
    """Fresh ``rows`` that must match those with the same ``keys`` in a study's stored ``file``.

    Only the columns of ``rows`` are compared. With no keys, ``rows`` is the whole table in order.
    """

    file: str
    rows: pd.DataFrame
    keys: Sequence[str] = ()
