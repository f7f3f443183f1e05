"""Point out what is probably a slip in a table, and would bias a fit without stopping it."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rstgam.cleaning.identifiers import match_key
from rstgam.cleaning.subtotals import subtotals
from rstgam.errors import name_some

STRAY = 6  # times the distance from the middle within which 95% of the locations lie
CODE = re.compile(r"-1|-?9+[78]?(\.9+)?|-?([1-9])\2{2,}")  # as -999, 99.9 and -666666666
FAR = 10  # times the range of all other values, at which any value is suspect
LARGEST_LOG = 30
SILENCE = 20  # cases that would be expected of a place before its lack of them is worth naming
ONES = 12  # counts of 1 that would hardly come without a 0


def missing_codes(column: pd.Series, covariate: bool) -> Iterator[str]:
    """A value beyond a wide gap at either end: the more it is like a code, the less gap it takes.

    Counts and exposures may truly be far apart, so there only codes of three digits or more count.
    """
    rows = column.dropna().to_numpy(float) if column.dtype.kind in "iuf" else np.empty(0)
    values = np.unique(rows)
    for ordered in (values, values[::-1]):
        for ends in range(min(3, len(values) // 2, len(values) - 2), 0, -1):  # up to three codes
            odd, rest = ordered[:ends], ordered[ends:]
            texts, gap, spread = [f"{v:.12g}" for v in odd], abs(rest[0] - odd[-1]), np.ptp(rest)
            lone = odd[-1] < 0 <= rest[0] and gap > 3 * spread / len(rest) and len(rest) > 5
            coded = all(map(CODE.fullmatch, texts)) and (covariate or odd.min() > 900)
            far = gap > (FAR if all(odd) else 3) * spread
            if far and not all(odd):  # a true 0 is seldom rare
                far = len(rest) > 20 and np.isin(rows, odd).mean() < 0.1
            if (coded and (gap > spread or lone)) or (
                covariate and (far or (coded and odd.min() > 9000))
            ):
                yield (
                    f"{column.name!r} is {' or '.join(texts)} in {column.isin(odd).sum():,} rows, "
                    f"far from its other values ({rest.min():.4g} to {rest.max():.4g}), which can "
                    "hide hotspots or make them. If that means unknown, make it NaN, or set "
                    f"--missing={' --missing='.join(texts)} (missing= in io.read_counts)."
                )
                break


def logged_exposure(name: str, totals: np.ndarray, sizes: np.ndarray) -> Iterator[str]:
    """A small exposure, with which the counts grow faster than its square.

    ``totals`` and ``sizes`` are the mean count and the mean exposure of each location.
    """
    if sizes.max() > LARGEST_LOG or not np.ptp(sizes) or not np.ptp(totals / sizes):
        return
    expected, logs = sizes * totals.sum() / sizes.sum(), np.log(sizes)
    logs -= np.average(logs, weights=expected)
    power = 1 + (totals - expected) @ logs / (expected @ logs**2)  # one Newton step from 1
    ranks = pd.DataFrame({"size": sizes, "rate": totals / sizes}).corr("spearman")
    named = re.search(r"(?<![a-z])(log|ln)", name, re.IGNORECASE)
    if power > 2 and (named or ranks.to_numpy()[0, 1] * np.sqrt(len(sizes)) > 3):
        yield (
            f"The exposure {name!r} looks logarithmic: it runs from {sizes.min():.3g} to "
            f"{sizes.max():.3g}, and the counts grow far faster than it does. Give the size "
            "itself, such as the population, or hotspots will be missed."
        )


def unexplained_zeros(totals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The cases expected at the others' pooled rate, for places with improbably none; else 0.

    Rates differ, so a place must expect several cases even at a rate that few others fall below.
    """
    expected = totals.sum() * sizes / np.maximum(sizes.sum() - sizes, 1e-300)
    telling = (totals > 0) & (sizes > 0)
    low = np.quantile(totals[telling] / expected[telling], 0.02) if telling.sum() >= 10 else 0
    return expected * ((totals == 0) & (expected >= SILENCE) & (low * expected >= SILENCE / 2))


def silent_places(locations: pd.Index, totals: np.ndarray, sizes: np.ndarray) -> Iterator[str]:
    """Large places with no case at all; ``totals`` and ``sizes`` are sums over their rows."""
    expected = pd.Series(unexplained_zeros(totals, sizes), locations).sort_values(ascending=False)
    if silent := [f"{name} (about {n:,.0f} expected)" for name, n in expected.items() if n]:
        yield (
            f"No case at all in {name_some(silent, 10)}. If a place did not report, leave it out: "
            "its zeros lower what is expected of its neighbours."
        )


def odd_locations(locations: pd.Index, points: np.ndarray) -> Iterator[str]:
    """One name in two spellings, or a stray coordinate."""
    if locations.inferred_type == "string":
        twins = locations[locations.map(match_key).duplicated(keep=False)]
        if len(twins):
            yield (
                f"Locations {name_some(map(repr, twins), 6)} differ only in spelling, and were "
                "fitted as separate places."
            )
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    far = distance > STRAY * np.quantile(distance, 0.95)
    if far.any():
        yield (
            f"Check the coordinates of {name_some(locations[far])}: far from all other locations."
        )


def absent_zeros(
    counts: np.ndarray, exposure: np.ndarray, locations: int, times: int
) -> Iterator[str]:
    """Not one zero, and either gaps or, at a single time, where no gap can show, many ones."""
    cells = locations * times
    absent, least = cells - len(counts), np.nanmin(counts)
    ones = times == 1 and ONES <= (counts == 1).sum() < len(counts) and not np.isnan(counts).any()
    shares = (counts <= exposure).all() and (counts == exposure).any()  # of few trials, near 1
    if least == 0 or not (absent or (ones and not shares)):
        return
    sign = f"{absent:,} of {cells:,} locations and times have no row" if absent else "many are 1"
    small = f" If all counts below {least:.0f} were left out, --absent 0-{least - 1:.0f} says so."
    yield (
        f"No count is 0, and {sign}. If the rows of zero were left out, hotspots will be missed: "
        'fill them in with --absent zero (absent="zero" in io.read_counts), and list every place '
        f"in --covariates or --areas.{small if least > 2 else ''}"
    )


def ignored_limits(table: pd.DataFrame, count: str, upper: str | None) -> Iterator[str]:
    """The readers' column of upper limits, if the fit was not told of it."""
    name = f"{count}_upper"
    if upper is None and name in table and not table[name].equals(table[count]):
        yield (
            f"If {name!r} holds the upper limits of masked counts, pass upper={name!r}. Without "
            "it, they are fitted as their lower limits."
        )


def summed_places(
    places: pd.Series, times: np.ndarray, counts: np.ndarray, exposure: np.ndarray | None
) -> Iterator[str]:
    """Subtotals among the locations, which are given in the table's own order."""
    sure, near = subtotals(places, times, counts, exposure)
    if sure or near:
        yield (
            f"Location {name_some(sure + near, 10)} is {'' if sure else 'nearly '}the sum of other "
            "locations, and was fitted as a place. If it is a total, such as a state among its "
            "counties, leave it out."
        )
