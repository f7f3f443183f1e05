"""The rows given as ``history``: checked, and matched to the window's locations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.cleaning.identifiers import positions
from rstgam.cleaning.periods import in_order
from rstgam.core import Problem
from rstgam.errors import DataWarning, InputError, name_some
from rstgam.hotspots.masking import complete
from rstgam.tables.assembly import build_design
from rstgam.tables.bases import Bases
from rstgam.tables.panel import Panel
from rstgam.tables.terms import Term


@dataclass(frozen=True)
class Past:
    """H earlier rows, sorted by location and time."""

    panel: Panel
    place: np.ndarray  # (H,) among the window's locations
    age: np.ndarray  # (H,) 0 at the latest time, 1 at the one before, and so on

    @classmethod
    def from_table(cls, table: pd.DataFrame, bases: Bases, notes: list[Warning]) -> "Past | None":
        """Check ``table`` as the window's was. None if it has nothing to tell."""
        if bases.settings.family == "binomial":
            raise InputError(
                "A history cannot be used with the binomial family. To judge each place against "
                "its own past, give its earlier log odds as a linear covariate."
            )
        own: list[Warning] = []
        try:
            past = cls._read(table, bases, own)
        except InputError as error:
            raise InputError(f"In the history: {error}") from error
        new = [note for note in own if str(note) not in bases.warnings]
        notes += [DataWarning(f"In the history: {note}") for note in new]
        return past

    @classmethod
    def _read(cls, table: pd.DataFrame, bases: Bases, notes: list[Warning]) -> "Past | None":
        columns = bases.columns
        if columns.time is None:
            raise InputError("It has to come before the table, so name the time column.")
        table = cells.plain(table, columns.used)
        if columns.upper and columns.upper not in table:
            table = table.assign(**{columns.upper: np.nan})
        cells.require_columns(table, columns.used)
        if table.empty:
            return None
        place = positions(table[columns.location], bases.locations)
        if (place < 0).all():
            raise InputError(
                f"None of its locations ({name_some(table[columns.location].unique(), 3)}) is in "
                f"the table ({name_some(bases.locations, 3)})."
            )
        rows = table[place >= 0].assign(**{columns.location: bases.locations[place[place >= 0]]})
        given = [cells.numbers(rows[name]) for name in (columns.count, columns.upper) if name]
        if not np.nan_to_num(given).any():
            notes.append(DataWarning("There is no case, so places are judged without it."))
            return None
        panel = Panel.from_table(rows, columns, notes)
        _check_order(panel, bases.panel, columns.time)
        age = np.unique(-panel.times, return_inverse=True)[1]
        place = bases.locations.get_indexer(panel.data[columns.location])
        return cls(panel, place, age)

    def counts(self, bases: Bases) -> np.ndarray:
        """The counts, with each masked one at its expectation."""
        if self.panel.upper is None:
            return self.panel.counts
        panel, space = self.panel, bases.geography.space
        design = build_design(panel, bases.splines().take(self.place[panel.starts]), [])
        problem = Problem(design, panel.counts, np.diag(space.penalty), exposure=panel.exposure)
        return complete(problem, space, self.panel.upper)[0]

    def effects(self, bases: Bases, coefficients: np.ndarray) -> np.ndarray:
        """The sum of the window's effects of the covariates that change with time, by row."""
        total = np.zeros(len(self.place))
        for term in bases.terms:
            if term.varying:
                column = self.panel.data[term.name]
                within = _within_range(term, column, bases.data[term.name])
                total += np.nan_to_num(term.columns(within)) @ coefficients[bases.parts[term.name]]
        return total


def _check_order(earlier: Panel, later: Panel, time: str) -> None:
    """The history must end before the window begins, as far as the times have a known order."""
    distinct = [
        p.data[time].iloc[np.unique(p.times, return_index=True)[1]] for p in (earlier, later)
    ]
    both = in_order(pd.concat(distinct, ignore_index=True))
    rank = cells.time_codes(both, [])[0]
    before, within = np.split(rank, [len(distinct[0])])
    known = getattr(both.dtype, "ordered", False) or not isinstance(both[0], str)
    late = before >= within.min() if known else np.isin(before, within)
    if late.any():
        raise InputError(
            f"Its times must be before the table's first, {distinct[1].iloc[0]}, but it has "
            f"{name_some(distinct[0][late], 3)}."
        )


def _within_range(term: Term, column: pd.Series, seen: pd.Series) -> pd.Series:
    """No effect is carried beyond what the window shows: a new category gets none."""
    if term.kind == "factor":
        return column.where(np.isin(cells.labels(column, term.levels), term.levels))
    values = cells.numbers(seen)
    return pd.Series(np.clip(cells.numbers(column), values.min(), values.max()))
