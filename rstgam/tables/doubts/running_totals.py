"""Tell running totals from new counts, which may rise steeply too."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from rstgam.tables.doubts.gaps import far_fewer
from rstgam.tables.doubts.rows import Doubt, Rows

RISES_PER_FALL = 10  # totals do fall, where they are corrected or begin again each year
NEVER = 500  # rises per fall, at which counts may be said never to fall
# The total of a steady count grows by 4/3 at its fourth time, and by 6/5 at its sixth.
STEEP, BRISK = 1.35, 1.22
# Bounds on the noise in new counts that never fall, as a multiple of Poisson's. A branching
# process has a quarter or more; a total has a third of its last step's share in it.
LEAST_NOISE, MOST_NOISE = 0.2, 3
ENOUGH = 100  # second differences: their median then passes a bound by chance once in 10^8
MEDIAN_SQUARE = 0.455  # of a standard normal


def running_totals(rows: Rows) -> Iterator[Doubt]:
    """Counts that hardly ever fall, although they grow too slowly for that beside their noise."""
    exact = rows.upper == rows.counts
    follows = (np.diff(rows.place) == 0) & (np.diff(rows.time) == 1) & exact[1:] & exact[:-1]
    later = np.flatnonzero(follows) + 1
    change = rows.counts[later] - rows.counts[later - 1]
    rises, falls = int(np.sum(change > 0)), int(np.sum(change < 0))
    if rises <= RISES_PER_FALL * falls:
        return
    if far_fewer(falls, _expected_falls(rows, later)) or (
        rises > NEVER * falls and _unlike_new_counts(rows, later)
    ):
        place = np.bincount(rows.place[later], change > 0).argmax()
        yield Doubt(
            rows.count,
            f"{rows.count!r} looks like a running total: it rises {rises:,} times and falls "
            f"{falls:,} times, and {rows.example(int(place))}.",
            "If it is one, set --cumulative (cumulative=True in io.read_counts).",
        )


def _expected_falls(rows: Rows, later: np.ndarray) -> float:
    """How often Poisson or binomial counts would fall, if they grew as these do.

    ``later`` are the rows that directly follow another. Each step is taken as normal, around the
    larger of its own rise and the usual one at its time, with a continuity correction.
    """
    later = later[rows.counts[later] + rows.counts[later - 1] > 0]
    before, after = rows.counts[later - 1], rows.counts[later]
    both = before + after
    usual = pd.Series((after - before) / both).groupby(rows.time[later]).transform("mean")
    rise = np.maximum(usual.to_numpy() * both, after - before).clip(0)
    variance = before * (1 - rows.shares[later - 1]) + after * (1 - rows.shares[later])
    return special.ndtr(-(rise + 0.5) / np.sqrt(variance.clip(1e-9))).sum()


def _unlike_new_counts(rows: Rows, later: np.ndarray) -> bool:
    """Whether counts too large to fall by Poisson's noise are too smooth, or too rough not to."""
    last = later[np.isin(later - 1, later)]
    last = last[(rows.counts[last - 2] > 0) & (rows.shares[last] < 1 / 2)]
    if len(last) < ENOUGH:
        return False
    first, middle, third = (rows.counts[last - lag].clip(1) for lag in (2, 1, 0))
    time = rows.time[last]
    growth = np.median((third / middle)[time == time.max()])
    # The second difference of the log counts, less what all places share, and its Poisson variance.
    curvature = pd.Series(np.log(first * third / middle**2))
    curvature -= curvature.groupby(time).transform("median")
    variance = 1 / first + 4 / middle + 1 / third
    noise = np.median(curvature**2 / variance) / MEDIAN_SQUARE
    return (growth < STEEP and noise < LEAST_NOISE) or (growth < BRISK and noise > MOST_NOISE)
