"""What the user asked for: the columns to use and the options of the fit, checked once."""

from collections import Counter
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from rstgam.errors import InputError, name_some

Candidates = tuple[float, ...] | None  # None stands for "auto"

RESULT_COLUMNS = ("observed", "expected", "surface", "slack", "weight", "flagged")
TIME_EFFECT = "time_effect"  # its column beside the covariates' effects
CHOICES = {
    "family": ("auto", "poisson", "negbin", "binomial"),
    "slack": ("positive", "both", "none"),
    "tuning": ("auto", "published"),
    "curves": ("auto", "penalized", "plain"),
    "solver": ("newton", "pgd", "accelerated"),
}
RANGES = {  # the least and the greatest value; those above bound the memory and the time of a fit
    "degree": (2, 9),
    "smoothness": (0, 2),
    "knots": (0, 100),
    "folds": (0, 100),
    "seed": (0, 2**128),
}


@dataclass(frozen=True)
class Columns:
    """The role of each column of the table."""

    count: str
    location: str
    time: str | None
    coords: tuple[str, ...]
    smooth: tuple[str, ...]
    linear: tuple[str, ...]
    exposure: str | None
    lonlat: bool
    upper: str | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(name, str) for name in self.used):
            raise InputError(f"Columns must be named by text, not as in {self.used}.")
        if len(set(self.coords)) != 2 or len(self.coords) != 2:
            raise InputError(f"coords must name two different columns, not {self.coords}.")
        for name in set(self.coords) & set(RESULT_COLUMNS):
            raise InputError(f"Rename the coordinate column {name!r}: a result has that name.")
        if TIME_EFFECT in self.covariates:
            raise InputError(f"Rename the covariate {TIME_EFFECT!r}: a result has that name.")
        twice = [name for name, times in Counter(self.covariates).items() if times > 1]
        if twice:
            raise InputError(f"{name_some(map(repr, twice))} appears twice in smooth and linear.")
        if self.count in (self.location, self.time, self.exposure, *self.coords, *self.covariates):
            raise InputError(f"Column {self.count!r} is the count and cannot also explain it.")

    @property
    def covariates(self) -> tuple[str, ...]:
        """The smooth covariates, then the linear ones."""
        return self.smooth + self.linear

    @property
    def used(self) -> list[str]:
        """Every column that has a role, once."""
        names = [
            self.location,
            self.time,
            self.count,
            *self.coords,
            *self.covariates,
            self.exposure,
            self.upper,
        ]
        return [name for name in dict.fromkeys(names) if name is not None]


@dataclass(frozen=True)
class Settings:
    """The options of ``rstgam.fit``; a penalty is a tuple of candidates, or None for "auto".

    A user's family stands here by its name. ``tuning`` is "custom" for a user's criterion, and
    "fixed" for ``Model.solve``.
    """

    degree: int
    smoothness: int
    knots: int
    family: str
    slack: str
    roughness: Candidates = None
    sparsity: Candidates = None
    folds: int = 0
    tuning: str = "fixed"
    solver: str = "newton"
    seed: int = 0
    curves: str = "plain"
    time_effect: bool = False

    @property
    def chooses_penalties(self) -> bool:
        """Whether the smoothing penalties are left to REML, which the default model needs."""
        return self.tuning == "auto" and self.roughness is None

    def __post_init__(self) -> None:
        for name in ("slack", "solver"):
            check_choice(name, getattr(self, name))
        for name in RANGES:
            object.__setattr__(self, name, check_whole(name, getattr(self, name)))
        if self.sparsity is not None:
            check_penalty("sparsity", self.sparsity[0], may_be_zero=self.slack == "none")


def check_choice(name: str, value: object, other: str = "") -> str:
    """``value``, if it is one of the option's ``CHOICES``; ``other`` names what else would do."""
    if not isinstance(value, str) or value not in CHOICES[name]:
        raise InputError(f"{name} must be one of {', '.join(CHOICES[name])}{other}, not {value!r}.")
    return value


def model_parts(curves: object, time_effect: object, possible: bool) -> dict[str, Any]:
    """``curves`` and ``time_effect`` with "auto" resolved: the default model's, if ``possible``."""
    if not isinstance(time_effect, bool | np.bool_) and str(time_effect) != "auto":
        raise InputError(f'time_effect must be "auto", True or False, not {time_effect!r}.')
    penalized = possible if check_choice("curves", curves) == "auto" else curves == "penalized"
    timed = possible if time_effect == "auto" else bool(time_effect)
    if (penalized or timed) and not possible:
        raise InputError(
            "Penalized curves and an effect of time need their penalties chosen together. Leave "
            'tuning and roughness at "auto", or fit the paper\'s model, which has neither.'
        )
    return {"curves": "penalized" if penalized else "plain", "time_effect": timed}


def check_whole(name: str, value: object, lowest: int | None = None) -> int:
    """``value``, if it is a whole number in the option's range."""
    least, high = RANGES[name]
    low = lowest or least
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low} up" if name == "seed" else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def check_penalty(name: str, value: object, may_be_zero: bool) -> float:
    """``value``, if it is one usable penalty."""
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise InputError(f"{name} must be a number from 0 up, not {value!r}.")
    if value == 0 and not may_be_zero:
        raise InputError(f"{name} must be above 0: free slacks would replace the surface.")
    return float(value)


def check_level(level: float) -> float:
    """``level``, if an interval can have it."""
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, not {level}.")
    return level


def as_candidates(name: str, value: object) -> Candidates:
    """Read "auto", a number or a list of numbers as the ascending candidates of a penalty."""
    if isinstance(value, str) and value == "auto":
        return None
    try:
        numbers = np.unique(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([])
    if not len(numbers) or not np.isfinite(numbers).all() or numbers[0] < 0:
        raise InputError(
            f'{name} must be "auto", a number from 0 up, or a list of such numbers, not {value!r}.'
        )
    return tuple(numbers.tolist())
