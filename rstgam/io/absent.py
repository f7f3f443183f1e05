"""Fill in the rows that a publisher leaves out because they hold no case."""

import math

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from rstgam.errors import InputError, counted, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import check_size, note, record
from rstgam.io.roles import Roles
from rstgam.io.signs import RANGE

FILLED = 0  # the line number of a row that is in no file
# A filled row may borrow the exposure of a nearby time if exposures hardly change, as populations
# do: if under a tenth of the places have a largest exposure above 1.5 times their smallest.
LARGE_EXPOSURE_RATIO = 1.5
MOST_CHANGING_PLACES = 0.1
YEAR_AND_PERIOD = (190_001, 209_953)  # numbers like 202052: a year, and then a week or a month
UNKNOWN_TOTAL = -1  # no count is negative, so this can be carried forward in the place of a NaN


def absent_limits(absent: str | None) -> tuple[int, int] | None:
    """The least and the greatest count of a row that is absent."""
    if absent in (None, "missing"):
        return None
    if absent == "zero":
        return 0, 0
    limits = RANGE.fullmatch(str(absent))
    if not limits or int(limits[1]) > int(limits[2]):
        raise InputError(f"absent must be missing, zero or a range like 0-9, not {absent!r}.")
    return int(limits[1]), int(limits[2])


def every_time(times: pd.Series) -> pd.Series:
    """The distinct times in order, with those that are skipped if the rest are evenly spaced."""
    seen = times.drop_duplicates().sort_values()
    dated = seen.dtype.kind == "M"
    whole_numbers = seen.dtype.kind in "if" and (seen % 1 == 0).all()
    if len(seen) < 2 or not (dated or whole_numbers):
        return seen
    if dated and (seen.dt.day.nunique() == 1 or seen.dt.is_month_end.all()):
        months = _evenly((12 * seen.dt.year + seen.dt.month).to_numpy(), times.name)
        every = pd.Series([seen.min() + pd.DateOffset(months=int(m)) for m in months - months[0]])
        if seen.dt.is_month_end.all():
            every += pd.offsets.MonthEnd(0)
    else:
        every = pd.Series(_evenly(seen.to_numpy(), times.name))
        if not dated and seen.between(*YEAR_AND_PERIOD).all():  # 202101 follows 202052
            periods_in_year = 12 if (seen % 100).max() <= 12 else 52
            every = every[(every % 100).between(1, periods_in_year)]
    return (
        pd.concat([seen, every.astype(seen.dtype)])
        .drop_duplicates()
        .sort_values()
        .rename(times.name)
    )


def fill(
    table: pd.DataFrame,
    roles: Roles,
    added: list[str],
    times: pd.Series | None,
    limits: tuple[int, int] | None,
) -> pd.DataFrame:
    """``table`` with a row for each of ``times`` at every place, sorted.

    A new row's count lies within ``limits``. If these are None, the counts are running totals, and
    a new row repeats the last one. ``added`` are places that ``table`` lacks altogether.
    """
    ours = table[roles.location].unique().tolist()
    levels = [ours + added] if times is None else [ours + added, times]
    shape = counted(len(ours) + len(added), "place", "places")
    if times is not None:
        shape += f" at {counted(len(times), 'time', 'times')}"
    check_size(f"{shape}, with the absent rows filled in", rows=math.prod(map(len, levels)))
    every = pd.MultiIndex.from_product(levels, names=roles.keys)
    new = every[~every.isin(pd.MultiIndex.from_frame(table[roles.keys]))].to_frame()
    new.index = pd.Index([FILLED] * len(new), name=table.index.name)
    new.attrs = table.attrs
    whole = pd.concat([table, new]).sort_values(roles.keys) if len(new) else table.copy()
    filled = whole.index == FILLED
    place = pd.factorize(whole[roles.location])[0]
    for name in table.columns.drop(roles.keys):
        column, by_place = whole[name], whole[name].groupby(place)
        if name in roles.counts and limits:
            lower, upper = limits
            values = upper if name == roles.upper else lower
        elif name in roles.counts:  # a running total; after an unknown one, it stays unknown
            totals = column.where(filled, column.fillna(UNKNOWN_TOTAL))
            values = totals.groupby(place).ffill().fillna(0).replace(UNKNOWN_TOTAL, np.nan)
        elif by_place.nunique().max() <= 1:
            values = by_place.ffill().groupby(place).bfill()
        elif name == roles.exposure and _nearly_constant(by_place):
            record(
                "A filled row has the exposure of its place's previous row, or else of the next."
            )
            values = by_place.ffill().groupby(place).bfill()
        elif (by_time := column.groupby(whole[roles.time], observed=True)).nunique().max() <= 1:
            values = by_time.transform("first")
        else:
            continue
        column = column.mask(filled, values)
        whole[name] = column if column.hasnans else column.astype(table[name].dtype)
    if added:
        tell = note if len(added) > len(ours) else record
        tell(
            f"{counted(len(added), 'place has', 'places have')} no row of counts: "
            f"{name_some(added, 10)}. Such places were added to the {len(ours):,} with counts. "
            "Check that they belong to the region that was observed."
        )
    if times is not None and len(empty := times[~times.isin(table[roles.time])]):
        listed = name_some(map(as_text, empty))
        note(f"No place has a row at {listed}. Such times were filled in too.")
    return whole


def _nearly_constant(exposure: SeriesGroupBy) -> bool:
    """Whether the exposure hardly changes with time, at nearly every place."""
    if exposure.obj.dtype.kind not in "if":
        return False
    changing = exposure.max() > LARGE_EXPOSURE_RATIO * exposure.min()
    return changing.mean() < MOST_CHANGING_PLACES


def _evenly(values: np.ndarray, name: object) -> np.ndarray:
    """Sorted ``values`` with their gaps filled, if each gap is a multiple of the shortest."""
    step = np.diff(values).min()
    if (np.diff(values) % step).any():
        return values
    check_size(
        f"{name!r}, with the absent times filled in", rows=int((values[-1] - values[0]) // step)
    )
    return np.arange(values[0], values[-1] + step, step)
