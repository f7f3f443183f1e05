"""Look over the table and the history that a model is given."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rstgam.cleaning import cells, periods
from rstgam.cleaning.identifiers import positions
from rstgam.errors import DataWarning, DoubtError, InputError, name_some
from rstgam.tables.checked import Checked
from rstgam.tables.doubts import gaps, readings, values
from rstgam.tables.doubts.meaning import doubt
from rstgam.tables.doubts.rows import Doubt, Rows
from rstgam.tables.doubts.running_totals import running_totals
from rstgam.tables.panel import Panel
from rstgam.tables.settings import Columns

MUCH_LOST = 0.2  # the share of a history that may be lost to codes that match no place


@dataclass(frozen=True)
class Review:
    """A table and its history in their clear readings, and the record of what was taken.

    Its methods raise ``DoubtError`` unless the column is ``meaning.meant`` as it stands.
    """

    table: pd.DataFrame
    history: pd.DataFrame | None
    columns: Columns
    gaps_told: bool  # whether the reader was told what an absent row means
    record: list[str]

    @classmethod
    def of(cls, table: Any, history: Any, columns: Columns) -> "Review":
        """Take the readings that are clear."""
        told, record = getattr(table, "attrs", {}).get("absent") == "missing", list[str]()
        names = [*columns.used, f"{columns.count}_upper"]
        table = cells.plain(table, names)
        cells.require_columns(table, columns.used)
        try:
            history = None if history is None else cells.plain(history, names)
        except InputError as error:
            raise InputError(f"In the history: {error}") from error
        columns = readings.with_upper(table, history, columns, record)
        return cls(readings.mended(table, columns, record), history, columns, told, record)

    def check_table(self, window: Checked, panel: Panel, notes: list[Warning]) -> None:
        """Refuse what is doubtful in the ``window``; ``notes`` get what is only odd."""
        findings = list(self._findings(window, is_history=False))
        self.record.extend(doubt(*found) for found in findings if isinstance(found, Doubt))
        odd = [found for found in findings if isinstance(found, str)]
        odd += values.stray_points(panel.locations, panel.points)
        doubted = {found.column for found in findings if isinstance(found, Doubt)}
        for name in (name for name in self.columns.covariates if name not in doubted):
            odd += values.far_values(panel.data[name])
        notes += map(DataWarning, odd)

    def check_history(self, window: Checked, earlier: Checked | None, notes: list[Warning]) -> None:
        """The same for the history, whose rows at the window's locations are ``earlier``."""
        for found in self._history_findings(window, earlier):
            if isinstance(found, Doubt):
                self.record.append(doubt(*found._replace(cause=f"In the history: {found.cause}")))
            else:
                notes.append(DataWarning(f"In the history: {found}"))

    def _findings(self, checked: Checked, is_history: bool) -> Iterator[Doubt | str]:
        """The doubts about a table, and a sentence for each thing that is only odd."""
        names, table = self.columns, checked.table
        if names.time is not None:
            given = self.history if is_history and self.history is not None else self.table
            if order := _times(given[names.time].dropna()).open_order():  # as the user listed them
                yield Doubt(names.time, *order)
        for name in filter(None, (*names.covariates, names.count, names.exposure)):
            yield from values.missing_codes(
                table[name], table[names.location], name in names.covariates
            )
        rows = Rows.of_checked(checked)
        yield from running_totals(rows)
        yield from gaps.longer_steps(rows)
        if not self.gaps_told:
            yield from gaps.absent_zeros(rows)
        if not is_history:
            yield from values.logged_exposure(rows, str(names.exposure))
            yield from values.silent_places(rows)

    def _history_findings(self, window: Checked, earlier: Checked | None) -> Iterator[Doubt | str]:
        if self.history is None or earlier is None:
            return
        if len(earlier.table) < len(self.history):
            place = positions(self.history[self.columns.location], window.locations)
            yield from self._lost_history(self.history, place, window.locations)
        if earlier.counts.any():
            yield from self._findings(earlier, is_history=True)

    def _lost_history(
        self, history: pd.DataFrame, place: np.ndarray, locations: pd.Index
    ) -> Iterator[Doubt | str]:
        """Codes that match no place, at times before some of the places have a row.

        The history of a wider region has such codes too, but lacks nothing.
        """
        dated = history[self.columns.time].notna().to_numpy()
        history, place = history[dated], place[dated]
        time, times = cells.time_codes(history[self.columns.time], [])
        first = np.full(len(locations), len(times))
        np.minimum.at(first, place[place >= 0], time[place >= 0])
        lacking = len(locations) - np.bincount(first, minlength=len(times)).cumsum()[: len(times)]
        unmatched = np.bincount(time[place < 0], minlength=len(times))
        lost = np.minimum(lacking, unmatched).sum() / (len(locations) * len(times))
        if not lost:
            return
        rows = (place < 0) & (lacking[time] > 0)
        cause = (
            f"Location {name_some(history[self.columns.location][rows].unique())} "
            f"({cells.name_rows(history.index, rows)}) matches no place in the table, while "
            f"{name_some(locations[first > 0])} lack earlier times: {100 * lost:.3g}% of the "
            "history may be lost."
        )
        remedy = "If the codes changed, give the history the table's."
        yield Doubt(self.columns.location, cause, remedy) if lost >= MUCH_LOST else cause


def doubted_columns(
    table: pd.DataFrame, history: pd.DataFrame | None, columns: Columns
) -> list[str]:
    """The columns of a model's own rows that would be refused or mended if they were given anew."""
    review, window = Review(table, history, columns, False, []), Checked.of(table, columns, [])
    findings = [
        *review._findings(window, is_history=False),
        *review._history_findings(window, window.checked_history(history)),
    ]
    doubted = [found.column for found in findings if isinstance(found, Doubt)]
    with suppress(DoubtError):
        if readings.mended(table, columns, []) is table:
            return doubted
    return [*doubted, columns.location]


def _times(column: pd.Series) -> periods.Times:
    """The times, in the order in which the panel has them if their true one is unknown."""
    times = periods.read(column)
    return times if times.known else periods.read(column.sort_values())
