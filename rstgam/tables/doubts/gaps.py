"""Gaps that are no accident: rows of zero that were left out, and places that report less often."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from rstgam.errors import name_some
from rstgam.tables.doubts.rows import Doubt, Rows

CHANCE = 1e-5  # a sound table may be refused at most this often
FAR_FEWER = 5  # times fewer than expected: more than a model's misfit would explain
HIGHEST_CUTOFF = 20  # publishers leave out counts below 5, 10, 11, 16 or 20
STRAYS = 0.02  # the share of rows that may lie below a cutoff all the same, as corrections do
HIGH_SHARE = 0.25  # of the trials, above which binomial counts have far fewer zeros than Poisson's
FEWEST_SKIPPED = 4  # times that a place must lack before its rows can show a step
REPORTS_DUE = 1.5  # for each that is made: a place with a longer step may miss a third of them
SUMMED = 1.5  # the least ratio to the others' rate at which a count may hold several times' cases
SEVERAL = 3  # places with one high row each, which would hardly all have joined late


def far_fewer(observed: float, expected: float) -> bool:
    """Whether so few events, where so many are ``expected``, are neither chance nor misfit."""
    return FAR_FEWER * observed < expected and special.pdtr(observed, expected) < CHANCE


def absent_zeros(rows: Rows) -> Iterator[Doubt]:
    """The places with gaps have far fewer zeros, or small counts, than their other counts imply.

    At a single time no gap can show, and every place is looked at.
    """
    times = len(rows.periods)
    gaps = len(rows.locations) * times - len(rows.counts)
    used = (rows.lengths < times)[rows.place] | (times == 1)
    if not used.any() or rows.shares[used].mean() > HIGH_SHARE:
        return
    lower, length = rows.counts[used], rows.lengths[rows.place[used]]
    total = rows.totals(rows.upper)[rows.place[used]]
    exact = (rows.upper == rows.counts) & (rows.shares < 1 / 2)  # one trial or two imply no zero
    for cutoff in sorted({1, int(np.quantile(lower, STRAYS).clip(1, HIGHEST_CUTOFF))})[::-1]:
        # Given its place's total, a Poisson count is binomial. Any other noise adds small counts.
        expected = special.betainc((total - cutoff + 1).clip(0), cutoff, 1 - 1 / length).sum()
        if cutoff == 1:
            expected = max(expected, _fewest_zeros(rows.counts[used & exact]))
        observed = int(np.sum(lower < cutoff))
        if far_fewer(observed, expected) and (times == 1 or 2 * gaps > expected):
            yield _lacking_zeros(rows, gaps, cutoff, observed, expected)
            return


def longer_steps(rows: Rows) -> Iterator[Doubt]:
    """Places whose few rows are evenly spaced, as those of a weekly report in a daily table are."""
    times, lengths = len(rows.periods), rows.lengths
    if not ((lengths > 0) & (lengths <= times - FEWEST_SKIPPED)).any():
        return
    by_place = pd.Series(rows.time).groupby(rows.place)
    steps = by_place.diff().groupby(rows.place)
    places = pd.DataFrame({"rows": by_place.size(), "step": steps.min().fillna(times)})
    step, skipped = places["step"], times - places["rows"]
    # Its rows reach from one end of the table to the other, though a report may be missed.
    covered = (by_place.min() < step) & (by_place.max() + step >= times)
    regular = REPORTS_DUE * places["rows"] * step > times
    even = covered & regular & (step > 1) & (skipped >= FEWEST_SKIPPED)
    if even.all() or not even.any():
        return
    # Gaps at random, as often as the other places have them, must not explain so many.
    missing = skipped[~even].mean() / times
    even &= len(places) * times * missing**skipped < CHANCE
    if not even.any():
        return

    # Either their counts are those of several times, or there are too many such places for chance.
    ratio = _relative_rates(rows, even.index[even]).median()
    summed = ratio > max(SUMMED, step[even].median() / 2) and places["rows"][even].sum() >= 2
    summed &= (places["rows"][even] > 1).any() or even.sum() >= SEVERAL
    # The evidence: of all the ways to choose a place's times, only about ``times`` are even.
    patterns = np.log(special.comb(times, places["rows"][even]).clip(max=1e300) / times).sum()
    scattered = (skipped >= FEWEST_SKIPPED) & (steps.max() > 1)
    if summed or (patterns > -np.log(CHANCE) and 2 * even.sum() > scattered.sum()):
        first = even.idxmax()
        yield Doubt(
            str(rows.periods.name),
            f"Location {name_some(rows.locations[even.index[even]], 10)} has a count only once in "
            f"{step[first]:.0f} times, and the others more often: {rows.example(first)}.",
            "If each of those counts holds several times' cases, it makes a false hotspot. Add up "
            "every place's counts to the longer step, or give the times between a count of 0, as "
            '--absent zero does (absent="zero" in io.read_counts).',
        )


def _fewest_zeros(counts: np.ndarray) -> float:
    """Chao's lower bound on the zeros among mixed Poisson counts, less a standard error."""
    ones, twos = np.count_nonzero(counts == 1), np.count_nonzero(counts == 2)
    return (ones - np.sqrt(ones)) ** 2 / (2 * (twos + np.sqrt(twos) + 1))


def _lacking_zeros(rows: Rows, gaps: int, cutoff: int, observed: int, expected: float) -> Doubt:
    small, meaning = ("0", "zero") if cutoff == 1 else (f"below {cutoff}", f"0-{cutoff - 1}")
    place = int(np.where(rows.lengths > 0, rows.lengths, np.inf).argmin())
    shown = f"Of the rows of {rows.count!r}"
    if gaps:
        shown = (
            f"{gaps:,} of {gaps + len(rows.counts):,} locations and times have no row or no count "
            f"(only {rows.example(place)}). Of the rows at such places"
        )
    elif len(rows.periods) == 1:
        shown += f", many are 1 ({rows.example(rows.place[rows.counts == 1][0])}). Of them all"
    return Doubt(
        rows.count,
        f"{shown}, {observed or 'none'} are {small}, but the other counts imply "
        f"{expected:,.0f} or more.",
        f"If such counts were left out, hotspots will be missed: set --absent {meaning} "
        f'(absent="{meaning}" in io.read_counts), and list every place in --covariates or --areas. '
        'If an empty cell means 0, set --zero "". If the gaps are unknown, set --absent missing.',
    )


def _relative_rates(rows: Rows, places: pd.Index) -> pd.Series:
    """The counts of ``places``, over what the other places' rate at the same times would give."""
    sizes = np.ones(len(rows.counts)) if rows.exposure is None else np.nan_to_num(rows.exposure)
    others = ~np.isin(rows.place, places) & (sizes > 0)
    cases, people = (
        np.bincount(rows.time, values * others, len(rows.periods))
        for values in (rows.counts, sizes)
    )
    expected = rows.totals(sizes * (cases / np.where(people > 0, people, np.nan))[rows.time])
    observed = rows.totals(rows.counts)
    # Less two standard errors, so that a few cases at a small place are no evidence.
    return (pd.Series(observed - 2 * np.sqrt(observed)) / (expected + 1)).loc[places]
