"""Fill in the rows that a publisher leaves out because they hold no case."""

import math

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import check_size, note, record
from rstgam.io.roles import Roles
from rstgam.io.signs import RANGE

FILLED = 0  # the line number of a row that is in no file
STEADY = 1.5  # an exposure that changes by less than this factor is taken from a nearby time


def absent_limits(absent: str | None) -> tuple[int, int] | None:
    """The least and the greatest count of a row that is absent."""
    if absent in (None, "missing", "zero"):
        return (0, 0) if absent == "zero" else None
    limits = RANGE.fullmatch(str(absent))
    if not limits or int(limits[1]) > int(limits[2]):
        raise InputError(f"absent must be missing, zero or a range like 0-9, not {absent!r}.")
    return int(limits[1]), int(limits[2])


def every_time(times: pd.Series) -> pd.Series:
    """The distinct times in order, with those that are skipped if the rest are evenly spaced."""
    seen = times.drop_duplicates().sort_values()
    dated = seen.dtype.kind == "M"
    if len(seen) < 2 or not (dated or (seen.dtype.kind in "if" and (seen % 1 == 0).all())):
        return seen
    if dated and (seen.dt.day.nunique() == 1 or seen.dt.is_month_end.all()):
        months = _evenly((12 * seen.dt.year + seen.dt.month).to_numpy(), times.name)
        every = pd.Series([seen.min() + pd.DateOffset(months=int(m)) for m in months - months[0]])
        every += pd.offsets.MonthEnd(0) if seen.dt.is_month_end.all() else pd.Timedelta(0)
    else:
        every = pd.Series(_evenly(seen.to_numpy(), times.name))
        if not dated and seen.between(190_001, 209_953).all():  # 202052, 202101
            every = every[(every % 100).between(1, 12 if (seen % 100).max() <= 12 else 52)]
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

    A new row's count has the ``limits``; None stands for running totals, which stay as they were.
    """
    ours = table[roles.location].unique().tolist()
    levels = [ours + added] if times is None else [ours + added, times]
    shape = " at ".join(
        f"{len(part):,} {unit}" for part, unit in zip(levels, ("places", "times"), strict=False)
    )
    check_size(f"{shape}, with the absent rows filled in", rows=math.prod(map(len, levels)))
    every = pd.MultiIndex.from_product(levels, names=roles.keys)
    new = every[~every.isin(pd.MultiIndex.from_frame(table[roles.keys]))].to_frame()
    new.index, new.attrs = pd.Index([FILLED] * len(new), name=table.index.name), table.attrs
    whole = pd.concat([table, new]).sort_values(roles.keys) if len(new) else table.copy()
    filled, place = whole.index == FILLED, pd.factorize(whole[roles.location])[0]
    for name in table.columns.drop(roles.keys):
        column, by_place = whole[name], whole[name].groupby(place)
        if name in roles.counts and limits:
            values = limits[name == roles.upper]
        elif name in roles.counts:  # after an unknown total, -1 here, it stays unknown
            values = column.where(filled, column.fillna(-1)).groupby(place).ffill().fillna(0)
            values = values.replace(-1, np.nan)
        elif by_place.nunique().max() <= 1 or (name == roles.exposure and _steady(by_place)):
            values = by_place.ffill().groupby(place).bfill()
        elif (by_time := column.groupby(whole[roles.time], observed=True)).nunique().max() <= 1:
            values = by_time.transform("first")
        else:
            continue
        column = column.mask(filled, values)
        whole[name] = column if column.hasnans else column.astype(table[name].dtype)
    if added:
        (note if len(added) > len(ours) else record)(
            f"{len(added):,} places have no row of counts, and were added to the {len(ours):,} "
            f"that have: {name_some(added, 10)}. They must belong to the region that was observed."
        )
    if times is not None and len(empty := times[~times.isin(table[roles.time])]):
        note(f"No place has a row at {name_some(map(as_text, empty))}. They were filled in too.")
    return whole


def _steady(exposure: SeriesGroupBy) -> bool:
    """Whether the exposure is nearly constant at nearly every place."""
    numeric = exposure.obj.dtype.kind in "if"
    if steady := numeric and (exposure.max() > STEADY * exposure.min()).mean() < 0.1:
        record("A filled row has the exposure of its place's previous row, or else of the next.")
    return steady


def _evenly(values: np.ndarray, name: object) -> np.ndarray:
    step = np.diff(values).min()
    if (np.diff(values) % step).any():
        return values
    check_size(
        f"{name!r}, with the absent times filled in", rows=int((values[-1] - values[0]) // step)
    )
    return np.arange(values[0], values[-1] + step, step)
