"""Turn running totals into new counts."""

import numpy as np
import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import note, option, record
from rstgam.io.roles import Roles
from rstgam.io.windows import Time, window

FALLS = ("missing", "zero", "error")


def new_counts(
    table: pd.DataFrame, roles: Roles, falls: str, span: tuple[Time, Time]
) -> pd.DataFrame:
    """The rows within ``span``, with each total less that of the time before.

    ``table`` is sorted by location and time. A count is missing if the earlier total is.
    """
    count, location, time = roles.count, roles.location, str(roles.time)
    if falls not in FALLS:
        raise InputError(f"falls must be one of {', '.join(FALLS)}, not {falls!r}.")
    step, times = pd.factorize(table[time], sort=True)
    place, total = pd.factorize(table[location])[0], table[count].to_numpy(float)
    follows = np.r_[False, (np.diff(place) == 0) & (np.diff(step) == 1)]
    before = np.where(follows, np.roll(total, 1), np.nan)
    highest = pd.Series(before).groupby(place).cummax().to_numpy()
    # After a dip, a step that mostly just regains the old total would count cases again.
    regains = (total >= highest) & (highest - before > total - highest)
    rows = window(table[[time]].reset_index(drop=True), time, *span).index.to_numpy()
    if step[rows].max() == 0:
        raise InputError("Cumulative counts need a second time: new counts are differences.")
    if step[rows].min() == 0:
        note(
            f"The first time, {as_text(times[0])}, has no earlier total and is only the baseline: "
            f"its {np.nansum(total[step == 0]):,.0f} cases are not fitted."
        )
    rows = rows[step[rows] > 0]
    if roles.upper in table:
        masked = (table[roles.upper] > total).to_numpy()
        if (used := rows[masked[rows] | (masked[rows - 1] & follows[rows])]).size:
            raise InputError(
                f"New counts cannot be told from masked running totals: "
                f"{_places(table.iloc[used], location, time)}. Set {option('start')} to two times "
                "after the last masked one, or use a table of new counts."
            )
    record("New counts are the differences of the running totals.")
    table, new, regains = table.iloc[rows], (total - before)[rows], regains[rows]
    unknown = np.isnan(new) & table[count].notna().to_numpy()
    if unknown.any():
        places = _places(table[unknown], location, time)
        note(
            f"The new count is missing where the total before it is: {places}. If places have no "
            "row until their first case, set --absent zero (absent= in Python)."
        )
    fell = new < 0
    if falls == "missing":
        new[fell | regains] = np.nan
        outcome = "Those counts, and steps that mostly regain the old total, were set to missing"
        _report(table[fell | regains], location, time, f"{outcome}; see {option('falls')}.")
    elif falls == "zero":
        new[fell] = 0
        _report(table[fell], location, time, "Those counts were set to 0.")
    elif fell.any():
        raise InputError(f"The cumulative count falls: {_places(table[fell], location, time)}.")
    return table.assign(**{name: new for name in roles.counts if name in table})


def warn_if_cumulative(table: pd.DataFrame, count: str, location: str) -> None:
    """New counts go down as well as up; in a sorted ``table`` of totals they hardly ever do."""
    change = table.groupby(location, sort=False)[count].diff()
    rises, drops = (change > 0).sum(), (change < 0).sum()
    if change.count() >= 3 * table[location].nunique() and rises > 30 * (drops + 1):
        note(f"{count!r} almost never falls. If it is a running total, set {option('cumulative')}.")


def _report(rows: pd.DataFrame, location: str, time: str, outcome: str) -> None:
    if len(rows):
        note(f"The cumulative count falls: {_places(rows, location, time)}. {outcome}")


def _places(rows: pd.DataFrame, location: str, time: str) -> str:
    return name_some(
        f"{place} at {as_text(when)}" + (f" ({rows.index.name} {line})" if line else "")
        for line, place, when in rows[[location, time]].itertuples()
    )
