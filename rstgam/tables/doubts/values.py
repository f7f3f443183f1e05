"""Values that are not what they seem: codes for unknown, a logarithm, zeros for no report."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import name_rows
from rstgam.errors import name_some
from rstgam.tables.doubts.rows import Doubt, Rows

# As -1, 99.9 and -666666666, and the ends of the integer types.
CODE = re.compile(r"-1|-?9+[78]?(\.9+)?|-?([1-9])\2{2,}|-?(3276[78]|65535|214748364[78])")
NINES = re.compile(r"-?9{3,}(\.9+)?")  # which are hardly ever measured
ALL_NINES = [sign * (10.0**digits - 1) for digits in range(3, 13) for sign in (1, -1)]
FAR = 10  # times the range of all other values, at which any value is suspect
SEVERAL = 3  # places that would hardly share one odd value by chance
WIDE = 3  # times the range of the other values, or their mean spacing: a gap that sets one apart
FEW_VALUES, MANY_VALUES = 5, 20  # distinct ones: a scale such as -1 to 3, and a measurement
RARE = 0.1  # of the rows: a 0 that is truly measured is seldom rarer, if it stands apart
MANY_NINES, TWO_NINES = 9000, 90  # bounds just below the codes 9999 and 99
LARGEST_LOG = 30  # no population's logarithm is larger, even to base 2
LOG_NAME = re.compile(r"(?<![a-z])(log|ln)(?![a-z])|(?<![a-z])(log|ln)pop", re.IGNORECASE)
# Counts grow with the first power of a size, and with about the power log(size) of its logarithm.
STEEP_POWER = 3
CLEAR_SCORE = 4.5  # of a rank correlation: chance gives it once in 300,000
SILENCE = 20  # cases that would be expected of a place before its lack of them is worth naming
# Real reports always have some silent places. The fit depends on them where this share of the
# places, or less, would have had this share of the cases, or more.
MUCH_SILENCE = 0.1
LOW_RATE = 0.02  # the quantile of the places' rates that stands for the lowest plausible one
FEWEST_RATES = 10  # from which that quantile is taken
STRAY = 6  # times the distance from the middle within which 95% of the locations lie


def missing_codes(column: pd.Series, places: pd.Series, covariate: bool) -> Iterator[Doubt]:
    """Values that stand for "unknown"; ``places`` are the rows' locations."""
    if column.dtype.kind not in "iuf":
        return
    rows = column.to_numpy(float)
    values = np.unique(rows[~np.isnan(rows)])

    def shared(value: float) -> int:
        return places[rows == value].nunique()

    odd = {
        value
        for value in values[np.isin(values, ALL_NINES)]
        if shared(value) >= SEVERAL and _piles_up(rows, places, value)
    }
    for ends, rest in _ends(values):
        like_codes = all(_spelled_as(CODE, ends))  # otherwise their places play no part
        places_at_ends = [shared(value) for value in ends] if like_codes else []
        if covariate:
            found = _is_covariate_code(ends, rest, places_at_ends, np.mean(rows == 0))
        else:
            found = _is_size_code(ends, rest, places_at_ends)
        if found:
            odd.update(ends)
    if odd:
        texts, rest = [f"{value:.12g}" for value in sorted(odd)], np.setdiff1d(values, list(odd))
        yield Doubt(
            str(column.name),
            f"{column.name!r} is {' or '.join(texts)} in "
            f"{name_rows(column.index, np.isin(rows, list(odd)))}, which looks like a code beside "
            f"its other values ({rest.min():.4g} to {rest.max():.4g}).",
            "That can hide hotspots or make them. If it means unknown, make it NaN, or set "
            f"--missing={' --missing='.join(texts)} (missing= in io.read_counts).",
        )


def _is_covariate_code(
    ends: np.ndarray, rest: np.ndarray, places: list[int], share_of_zeros: float
) -> bool:
    """Whether a covariate's extreme values, which so many ``places`` have, are codes."""
    gap, spread = abs(rest[0] - ends[-1]), np.ptp(rest)
    only_negative = (
        ends[-1] < 0 <= rest[0] and gap > WIDE * spread / len(rest) and len(rest) > FEW_VALUES
    )
    if all(_spelled_as(CODE, ends)):
        nines = any(_spelled_as(NINES, ends))
        apart = gap > spread and (nines or gap > WIDE * spread or max(places) > 1)
        return apart or only_negative or (nines and ends.min() > MANY_NINES and places[0] > 1)
    if len(ends) == 1 and ends[0] == 0:
        return gap > WIDE * spread and len(rest) > MANY_VALUES and share_of_zeros < RARE
    return only_negative and gap > FAR * spread


def _is_size_code(ends: np.ndarray, rest: np.ndarray, places: list[int]) -> bool:
    """The same for a count or an exposure, which may truly lie far from the others."""
    gap, spread = abs(rest[0] - ends[-1]), np.ptp(rest)
    if gap <= spread or not all(_spelled_as(CODE, ends)):
        return False
    often = ends.min() > TWO_NINES and max(places) >= SEVERAL
    extreme = ends.min() > MANY_NINES or gap > FAR * spread
    return often or (extreme and any(_spelled_as(NINES, ends)))


