"""The package's error and warnings, and the sizes that it refuses."""

import sys
import warnings
from collections.abc import Iterable

LIMITS = {  # checked before anything large is allocated
    "rows": 20_000_000,
    "locations": 1_000_000,
    "possible values of masked counts": 20_000_000,
    "triangles": 20_000,
    "Bernstein coefficients": 60_000,
    "surface coefficients": 5_000,
    "covariate coefficients": 2_000,
    "design entries": 500_000_000,
}


class InputError(ValueError):
    """The data or the settings cannot be used; the message names the cause and the place."""


class DoubtError(InputError):
    """The input has several readings, and the result depends on which is meant."""


class DataWarning(UserWarning):
    """Part of the input was left out or changed; the message says which part."""


class ConvergenceWarning(UserWarning):
    """A solver stopped before it met the optimality tolerance."""


class OverdispersionWarning(UserWarning):
    """A Poisson model was fitted to counts that vary more than it allows."""


def warn(note: Warning) -> None:
    """Issue ``note`` from the caller's own line, however deep in the package it arose."""
    frame, level, ours = sys._getframe(1), 2, ("rstgam", "contextlib", "functools")
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, stacklevel=level)


def warned(notes: Iterable[Warning]) -> list[str]:
    """Issue the ``notes``, and return their texts to keep."""
    notes = list(notes)
    for note in notes:
        warn(note)
    return list(map(str, notes))


def name_some(items: Iterable[object], most: int = 5) -> str:
    """List the first few items for a message, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, one: str, several: str = "") -> str:
    """A number with the words that agree with it, as in "1 cell holds" and "2 cells hold".

    Without ``several``, the plural adds an s.
    """
    plural = several or f"{one}s"
    return f"{number:,} {one if number == 1 else plural}"


def check_limit(what: str, amount: int, remedy: str) -> None:
    """Refuse ``amount`` of ``what`` if it is over the limit."""
    if amount > LIMITS[what]:
        raise InputError(f"{amount:,} {what} is over the limit of {LIMITS[what]:,}: {remedy}.")
