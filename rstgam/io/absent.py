"""Fill in the rows that a publisher leaves out because they hold no case."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import check_size, note, record
from rstgam.io.identifiers import match_key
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
    if len(seen) < 2 or seen.dtype.kind not in "Mif":
        return seen
    if seen.dtype.kind == "M" and (seen.dt.day.nunique() == 1 or seen.dt.is_month_end.all()):
        months = _evenly((12 * seen.dt.year + seen.dt.month).to_numpy(), times.name)
        every = pd.Series([seen.min() + pd.DateOffset(months=int(m)) for m in months - months[0]])
        every += pd.offsets.MonthEnd(0) if seen.dt.is_month_end.all() else pd.Timedelta(0)
    elif seen.dtype.kind == "M" or (seen % 1 == 0).all():
        every = pd.Series(_evenly(seen.to_numpy(), times.name))
        if seen.dtype.kind != "M" and seen.between(190_001, 209_953).all():  # 202052, 202101
            every = every[(every % 100).between(1, 12 if (seen % 100).max() <= 12 else 52)]
    else:
        return seen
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
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each of ``times`` at every place, and the columns that could not be filled in.

    A new row's count has the ``limits``; None stands for running totals, which stay as they were.
    """
    ours = table[roles.location].unique().tolist()
    places, width = pd.Index(sorted([*ours, *added])), 1 if times is None else len(times)
    check_size(
        f"{len(places):,} places at {width:,} times, with the absent rows filled in",
        "rows",
        len(places) * width,
    )
    every = (
        pd.Series([0])
        if times is None
        else pd.concat([times, table[roles.time]]).drop_duplicates().sort_values()
    )
    steps = pd.Index(every).get_indexer
    key = places.get_indexer(table[roles.location]) * len(every) + (
        0 if times is None else steps(table[roles.time])
    )
    table, key = table.iloc[np.argsort(key)], np.sort(key)
    place = np.repeat(np.arange(len(places)), width)
    step = np.tile([0] if times is None else steps(times), len(places))
    wanted = place * len(every) + step
    before = np.searchsorted(key, wanted, side="right") - 1  # the place's latest row so far, if any
    begun = (before >= 0) & (key[before] // len(every) == place)
    nearby = np.where(begun, before, before + 1).clip(max=len(key) - 1)
    nearby[key[nearby] // len(every) != place] = -1
    own = np.where(begun & (key[before] == wanted), before, -1)

    def take(name: str, rows: np.ndarray) -> pd.Series:
        return pd.Series(table[name].array.take(rows, allow_fill=True))

    result = pd.DataFrame({roles.location: places[place]})
    unfilled = []
    for name in table.columns.drop(roles.location):
        if name == roles.time:
            result[name] = every.array.take(step)
        elif name in roles.counts and limits is None:
            result[name] = take(name, nearby).where(begun, 0)
        elif name in roles.counts:
            result[name] = take(name, own).where(
                own >= 0, limits[name == roles.upper] if limits else 0
            )
        elif (rule := _rule(table, roles, name)) == "place":
            result[name] = take(name, nearby)
        else:
            at_time = np.full(len(every), -1)
            at_time[key % len(every)] = np.arange(len(key))
            result[name] = take(name, np.where(own >= 0, own, at_time[step]) if rule else own)
            unfilled += [name] if result[name][own < 0].isna().any() else []
    result.index = pd.Index(np.where(own >= 0, table.index[own], FILLED), name=table.index.name)
    result.attrs = table.attrs
    if added:
        tell = note if len(added) > len(ours) else record
        tell(
            f"{len(added):,} places have no row of counts, and were added to the {len(ours):,} "
            f"that have: {name_some(added, 10)}. They must belong to the region that was observed."
        )
    if times is not None and len(empty := times[~times.isin(table[roles.time])]):
        note(
            f"No place has a row at {name_some(map(as_text, empty))}. Such times were filled in "
            "too."
        )
    return result, unfilled


def other_places(ours: Iterable[object], known: Iterable[object]) -> list[str]:
    """Those of the ``known`` places that are not among ``ours`` in any spelling."""
    taken = set(map(match_key, ours))
    return [
        name for key, name in {match_key(n): as_text(n) for n in known}.items() if key not in taken
    ]


def _rule(table: pd.DataFrame, roles: Roles, name: str) -> str | None:
    """Whether a column's value follows from the "place", from the "time", or from neither."""
    by_place = table[name].groupby(table[roles.location].to_numpy())
    if by_place.nunique().max() <= 1:
        return "place"
    if (
        name == roles.exposure
        and table[name].dtype.kind in "if"
        and (by_place.max() > STEADY * by_place.min()).mean() < 0.1
    ):
        record(f"A filled row has the {name!r} of its place's previous row, or else of the next.")
        return "place"
    return "time" if table.groupby(roles.time, observed=True)[name].nunique().max() <= 1 else None


def _evenly(values: np.ndarray, name: object) -> np.ndarray:
    step = np.diff(values).min()
    if (np.diff(values) % step).any():
        return values
    check_size(
        f"{name!r}, with the absent times filled in", "rows", int((values[-1] - values[0]) // step)
    )
    return np.arange(values[0], values[-1] + step, step)
