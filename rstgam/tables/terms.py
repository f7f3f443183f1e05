"""One covariate's part of the model: a curve, a slope or a factor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.core.splines.curves import b_splines, choose_knots, collapse
from rstgam.errors import DataWarning, check_limit

GRID_POINTS = 101  # at which a curve is shown: every hundredth of its range
CONSTANT = 1e-13  # a column whose sd is less than this share of its mean varies only by rounding
ENOUGH_ROWS = 10  # at a value that has a coefficient to itself, to show its error


@dataclass(frozen=True)
class Term:
    """Columns that are centred and scaled to unit variance over the fitted rows."""

    name: str
    kind: str  # "curve", "slope" or "factor"
    varying: bool  # whether it changes with time at some location
    knots: tuple[float, ...] = ()
    degree: int = 1
    levels: tuple[str, ...] = ()
    kept: tuple[int, ...] = ()  # which of the raw columns the model uses
    centre: tuple[float, ...] = ()
    scale: tuple[float, ...] = ()

    @classmethod
    def of(cls, column: pd.Series, starts: np.ndarray, knots: int | None) -> "Term":
        """A curve with ``knots`` interior knots or, for None, a slope or a factor.

        ``starts`` has each location's first row. The columns are chosen by ``standardized``.
        """
        name, is_factor = str(column.name), knots is None and cells.is_factor(column)
        values = pd.factorize(column, sort=True)[0] if is_factor else cells.numbers(column)
        lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        varying = bool((highest > lowest).any())
        if is_factor:
            first_rows = np.unique(values, return_index=True)[1]
            remedy = f"{name!r} has too many categories"
            check_limit("covariate coefficients", len(first_rows), remedy)
            levels = tuple(dict.fromkeys(cells.labels(column.iloc[first_rows])))
            return cls(name, "factor", varying, levels=levels)
        if knots is None or not np.ptp(values):
            return cls(name, "slope", varying)
        positions, degree = choose_knots(values, knots)
        return cls(name, "curve", varying, tuple(positions.tolist()), degree)

    def doubts(self, column: pd.Series, knots: int) -> Iterator[Warning]:
        """Whether ``column`` is so heavily tied that the curve's band may fail."""
        if self.kind != "curve":
            return
        values = cells.numbers(column)
        tie = collapse(values, knots)
        if tie is None:
            return
        if self.degree > 1 or np.unique(values, return_counts=True)[1].min() < ENOUGH_ROWS:
            yield DataWarning(
                f"The knots of {self.name!r} collapsed, because it is {tie:g} in "
                f"{np.isclose(values, tie).mean():.0%} of the rows, and were spread over its other "
                "values. Trust its band only where many rows lie, and take the logarithm of a long "
                f"tail. If the effect may jump at {tie:g}, add a linear covariate that marks those "
                "rows."
            )

    @property
    def raw_width(self) -> int:
        """How many columns ``raw`` gives."""
        if self.kind == "slope":
            return 1
        splines = len(self.knots) + self.degree - 1
        whole = splines if self.kind == "curve" else len(self.levels)
        return whole - 1  # the surface stands in for the first

    @property
    def coded(self) -> bool:
        """Whether the design keeps its columns once for each level, and not for each row."""
        return self.kind == "factor" and self.varying

    @property
    def raw_levels(self) -> np.ndarray:
        """A factor's ``raw`` columns, with a row for each of its levels."""
        return np.eye(len(self.levels))[:, 1:]

    def level_of(self, column: pd.Series) -> np.ndarray:
        """Each value's position in a factor's ``levels``, or -1 if it is missing."""
        level = pd.Index(self.levels).get_indexer(pd.Index(cells.labels(column, self.levels)))
        missing = column.isna().to_numpy()
        cells.refuse(column, (level < 0) & ~missing, "has a category that the fit never saw")
        return np.where(missing, -1, level)

    def raw(self, column: pd.Series) -> np.ndarray:
        """The columns before centring; the surface stands in for the first spline or level."""
        if self.kind == "factor":
            level = self.level_of(column)[:, None]
            return np.where(level < 0, np.nan, level == np.arange(1, len(self.levels)))
        values = cells.numbers(column)
        if self.kind == "slope":
            return values[:, None]
        index, distinct = pd.factorize(values, use_na_sentinel=False)
        return b_splines(distinct, np.array(self.knots), self.degree)[:, 1:].take(index, axis=0)

    def standardized(self, raw: np.ndarray, repeats: np.ndarray) -> "Term":
        """Centre and scale by ``raw``, whose rows stand ``repeats`` times; drop flat columns."""
        centre = repeats @ raw / repeats.sum()
        scale = np.sqrt(repeats @ (raw - centre) ** 2 / repeats.sum())
        whole = replace(
            self,
            kept=tuple(range(raw.shape[1])),
            centre=tuple(centre.tolist()),
            scale=tuple(scale.tolist()),
        )
        return whole.keeping(scale > CONSTANT * np.abs(centre))

    def keeping(self, wanted: np.ndarray) -> "Term":
        """The term with only the ``wanted`` ones of its columns."""
        kept, centre, scale = (
            tuple(np.array(values)[wanted].tolist())
            for values in (self.kept, self.centre, self.scale)
        )
        return replace(self, kept=kept, centre=centre, scale=scale)

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        """The model's columns, from the raw ones."""
        return (raw[:, list(self.kept)] - self.centre) / self.scale

    def columns(self, column: pd.Series) -> np.ndarray:
        """The model's columns for the values in ``column``."""
        return self.scaled(self.raw(column))

    def effect(self, column: pd.Series, coefficients: np.ndarray) -> np.ndarray:
        """``columns(column) @ coefficients``, without a column for each level of a factor."""
        if self.kind != "factor":
            return self.columns(column) @ coefficients
        level = self.level_of(column)
        return np.where(level < 0, np.nan, (self.scaled(self.raw_levels) @ coefficients)[level])

    def grid(self) -> np.ndarray:
        """Where to show a curve: evenly over its range, or at its few distinct values."""
        if self.degree == 1:
            return np.array(self.knots)
        return np.linspace(self.knots[0], self.knots[-1], GRID_POINTS)

    def labels(self) -> list[str]:
        """A name for each coefficient of a slope or a factor."""
        if self.kind == "slope":
            return [self.name]
        return [
            f"{self.name}: {self.levels[column + 1]} vs {self.levels[0]}" for column in self.kept
        ]


def blocks(terms: list[Term], first: int) -> dict[str, slice]:
    """Where each term's coefficients stand: from ``first`` on, with the varying terms last."""
    places = {}
    for term in sorted(terms, key=lambda term: term.varying):
        places[term.name] = slice(first, first + len(term.kept))
        first += len(term.kept)
    return places
