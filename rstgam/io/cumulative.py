"""Turn running totals into new counts."""

import numpy as np
import pandas as pd

from rstgam.errors import InputError, name_some
from rstgam.io.cells import as_text
from rstgam.io.files import note, option, record
from rstgam.io.roles import Roles

FALLS = {  # what a falling total may give, and what is then said
    "missing": "Those counts were set to missing, and so was any later rise that mostly just "
    f"regains the old total. To choose otherwise, set {option('falls')}.",
    "zero": "Those counts were set to 0.",
    "error": "",
}


def new_counts(
    table: pd.DataFrame, roles: Roles, falls: str, inside: np.ndarray, total_before: str | None
) -> pd.DataFrame:
    """The rows ``inside`` the window, with each total less that of the time before.

    ``table`` is sorted by location and time. A count is missing if the earlier total is.
    That total is kept as the column ``total_before``, if one is named.
    """

    def places(where: np.ndarray) -> str:
        return name_some(
            f"{place} at {as_text(when)}" + (f" ({table.index.name} {line})" if line else "")
            for line, place, when in table.loc[where, roles.keys].itertuples()
        )

    step, times = pd.factorize(table[roles.time], sort=True)
    place = pd.factorize(table[roles.location])[0]
    total = table[roles.count].to_numpy(float)
    # Whether the row above is of the same place, at the time before.
    follows = np.r_[False, (np.diff(place) == 0) & (np.diff(step) == 1)]
    before = np.where(follows, np.roll(total, 1), np.nan)
    rows = inside & (step > 0)
    if not rows.any():
        raise InputError("Cumulative counts need a second time: new counts are differences.")
    if (rows != inside).any():
        record(
            f"The first time, {as_text(times[0])}, has no earlier total and is only the baseline: "
            f"its {np.nansum(total[step == 0]):,.0f} cases are not fitted."
        )
    masked = np.asarray(table.get(roles.upper, total) > total)
    if (used := rows & (masked | (np.roll(masked, 1) & follows))).any():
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
    spiked = _spikes(place, total)
    trusted_before = np.where(np.roll(spiked, 1), np.nan, before)
    highest = pd.Series(trusted_before).groupby(place).cummax().to_numpy()
    regained, gained = highest - before, total - highest
    regains = (gained >= 0) & (regained > gained) & (falls == "missing")
    if (fell := rows & ((total < before) | regains)).any():
        if falls == "error":
            raise InputError(f"The cumulative count falls: {places(fell)}.")
        note(f"The cumulative count falls: {places(fell)}. {FALLS[falls]}")
    new = np.where(fell, 0 if falls == "zero" else np.nan, total - before)
    if (leaps := rows & spiked & ~np.roll(spiked, 1)).any():
        record(f"The total spikes and falls back, so the count is missing: {places(leaps)}.")
        new[leaps] = np.nan
    if total_before is not None:
        table = table.assign(**{total_before: trusted_before})
    return table.assign(**{name: new for name in roles.counts if name in table})[rows]


def _spikes(place: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The totals that leap up and later fall back to stay, by more than half of the leap."""
    spiked = np.zeros(len(total), dtype=bool)
    known = np.flatnonzero(~np.isnan(total))
    place, total = place[known], total[known]
    for fall in np.flatnonzero((np.diff(total) < 0) & (np.diff(place) == 0)) + 1:
        first, last = np.searchsorted(place, [place[fall], place[fall] + 1])
        level, later = total[fall], total[fall + 1 : last]
        if not (lower := np.flatnonzero(total[first:fall] <= level)).size:
            continue
        leap = first + lower[-1] + 1
        # It is a dip, and no spike, if the total is regained sooner than it had been held.
        held = max(fall - leap - 1, 1)
        dip = (later[:held] >= total[fall - 1]).any()
        lost, kept = total[leap] - level, level - total[leap - 1]
        if not dip and lost > kept:
            spiked[known[leap:fall]] = True
    return spiked
