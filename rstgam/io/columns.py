"""Read the columns beside the counts, from their own file or from a second one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from rstgam.cleaning import periods
from rstgam.cleaning.cells import name_rows
from rstgam.cleaning.dates import SYSTEMS, words
from rstgam.errors import InputError, name_some
from rstgam.io import dates, numbers, shaping, strata
from rstgam.io.absent import FILLED
from rstgam.io.cells import UNSAVED, Cells, Sheet, as_text, header_key, no_column
from rstgam.io.files import note, option, record
from rstgam.io.identifiers import respell
from rstgam.io.roles import Roles
from rstgam.io.tables import Reader
from rstgam.tables.doubts.meaning import doubt

POINT = r"(?i)^(SRID=\d+;)?(?=POINT[ ZM]*\()"  # what precedes the text of a point
ROUNDING = 0.01  # of a column's usual size: two files that differ by less agree
# The first cells of a column tell its kind. A file sorted by time needs many to show a few times.
CELLS_TO_TELL_POINTS, CELLS_TO_TELL_TIMES = 10, 10_000


@dataclass(frozen=True)
class OtherColumns:
    """Which other columns are wanted, and how they are read."""

    reader: Reader
    roles: Roles
    asked: list[str]  # by name: a fault in one of these raises
    taken: Sequence[str] | None  # if given, every column but these is wanted too

    def read(self, sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
        """``table``, whose index is lines of ``sheet``, with the wanted columns that it has."""
        used = replace(sheet, body=sheet.body[sheet.body.index.isin(table.index)])
        table = table.copy(deep=False)
        done = {"", *map(header_key, [*table, *self.asked, *(self.taken or ())])}
        for name in (name for name in self.asked if name not in table and sheet.has(name)):
            table[name] = self.reader.column(used, name).reindex(table.index).array
            if table[name].dtype.kind not in "OU":
                continue
            for value in table[name].dropna().unique():
                if value.lower() in numbers.MISSING:
                    note(
                        f"{sheet.source}: {value!r} in column {name!r} was read as a category. "
                        f"If it means unknown, name it with {option('missing')}."
                    )
        for name in sheet.header if self.taken is not None else ():
            if header_key(name) in done:
                continue
            if used.body[sheet.header.index(name)].isin([UNSAVED]).any():
                record(f"{sheet.source}: left out {name!r}, whose formulas have no saved value.")
            else:
                table[name] = self.reader.column(used, name, False).reindex(table.index).array
        for name in filter(sheet.has, table.select_dtypes(exclude="number").columns):
            first_cells = table[name].dropna().head(CELLS_TO_TELL_POINTS)
            if any(re.match(POINT, str(cell)) for cell in first_cells):
                for axis, values in self._coordinates(used.cells(name)).items():
                    table[f"{name}_{axis}"] = values.reindex(table.index).array
        return table

    def join(
        self, table: pd.DataFrame, sheet: Sheet, places: pd.Series, time: list[str], add: bool
    ) -> pd.DataFrame:
        """``table`` with the columns of a second ``sheet``, whose lines are of these ``places``.

        ``time`` names the first sheet's times; ``add`` says that strata are to be added up.
        """
        roles, place = self.roles, self.roles.location
        ours = table[[place]].copy()
        other = respell(places, table[place].unique()).rename(place).to_frame()
        if (times := self._times(table, sheet, places, time or roles.keys[1:])) is None:
            roles = replace(roles, time=None)
        else:
            other[roles.time] = times
            ours[roles.time] = _holding(table[roles.time], times, sheet)
        other = other.dropna()
        if add and len(other):
            other = strata.add_up(sheet, self.read(sheet, other), roles, self.asked, strata=True)
        other = shaping.sort_rows(sheet, other, roles)
        theirs = pd.MultiIndex.from_frame(other[roles.keys])
        found = theirs.get_indexer(pd.MultiIndex.from_frame(ours))
        lost = table.loc[found < 0, roles.keys].drop_duplicates().itertuples(index=False)
        listed = name_some((" at ".join(map(as_text, row)) for row in lost), 6)
        if (found < 0).all():
            raise InputError(
                f"{sheet.source}: no row matches the counts by "
                f"{' and '.join(map(repr, roles.keys))}. It has {name_some(places.unique(), 3)}"
                f"{'' if times is None else ' at ' + name_some(map(as_text, times.unique()), 3)}; "
                f"the counts have {listed}."
            )
        if listed:
            note(f"{sheet.source} has no row for {listed}. Its columns are missing there.")
        lines = pd.Series(other.index[found]).where(found >= 0)
        other = other if add else self.read(sheet, other[other.index.isin(lines)])
        for name, column in other.drop(columns=roles.keys).reindex(lines).items():
            table[name] = self._merged(table[name], column) if name in table else column.array
        return table

    def complete(self, table: pd.DataFrame, sheets: list[Sheet]) -> pd.DataFrame:
        """Add the weekday if it was asked for, and check that nothing else is lacking."""
        time, filled = self.roles.time, table.index == FILLED
        for name in (name for name in self.asked if name not in table):
            if header_key(name) != "weekday" or time is None or table[time].dtype.kind != "M":
                raise no_column(name, sheets)
            table[name] = table[time].dt.day_name().array
        for name in filter(sheets[0].has, table.columns if filled.any() else ()):
            gaps, place = table[name].isna(), table[self.roles.location]
            lacking_where_filled = set(place[gaps & filled].unique())
            if lacking_where_filled.intersection(place[~gaps & ~filled].unique()):
                message = (
                    f"{name!r} changes with both place and time, so the rows that were filled in "
                    "lack it, and a fit would lose those zeros. Give it for every row in "
                    f"{option('covariates')}; a population that changes slowly need only be named "
                    f"with {option('exposure')}."
                )
                if name in self.asked:
                    raise InputError(message)
                note(message)
        return table

    def _merged(self, ours: pd.Series, theirs: pd.Series) -> pd.Series:
        """A column that both files have: the first file's, but in the rows that were filled in."""
        first, second = ours.astype(object), theirs.astype(object).set_axis(ours.index)
        differ = ((first != second) & first.notna() & second.notna()).to_numpy()
        if ours.dtype.kind in "if" and theirs.dtype.kind in "if":
            differ = differ & ~np.isclose(ours, theirs, atol=ROUNDING * ours.abs().median())
        if differ.any():
            rows = name_rows(ours.index, differ)
            cause = f"{ours.name!r} beside the counts ({rows}) is not as in the second file."
            remedy = "Remove or rename the column that is not to be used."
            record(doubt(ours.name, cause, remedy) if ours.name in self.asked else cause)
        column = first.mask(first.isna() & (ours.index == FILLED), second).infer_objects()
        return column.astype("category") if ours.dtype == "category" else column

    def _coordinates(self, cells: Cells) -> dict[str, pd.Series]:
        """The x and y of a column of text like POINT (x y)."""
        texts = [re.sub(POINT, "", text) for text in cells.texts]
        points = shapely.from_wkt(texts, on_invalid="ignore")
        if cells.column.name in self.asked:
            others = shapely.get_type_id(points) != shapely.GeometryType.POINT
            unknown = numbers.is_missing(cells, self.reader.missing)
            cells.refuse(others & ~unknown, "is not like POINT (x y). Correct it, or empty it.")
        x, y = shapely.bounds(points).T[:2]  # unlike get_x, this takes POINT EMPTY
        return {"x": cells.spread(x), "y": cells.spread(y)}

    def _times(
        self, table: pd.DataFrame, sheet: Sheet, places: pd.Series, time: list[str]
    ) -> pd.Series | None:
        """A second sheet's times: named as the first's, or else those that tell its rows apart."""
        if time and sheet.has(*time):
            reader = replace(self.reader, periods=table.attrs.get("periods", self.reader.periods))
            return shaping.read_times(reader, sheet, time)
        free = {
            title: sheet.body[place]
            for place, title in enumerate(sheet.header)
            if header_key(title) not in map(header_key, self.asked)
        }
        dated = [
            title
            for title, column in free.items()
            if dates.holds_times(Cells.of("", column.head(CELLS_TO_TELL_TIMES)))
        ]
        if not dated:
            return None
        # Columns named week, month or quarter, which need the year's column beside them.
        of_year = [
            title for title in free if words(title) in ("w", "m", "q") and title not in dated
        ]
        varied = [t for t in dated + of_year if free[t].groupby(places).nunique().max() > 1]
        if not varied:
            return None
        finest = max(dated, key=lambda title: (title in varied, free[title].nunique()))
        holds_years = len(as_text(free[finest].iloc[0])) == len("2020")
        names = [finest, *of_year[:1]] if holds_years else [finest]
        title = "_".join(names)
        if not time:
            raise InputError(
                f"{sheet.source} has rows for several times, in {title!r}, but the counts have no "
                f"time. Keep the rows of one time, or set {option('time')}."
            )
        record(f"{sheet.source} was joined by the {title!r} in which each time begins.")
        # --periods speaks of the counts' times, unless those are dates.
        kind = None if "periods" in table.attrs else self.reader.periods
        times = shaping.read_times(replace(self.reader, periods=kind), sheet, names)
        if times.attrs.get("may_be_mmwr") and table.attrs.get("periods") == "mmwr":
            return shaping.read_times(replace(self.reader, periods="mmwr"), sheet, names)
        return times