def _spelled_as(pattern: re.Pattern[str], values: np.ndarray) -> list[bool]:
    return [bool(pattern.fullmatch(f"{value:.12g}")) for value in values]


def far_values(column: pd.Series) -> Iterator[str]:
    """Name a covariate's values that are no code, but lie so far out that they set its effect."""
    values = np.unique(column.dropna().to_numpy(float) if column.dtype.kind in "iuf" else [])
    for ends, rest in _ends(values):
        if ends.all() and abs(rest[0] - ends[-1]) > FAR * np.ptp(rest):
            yield (
                f"{column.name!r} is {' or '.join(f'{value:.12g}' for value in ends)} in "
                f"{name_rows(column.index, column.isin(ends).to_numpy())}, far from its other "
                f"values ({rest.min():.4g} to {rest.max():.4g}), so those rows decide its effect. "
                "Check them, or take its logarithm."
            )
            return


def logged_exposure(rows: Rows, name: str) -> Iterator[Doubt]:
    """A small exposure that is named as a logarithm, or that the counts outgrow by far."""
    if rows.exposure is None or not (known := rows.exposure > 0).any():
        return
    each = pd.DataFrame({"count": rows.upper, "size": rows.exposure})[known]
    counts, sizes = each.groupby(rows.place[known]).mean().to_numpy().T
    if sizes.max() > LARGEST_LOG or not np.ptp(sizes) or not np.ptp(counts / sizes):
        return
    expected, logs = sizes * counts.sum() / sizes.sum(), np.log(sizes)
    logs -= np.average(logs, weights=expected)
    power = 1 + (counts - expected) @ logs / (expected @ logs**2)  # one Newton step from 1
    ranks = pd.DataFrame({"size": sizes, "rate": counts / sizes}).corr("spearman")
    score = ranks.to_numpy()[0, 1] * np.sqrt(len(sizes))
    outgrown = power > STEEP_POWER and score > CLEAR_SCORE
    if outgrown or LOG_NAME.search(name):
        sign = "the counts grow far faster than it does" if outgrown else "its name says so"
        largest = name_rows(rows.labels, rows.exposure == np.nanmax(rows.exposure))
        yield Doubt(
            name,
            f"The exposure {name!r} looks logarithmic: it runs from {sizes.min():.3g} to only "
            f"{np.nanmax(rows.exposure):.3g} ({largest}), and {sign}.",
            "Give the size itself, such as the population, or hotspots will be missed.",
        )


def unexplained_zeros(totals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The cases expected at the others' pooled rate, for places with improbably none; else 0.

    Rates differ, so a place must expect several cases even at a rate that few others fall below.
    """
    expected = totals.sum() * sizes / np.maximum(sizes.sum() - sizes, 1e-300)
    telling = (totals > 0) & (sizes > 0)
    ratios = totals[telling] / expected[telling]
    low = np.quantile(ratios, LOW_RATE) if len(ratios) >= FEWEST_RATES else 0
    return expected * ((totals == 0) & (expected >= SILENCE) & (low * expected >= SILENCE / 2))


def silent_places(rows: Rows) -> Iterator[Doubt | str]:
    """Large places with no case at all: a doubt if the fit depends on them, and else a warning."""
    if rows.exposure is None:
        return
    totals = rows.totals(rows.upper)
    expected = unexplained_zeros(totals, rows.totals(np.nan_to_num(rows.exposure)))
    silent = np.argsort(-expected, kind="stable")[: np.count_nonzero(expected)]
    if not len(silent):
        return
    names = (f"{rows.locations[p]} (about {expected[p]:,.0f} expected)" for p in silent)
    cause = f"No case at all in {name_some(names, 10)}"
    remedy = (
        "If a place did not report, leave it out: its zeros lower what is expected of its "
        "neighbours."
    )
    if len(silent) / len(totals) <= MUCH_SILENCE <= expected.sum() / totals.sum():
        yield Doubt(rows.count, f"{cause}: {rows.example(silent[0])}.", remedy)
    else:
        yield f"{cause}. {remedy}"


def stray_points(locations: pd.Index, points: np.ndarray) -> Iterator[str]:
    """Name the locations that lie far from all others."""
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    far = distance > STRAY * np.quantile(distance, 0.95)
    if far.any():
        yield (
            f"Check the coordinates of {name_some(locations[far])}: far from all other locations."
        )


def _ends(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Up to three of the sorted ``values`` at either end, and the rest, both from that end."""
    for ordered in (values, values[::-1]):
        for number in range(min(3, len(values) // 2, len(values) - 2), 0, -1):
            yield ordered[:number], ordered[number:]


def _piles_up(rows: np.ndarray, places: pd.Series, value: float) -> bool:
    """Whether more places have ``value`` than have any other value within 5% of it."""
    near = np.isclose(rows, value, rtol=0.05) & (rows != value)
    return places[rows == value].nunique() > places[near].nunique() and (rows != value).any()
