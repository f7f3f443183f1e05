"""Put computed results into sentences."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rstgam.studies.evidence import Claim

ALPHA_4 = "\N{GREEK SMALL LETTER ALPHA}₄"


def listed(items: Iterable[Any]) -> str:
    """The items as "a, b and c", or "none"."""
    *first, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def span(values: Any, form: str = ".2g") -> str:
    """The lowest to the highest of ``values``, or just one if they print alike."""
    ends = [format(end(np.asarray(values)), form) for end in (np.min, np.max)]
    return " to ".join(dict.fromkeys(ends))


def checked(claims: Sequence[Claim], kind: str = "conclusion") -> list[Claim]:
    """The claims of one ``kind`` that could be checked."""
    return [claim for claim in claims if claim.kind == kind and claim.holds is not None]


def lead(study: str, claims: Sequence[Claim]) -> str:
    """A sentence in bold on whether the conclusions of ``study`` hold."""
    if failed := [claim.topic for claim in checked(claims) if not claim.holds]:
        return f"**In {study}, we do not find {listed(failed)}.**"
    return f"**The conclusions of {study} hold.**"
