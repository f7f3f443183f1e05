"""Tables with a column for each time, or for each place."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from rstgam.cleaning import periods
from rstgam.cleaning.dates import NUMBER, span, unmarked
from rstgam.errors import name_some
from rstgam.io import dates
from rstgam.io.cells import Cells, Sheet, header_key
from rstgam.io.files import check_size, note, record
from rstgam.io.identifiers import identified_rows
from rstgam.io.tables import Reader

UNITS = {"", "w", "m", "q", "h", "s", "season", "fy", "day", "period"}  # in numbered labels
ROWS_TO_TELL_COUNTS = 50  # the first rows show whether a column holds counts
# With a column for each place, a time has one row. If more rows than this share repeat a time, the
# table is a long one. A few repeats are left for the later check, which names their lines.
MOST_REPEATED_TIMES = 0.25


def time_columns(sheet: Sheet, count: str, others: Sequence[str]) -> dict[int, str]:
    """The times that name columns, by position: the most numerous of dates, numbers and labels.

    Columns that also bear the name of the ``count``, as cases_week1 does, go before any others.
    """
    name = re.escape(count)
    own = rf"(?i)^{name}([ _.-]+|(?=\d|(?-i:[A-Z][a-z])))|[ _.-]+{name}$"
    kinds: dict[tuple[bool, str], dict[int, str]] = defaultdict(dict)
    taken, titles = set(map(header_key, others)), set(sheet.header)
    for place, (title, bare) in enumerate(zip(sheet.header, unmarked(sheet.header), strict=True)):
        if header_key(title) in taken or (bare != title and bare in titles):
            continue  # as "2020 (rate)" beside "2020"
        time, affixes = re.subn(own, "", bare)
        time = re.sub(r"(?i)^(x|y|yr|year)[ _.]?(?=\d)", "", time)
        year, shape, numbers = periods.parts(time)
        if NUMBER.fullmatch(time) and len(time) != len("20200331"):
            kinds[affixes > 0, "numbers"][place] = time
        elif unit := span(time)[2]:
            kinds[affixes > 0, "months" if unit == "iso" else unit][place] = time
        elif (year or numbers) and shape in UNITS:
            kinds[affixes > 0, shape][place] = time
    named = [columns for (counted, _), columns in kinds.items() if counted and len(columns) > 1]
    return max(named or kinds.values(), key=len, default={})


def times_across(
    reader: Reader, sheet: Sheet, places: pd.Series, columns: dict[int, str], count: str, time: str
) -> tuple[pd.DataFrame, Cells]:
    """The location and time of each cell in the ``columns`` of times, and those cells."""
    titles = [sheet.header[place] for place in columns]
    # Numbers may well name something other than times.
    first = next(iter(columns.values()))
    sure = not any(map(NUMBER.fullmatch, titles)) and (span(first)[2] or periods.parts(first)[1])
    tell = record if sure else note
    tell(f"{sheet.source} has no column {count!r}: counts were read from {name_some(titles, 8)}.")
    index = pd.Index(np.add(list(columns), 1), name="position")
    header = Cells.of(f"{sheet.source} (header)", pd.Series(columns.values(), index, name=time))
    times = reader.times(sheet, header)
    twice = np.isin(range(len(header.values)), header.codes[times.duplicated(keep=False)])
    header.refuse(twice, "names a time that has another column too. Keep one, or write them apart.")
    return _stacked(sheet, list(columns), places, times, times_across=True)


def place_columns(sheet: Sheet, time: Sequence[str], others: Sequence[str]) -> list[int]:
    """The columns that may each be a place: nearly all beside the time, if they hold counts."""
    taken = {"", *map(header_key, [*time, *others])}
    rest = [place for place, title in enumerate(sheet.header) if header_key(title) not in taken]
    head = sheet.body.head(ROWS_TO_TELL_COUNTS)
    found = [place for place in rest if _may_hold_counts(head[place])]
    repeated = sheet.body.duplicated([sheet.find(name) for name in time])
    if repeated.mean() > MOST_REPEATED_TIMES:
        return []
    return found if len(found) > max(2, len(rest) / 2) else []


def _may_hold_counts(column: pd.Series) -> bool:
    """Whether a column is blank, or has a cell that begins like a count or a mask, not a date."""
    like_counts = (cell for cell in column if re.fullmatch(r"[\d<-].*", str(cell).strip()))
    has_count = any(not dates.DATE_SHAPE.fullmatch(str(cell)) for cell in like_counts)
    return has_count or not any(column.dropna())


def places_across(
    sheet: Sheet, times: pd.Series, columns: list[int], location: str
) -> tuple[pd.DataFrame, Cells]:
    """The location and time of each cell in the ``columns`` of places, and those cells."""
    titles = pd.Series([sheet.header[place] for place in columns], np.add(columns, 1))
    header = Sheet(
        f"{sheet.source} (header)", [location], titles.rename_axis("position").to_frame()
    )
    places = identified_rows(header, [location])[1]
    note(
        f"{sheet.source} has no column {location!r}: the columns {name_some(places)} were read as "
        "places."
    )
    return _stacked(sheet, (places.index - 1).tolist(), places, times, times_across=False)


def name_unread(sheet: Sheet, read: Sequence[int], used: Sequence[str], kept: bool) -> None:
    """Name the columns beside the counts that hold numbers, and warn if they may be counts too."""
    found: dict[Callable[[str], None], list[str]] = defaultdict(list)
    for place, title in enumerate(sheet.header):
        if place in read or header_key(title) in map(header_key, used):
            continue
        values = list(filter(None, Cells.of(sheet.source, sheet.body[place]).values))
        if values and title and read[0] < place < read[-1]:
            note(f"{sheet.source}: {title!r} stands among the dates or places, but is not one.")
        elif any(
            re.fullmatch(r"[^\w]*\d[\d\W]*", str(v)) and not dates.DATE_SHAPE.fullmatch(str(v))
            for v in values
        ):
            may_be_counts = re.search(r"\d\d", title) or (place > read[0] and not kept)
            label = repr(title) if title else f"number {place + 1}"
            found[note if may_be_counts else record].append(label)
    for tell, titles in found.items():
        tell(
            f"{sheet.source}: columns of numbers that were not read as counts: "
            f"{name_some(titles, 30)}."
        )


def _stacked(
    sheet: Sheet, columns: list[int], places: pd.Series, times: pd.Series, times_across: bool
) -> tuple[pd.DataFrame, Cells]:
    """The ``columns`` one below the other: the place and time of each cell, and the cells."""
    check_size(sheet.source, rows=len(columns) * len(sheet.body))
    across, down = np.indices((len(columns), len(sheet.body))).reshape(2, -1)
    place, time = (down, across) if times_across else (across, down)
    keys = {places.name: places.array.take(place), times.name: times.array.take(time)}
    table = pd.DataFrame(keys, sheet.body.index[down])
    table.attrs = times.attrs
    index = pd.MultiIndex.from_product([[sheet.header[p] for p in columns], sheet.body.index])
    cells = pd.concat([sheet.body[p] for p in columns]).set_axis(index.swaplevel())
    return table, Cells.of(sheet.source, cells).saved()
