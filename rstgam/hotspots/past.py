"""The rows given as ``history``: checked, and matched to the window's locations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.cleaning.periods import in_order
from rstgam.errors import DataWarning, InputError, name_some
from rstgam.hotspots.dispersion import complete
from rstgam.tables.assembly import build_design
from rstgam.tables.bases import Bases
from rstgam.tables.checked import history_at
from rstgam.tables.panel import Panel

# The range given to a column of values that the window does not show. The prior on its slope has
# an sd of 0.5, so such a value may well have changed a level sevenfold.
UNSEEN_RANGE = 4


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
        own_notes: list[Warning] = []
        try:
            past = cls._read(table, bases, own_notes)
        except InputError as error:
            raise InputError(f"In the history: {error}") from error
        new = [note for note in own_notes if str(note) not in bases.warnings]
        notes += [DataWarning(f"In the history: {note}") for note in new]
        return past

    @classmethod
    def _read(cls, table: pd.DataFrame, bases: Bases, notes: list[Warning]) -> "Past | None":
        columns = bases.columns
        if columns.time is None:
            raise InputError("It has to come before the table, so name the time column.")
        table = cells.plain(table, columns.used)
        rows = history_at(bases.locations, table, columns)
        if table.empty:
            return None
        if rows.empty:
            raise InputError(
                f"None of its locations ({name_some(table[columns.location].unique(), 3)}) is in "
                f"the table ({name_some(bases.locations, 3)})."
            )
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
        design = build_design(self.panel, bases.splines().take(self.place[self.panel.starts]), [])
        return complete(self.panel, design, bases)[0]

    def by_age(self, values: np.ndarray, places: int) -> np.ndarray:
        """The rows' ``values`` by place and age, with 0 where there is no row."""
        table = np.zeros((places, self.age.max() + 1))
        table[self.place, self.age] = values
        return table

    def effects(self, bases: Bases, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the covariates' earlier values change, given the window's ``coefficients``.

        The first array is each row's effect beyond what its location's constant covariates give
        it in the window. The window cannot show the effect of a value that it does not have, such
        as a closure that has ended. So the second array has columns, by location, for how much of
        such values its past had, and the window's baseline estimates their slopes.
        """
        effects, unseen = np.zeros(len(self.place)), [np.empty((len(self.place), 0))]
        terms = {term.name: term for term in bases.terms}
        for name in bases.columns.covariates:
            within, beyond = _split(self.panel.data[name], bases.data[name])
            unseen.append(beyond)
            if term := terms.get(name):
                change = term.columns(within)
                if not term.varying:
                    change -= term.columns(bases.data[name].iloc[bases.panel.starts])[self.place]
                effects += np.nan_to_num(change) @ coefficients[bases.parts[name]]
        means = pd.DataFrame(np.hstack(unseen)).groupby(self.place).mean()
        scaled = (means - means.median()) / (means.max() - means.min())
        scaled = scaled.dropna(axis=1)  # a column that is the same everywhere
        by_location = scaled.reindex(range(len(bases.locations)), fill_value=0)
        return effects, UNSEEN_RANGE * by_location.to_numpy()


def _check_order(history: Panel, window: Panel, time: str) -> None:
    """The history must end before the window begins. Unordered labels need only be distinct."""
    past_times, window_times = _distinct_times(history, time), _distinct_times(window, time)
    both = in_order(pd.concat([past_times, window_times], ignore_index=True))
    past_ranks, window_ranks = np.split(cells.time_codes(both, [])[0], [len(past_times)])
    has_order = getattr(both.dtype, "ordered", False) or not isinstance(both[0], str)
    late = past_ranks >= window_ranks.min() if has_order else np.isin(past_ranks, window_ranks)
    if late.any():
        raise InputError(
            f"Its times must be before the table's first, {window_times.iloc[0]}, but it has "
            f"{name_some(past_times[late], 3)}."
        )


def _distinct_times(panel: Panel, time: str) -> pd.Series:
    """The panel's times as they were given, each once and in order."""
    first_rows = np.unique(panel.times, return_index=True)[1]
    return panel.data[time].iloc[first_rows]


def _split(column: pd.Series, seen: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """The values that lie within those ``seen``, and columns for what lies beyond them."""
    if cells.is_factor(seen):
        levels = np.unique(cells.labels(seen))
        labels = pd.Series(cells.labels(column, levels), column.index)
        new = ~labels.isin(levels)
        return column.mask(new), pd.get_dummies(labels.where(new), dtype=float).to_numpy()
    values, known = cells.numbers(column), cells.numbers(seen)
    within = np.clip(values, known.min(), known.max())
    return pd.Series(within), (values - within)[:, None]
