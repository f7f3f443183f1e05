"""Seeds that depend on what is simulated, not on when or where."""

import hashlib
import json
from collections.abc import Iterable
from numbers import Integral, Real

from rstgam.errors import InputError


def seed_for(*key: str | float) -> int:
    """A 32-bit seed that is a function of ``key`` alone, such as a scenario and a replicate.

    Equal numbers give the same seed whatever their type: 30, 30.0 and ``numpy.int64(30)``.
    """
    if not all(isinstance(part, str | Real) for part in key):
        raise InputError(f"A seed is made from text and numbers, not from {key!r}.")
    text = json.dumps([part if isinstance(part, str) else float(part) for part in key])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big")


def replicate_numbers(replicates: int | Iterable[int]) -> list[int]:
    """The numbers of the replicates to run: the first so many from 0, or those listed."""
    if isinstance(replicates, Integral) and int(replicates) > 0:
        return list(range(int(replicates)))
    if isinstance(replicates, Iterable) and (numbers := list(replicates)):
        return numbers
    raise InputError(f"replicates must be a whole number from 1 up, not {replicates!r}.")
