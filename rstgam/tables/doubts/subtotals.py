"""Find the "places" that are really the sum of others, such as a state among its counties.

A match is weighed by its evidence: minus the log of the chance that it is an accident. The
thresholds are judgements, which the tests hold to published files and to tables with no total.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

MOST_LEVELS = 4  # of totals within totals: a nation matches its counties once its states are gone
LONGEST_CODE = 12  # characters; a longer identifier is a name
TELLING_ZEROS = 3  # a code that ends in so many zeros, as 01000 does, is itself a sign of a total
LARGEST_WEIGHT = 10_000  # of a time in a signature: whole numbers this small add up exactly
SAME_SIZE = 1e-7  # relative: the rounding in a sum of exposures

SURE = 10  # the evidence for a sum: an accident once in 20,000
SURE_ALONE = 16  # for a lone match among the places listed next to it, as a hotspot may be by luck
MOST_FROM_SIZE = 11  # the evidence in equal exposures, which are often round numbers
SEARCH = 2  # what the search costs without a telling code, beyond the log of the number of places
MANY_MEMBERS, FROM_MANY = 10, 4  # a real place is seldom as large as so many others together

# A place is nearly a sum if it has a few more cases than several others: those of no known place.
MOST_EXTRA, CLOSE, SEVERAL = 0.1, 0.02, 5
LARGE_EXPOSURE = 1e3  # of a row; smaller ones, such as trials, add up to another's by chance


@dataclass(frozen=True)
class Sums:
    """What is added up over all times, for each of some places or groups of places."""

    cases: np.ndarray
    # The cases under a random weight for each time. Series with one signature agree at every time.
    signature: np.ndarray
    size: np.ndarray  # the exposure; 0 if there is none

    def each(self, function: Callable[[np.ndarray], np.ndarray]) -> "Sums":
        """With ``function`` applied to each of the three."""
        return Sums(function(self.cases), function(self.signature), function(self.size))

    def running(self) -> "Sums":
        """The sums over the first 0, 1, 2, ... places."""
        return self.each(lambda values: np.append(0, values.cumsum()))

    def __getitem__(self, places: np.ndarray) -> "Sums":
        return self.each(lambda values: values[places])

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums(
            self.cases - other.cases, self.signature - other.signature, self.size - other.size
        )


class Candidates(NamedTuple):
    """Places that might be totals, each beside the group of others that it would be the sum of."""

    places: np.ndarray
    of_group: Sums
    members: np.ndarray  # how many places each group has
    telling: bool  # whether the groups were singled out before their counts were seen


def subtotals(
    places: pd.Series,
    times: pd.Series | np.ndarray | None,
    counts: np.ndarray,
    exposure: np.ndarray | None,
) -> tuple[list, list]:
    """The locations that surely are sums of others, and those that only nearly are.

    A sum is sought in all other places, in those whose codes begin alike (01000 for 01001 and
    01003), and in those that are listed right before or after it.
    """
    place, names = pd.factorize(places)
    time = np.zeros_like(place) if times is None else pd.factorize(times)[0]
    counts, periods = np.nan_to_num(counts), time.max() + 1
    sizes = np.zeros(len(place)) if exposure is None else np.nan_to_num(exposure)
    weights = np.random.default_rng(0).integers(1, LARGEST_WEIGHT, periods)[time]
    sums = Sums(counts, counts * weights, sizes).each(lambda rows: np.bincount(place, rows))
    # Two Poisson counts of mean m are equal with a chance of about 1 / sqrt(1 + 4 pi m).
    in_counts = np.bincount(place, np.log1p(4 * np.pi * counts) / 2)
    codes = np.array([str(name) for name in names.tolist()])
    sure, near = np.zeros(len(names), dtype=bool), np.zeros(len(names), dtype=bool)
    for _ in range(MOST_LEVELS):
        left = np.flatnonzero(~sure)
        for candidates in (*_by_code(codes[left], sums[left]), *_by_position(sums[left])):
            who = left[candidates.places]
            sure[who] |= _surely(sums[who], candidates, in_counts[who], len(names))
            near[who] |= _nearly(sums[who], candidates, periods)
        remaining = np.count_nonzero(~sure)
        if remaining == len(left) or remaining < 3:  # a total needs two members
            break
    return names[sure].tolist(), names[near & ~sure].tolist()


def _compared(own: Sums, group: Sums) -> tuple[Sums, np.ndarray, np.ndarray]:
    """The relative differences, where both have an exposure, and where that is the same."""

    def relative(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return np.abs(ours - theirs) / np.maximum(ours, 1e-9)

    misfit = Sums(
        relative(own.cases, group.cases),
        relative(own.signature, group.signature),
        relative(own.size, group.size),
    )
    sized = (own.size > 0) & (group.size > 0)
    return misfit, sized, sized & (misfit.size < SAME_SIZE)


def _surely(own: Sums, candidates: Candidates, in_counts: np.ndarray, places: int) -> np.ndarray:
    """Which candidates equal their group beyond chance; ``in_counts`` is their counts' evidence."""
    misfit, sized, same_size = _compared(own, candidates.of_group)
    members = candidates.members
    evidence = in_counts + np.where(same_size, np.log1p(own.size).clip(max=MOST_FROM_SIZE), 0)
    if not candidates.telling:
        evidence -= np.log(places) + SEARCH - np.where(members >= MANY_MEMBERS, FROM_MANY, 0)
    same_counts = (misfit.cases == 0) & (misfit.signature == 0)
    exact = (members > 1) & same_counts & (same_size | ~sized) & (evidence > SURE)
    if candidates.telling:
        return exact | (same_size & (members > 2))
    return exact if exact.sum() > 1 else exact & (evidence > SURE_ALONE)


