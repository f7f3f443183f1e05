"""The complete rows of a checked table, sorted by location and time: what a model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.errors import DataWarning, InputError, name_some
from rstgam.tables.checked import Checked, read_coordinates, read_counts
from rstgam.tables.settings import Columns

LARGEST_TRIALS = 1e9 - 1  # the limit of NumPy's hypergeometric draws, which thin a binomial count


@dataclass(frozen=True)
class Panel:
    """N rows at n locations. Locations need not have the same times."""

    data: pd.DataFrame  # the rows, under their labels in the user's table
    locations: pd.Index  # (n,)
    starts: np.ndarray  # (n,) each location's first row
    points: np.ndarray  # (n, 2) in the user's coordinates
    counts: np.ndarray  # (N,)
    exposure: np.ndarray  # (N,)
    times: np.ndarray  # (N,) each row's place among the periods
    periods: pd.Index  # the values of the time column, in order
    upper: np.ndarray | None = None  # (N,) above the count where that is masked; None if none is
    share: float = 1.0  # of a fold: the factor on the exposure that its data do not show

    @classmethod
    def from_table(cls, table: pd.DataFrame, columns: Columns, notes: list[Warning]) -> "Panel":
        """Check a ``table`` that has been through ``cells.plain``, and take its complete rows."""
        return cls.of(Checked.of(table, columns, notes), notes)

    @classmethod
    def of(cls, checked: Checked, notes: list[Warning]) -> "Panel":
        """The complete rows. ``notes`` are told of the others."""
        notes += _left_out(checked)
        rows = checked.complete
        kept, starts = np.unique(checked.place[rows], return_index=True)
        if len(kept) < len(checked.locations):
            lost = name_some(checked.locations.delete(kept))
            notes.append(DataWarning(f"Locations with no complete row have no estimates: {lost}."))
        counts, upper = checked.counts[rows], checked.upper[rows]
        if not upper.any():
            raise InputError(
                f"Every count in column {checked.columns.count!r} is 0: there is nothing to fit."
            )
        return cls(
            checked.table[rows],
            checked.locations[kept],
            starts,
            checked.points[kept],
            counts,
            checked.exposure[rows],
            checked.time[rows],
            checked.periods,
            upper if (upper > counts).any() else None,
        )

    def fold(self, columns: Columns, counts: np.ndarray, exposure: np.ndarray) -> "Panel":
        """The same rows with other counts, none of them masked, and another exposure."""
        data, share = self.data.copy(), 1.0
        for name in filter(None, (columns.count, columns.upper)):
            data[name] = counts.astype(np.int64)
        if columns.exposure in (None, *columns.covariates):
            share = self.share * float(exposure.sum() / self.exposure.sum())
        else:
            data[columns.exposure] = exposure
        return replace(self, data=data, counts=counts, exposure=exposure, upper=None, share=share)

    def as_trials(self, columns: Columns) -> "Panel":
        """Check that the exposure can be a binomial's trials, which also bound a masked count."""
        if columns.exposure is None:
            raise InputError("The binomial family needs the column of trials as the exposure.")
        trials = read_counts(self.data[columns.exposure], LARGEST_TRIALS)
        problem = f"is above the trials in column {columns.exposure!r}"
        cells.refuse(self.data[columns.count], self.counts > trials, problem)
        if (self.counts == trials).all():
            raise InputError(
                f"Every count in column {columns.count!r} equals its trials in column "
                f"{columns.exposure!r}: there is nothing to fit."
            )
        upper = None if self.upper is None else np.minimum(self.upper, trials)
        masked = upper is not None and (upper > self.counts).any()
        return replace(self, exposure=trials, upper=upper if masked else None)


def read_points(table: pd.DataFrame, columns: Columns) -> np.ndarray:
    """Each row's coordinates, none of which may be blank."""
    points = read_coordinates(table, columns)
    for name, values in zip(columns.coords, points.T, strict=True):
        cells.refuse(table[name], np.isnan(values), "is missing")
    return points


def _left_out(checked: Checked) -> list[Warning]:
    """A warning for each reason why rows are not complete; an error if no row is."""
    table, columns = checked.table, checked.columns
    reasons = {
        f"{name!r} is missing": table[name].isna().to_numpy()
        for name in (columns.count, *columns.covariates)
    }
    reasons[f"{columns.exposure!r} is missing or 0"] = ~(checked.exposure > 0)
    reasons["the position is missing"] = ~checked.placed
    notes, remaining = list[Warning](), np.ones(len(table), dtype=bool)
    for reason, rows in reasons.items():
        if not rows.any():
            continue
        remaining &= ~rows
        if not remaining.any():
            raise InputError(f"No usable row is left once those where {reason} are left out.")
        outcome = "The estimates leave out" if checked.informative[rows].any() else "Left out"
        notes.append(
            DataWarning(
                f"{outcome} {rows.sum():,} of {len(table):,} rows where {reason}: "
                f"{cells.name_rows(table.index, rows)} "
                f"(location {name_some(table[columns.location][rows].unique())})."
            )
        )
    return notes