def _holding(ours: pd.Series, theirs: pd.Series, sheet: Sheet) -> pd.Series:
    """For each of our times, that of ``theirs`` which holds it; missing if none does."""
    first, second = (periods.read(t, periods=t.attrs.get("periods")) for t in (ours, theirs))
    found, several = periods.holders(first, second)
    if several and first.unit == second.unit == "ranges" and set(first.texts) & set(second.texts):
        found, several = pd.Index(second.texts).get_indexer(first.texts), False  # the same seasons
    if several:
        raise InputError(
            f"{sheet.source} has several times within one of the counts', or periods that may "
            f"overlap, as seasons do: it has {name_some(second.texts, 3)}, and the counts have "
            f"{name_some(first.texts, 3)}. Give one row for each place and time of the counts, "
            "such as the mean over that time."
        )
    guessed = [times.attrs.get("may_be_mmwr") for times in (ours, theirs)]
    if any(guessed) and not all(t.attrs.get("periods") in SYSTEMS for t in (ours, theirs)):
        others = (t.as_mmwr() if g else t for t, g in zip((first, second), guessed, strict=True))
        if (moved := periods.holders(*others)[0] != found).any():
            raise InputError(
                f"{sheet.source}: the row that belongs to {first.texts[moved.argmax()]} depends on "
                f"whether the weeks are ISO or MMWR weeks. Set {option('periods')} to iso or mmwr."
            )
    if periods.between(first, second):
        cause = (
            f"{sheet.source} has rows for {name_some(second.texts, 3)}, and the counts only for "
            f"{name_some(first.texts, 3)}, so most of its rows would not be used."
        )
        remedy = "Give one row for each place and time of the counts, such as the week's mean."
        record(doubt(ours.name, cause, remedy))
    _, first_rows = np.unique(second.codes, return_index=True)
    rows = np.append(first_rows, -1)[found[first.codes]]  # -1, for no match, stays -1
    return theirs.array.take(rows, allow_fill=True)