def _nearly(own: Sums, candidates: Candidates, periods: int) -> np.ndarray:
    """Which candidates may be totals that also hold some cases of no place."""
    group, members = candidates.of_group, candidates.members
    misfit, sized, same_size = _compared(own, group)
    extra = (own.cases > 0) & (own.cases >= group.cases) & (misfit.cases < MOST_EXTRA)
    extra &= members >= SEVERAL
    if candidates.telling:
        in_counts = np.maximum(misfit.cases, misfit.signature)
        return extra & (np.where(sized, misfit.size, in_counts) < CLOSE)
    listed = extra & same_size & (group.size > LARGE_EXPOSURE * members * periods)
    return listed & (listed.sum() > 1)  # one large city may match by chance


def _by_code(codes: np.ndarray, sums: Sums) -> Iterator[Candidates]:
    """Each place beside all the others, and then beside those whose codes begin as its own does."""
    everyone = np.arange(len(codes))
    others = sums.each(lambda values: values.sum() - values)
    yield Candidates(everyone, others, np.full(len(codes), len(codes) - 1), telling=True)
    lengths = np.char.str_len(codes)
    zeros = lengths - np.char.str_len(np.char.rstrip(codes, "0"))
    for length in np.unique(lengths[lengths <= LONGEST_CODE]):
        level = np.flatnonzero(lengths == length)
        level = level[np.argsort(codes[level])]
        running = sums[level].running()
        for cut in range(min(length, zeros[level].max() + 1)):  # the zeros that stand for any digit
            who = everyone[lengths < length] if cut == 0 else level[zeros[level] >= cut]
            stems = codes[who].astype(f"U{length - cut}")
            first = np.searchsorted(codes[level], stems)
            last = np.searchsorted(codes[level], np.char.add(stems, "\uffff"))
            group, members = running[last] - running[first], last - first
            if cut > 0:  # 01000 is itself among the codes that begin with 01
                group, members = group - sums[who], members - 1
            yield Candidates(who, group, members, telling=cut >= TELLING_ZEROS)


def _by_position(sums: Sums) -> Iterator[Candidates]:
    """Each place beside as many of those after it, and then before it, as would add up to it."""
    places = len(sums.cases)
    measure, tolerance = (sums.size, SAME_SIZE) if sums.size.all() else (sums.signature, 0)
    after = np.arange(1, places + 1)
    for order in (np.arange(places), np.arange(places)[::-1]):
        measured = np.append(0, measure[order].cumsum())
        last = np.searchsorted(measured, measured[after] + measure[order] * (1 - tolerance))
        last = last.clip(1, places)
        running, members, signature = sums[order].running(), last - after, sums.signature[order]
        constant = np.roll(signature, -1) * members == signature  # as 6 is three times 2
        group = running[last] - running[after]
        yield Candidates(order, group, np.where(constant, 0, members), telling=False)
