"""Turn running totals into new counts."""

import numpy as np
import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import note, option, record
from rstgam.io.roles import Roles

FALLS = {  # what a falling total may give, and what is then said
    "missing": "Those counts, and steps that mostly regain the old total, were set to missing; "
    f"see {option('falls')}.",
    "zero": "Those counts were set to 0.",
    "error": "",
}


def new_counts(table: pd.DataFrame, roles: Roles, falls: str, inside: np.ndarray) -> pd.DataFrame:
    """The rows ``inside`` the window, with each total less that of the time before.

    ``table`` is sorted by location and time. A count is missing if the earlier total is.
    """

    def places(where: np.ndarray) -> str:
        return name_some(
            f"{place} at {as_text(when)}" + (f" ({table.index.name} {line})" if line else "")
            for line, place, when in table.loc[where, roles.keys].itertuples()
        )

    step, times = pd.factorize(table[roles.time], sort=True)
    place, total = pd.factorize(table[roles.location])[0], table[roles.count].to_numpy(float)
    follows = np.r_[False, (np.diff(place) == 0) & (np.diff(step) == 1)]
    before, rows = np.where(follows, np.roll(total, 1), np.nan), inside & (step > 0)
    if not rows.any():
        raise InputError("Cumulative counts need a second time: new counts are differences.")
    if (rows != inside).any():
        note(
            f"The first time, {as_text(times[0])}, has no earlier total and is only the baseline: "
            f"its {np.nansum(total[step == 0]):,.0f} cases are not fitted."
        )
    masked = np.asarray(table.get(roles.upper, total) > total)
    if (used := rows & (masked | np.roll(masked, 1) & follows)).any():
        raise InputError(
            f"New counts cannot be told from masked running totals: {places(used)}. Set "
            f"{option('start')} to two times after the last masked one, or use new counts."
        )
    record("New counts are the differences of the running totals.")
    if (unknown := rows & np.isnan(before) & ~np.isnan(total)).any():
        note(
            f"The new count is missing where the total before it is: {places(unknown)}. If places "
            "have no row until their first case, set --absent zero (absent= in Python)."
        )
    # After a dip, a step that mostly just regains the old total would count cases again.
    highest = pd.Series(before).groupby(place).cummax().to_numpy()
    regains = (total >= highest) & (highest - before > total - highest) & (falls == "missing")
    if (fell := rows & ((total < before) | regains)).any():
        if falls == "error":
            raise InputError(f"The cumulative count falls: {places(fell)}.")
        note(f"The cumulative count falls: {places(fell)}. {FALLS[falls]}")
    new = np.where(fell, 0 if falls == "zero" else np.nan, total - before)
    return table.assign(**{name: new for name in roles.counts if name in table})[rows]


def warn_if_cumulative(table: pd.DataFrame, count: str, location: str) -> None:
    """New counts go down as well as up; in a sorted ``table`` of totals they hardly ever do."""
    change = table.groupby(location, sort=False)[count].diff()
    rises, drops = (change > 0).sum(), (change < 0).sum()
    if change.count() >= 3 * table[location].nunique() and rises > 30 * (drops + 1):
        note(f"{count!r} almost never falls. If it is a running total, set {option('cumulative')}.")
