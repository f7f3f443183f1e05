"""Find the "places" that are really the sum of others, such as a state among its counties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

Group = tuple[np.ndarray, np.ndarray, np.ndarray, bool]  # places, sums, members, a telling code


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
    counts, sizes = np.nan_to_num(counts), np.zeros(len(place)) if exposure is None else exposure
    # Two series of counts with the same total under random weights are the same at every time.
    periods = time.max() + 1
    weights = np.random.default_rng(0).integers(1, 10_000, periods)[time]
    sums = np.column_stack(
        [np.bincount(place, part) for part in (counts, counts * weights, np.nan_to_num(sizes))]
    )
    surprise = np.bincount(place, np.log1p(4 * np.pi * counts) / 2)  # -log P(a chance match)
    codes = np.array([str(name) for name in names.tolist()])
    sure, near = np.zeros((2, len(names)), dtype=bool)
    for _ in range(4):  # a nation matches its counties once its states are gone
        left = np.flatnonzero(~sure)
        for who, theirs, members, telling in (
            *_by_code(codes[left], sums[left]),
            *_by_position(sums[left]),
        ):
            who = left[who]
            misfit = np.abs(sums[who] - theirs) / np.maximum(sums[who], 1e-9)
            sized = (sums[who, 2] > 0) & (theirs[:, 2] > 0)
            same_counts, same_size = (misfit[:, :2] == 0).all(axis=1), sized & (misfit[:, 2] < 1e-7)
            evidence = surprise[who] + same_size * np.log1p(sums[who, 2]).clip(max=11)
            evidence -= 0 if telling else np.log(len(names)) + 2 - 4 * (members >= 10)
            exact = same_counts & (same_size | ~sized) & (evidence > 10)
            # A lone match among the places listed next to it may be a hotspot's bad luck.
            exact &= telling or np.sum(exact & (members > 1)) > 1 or evidence > 16
            sure[who] |= (members > 1) & (exact | (telling & same_size & (members > 2)))
            # A total may hold some cases of no place. One large city may match by chance.
            extra = (sums[who, 0] > 0) & (sums[who, 0] >= theirs[:, 0]) & (misfit[:, 0] < 0.1)
            close = extra & np.where(sized, misfit[:, 2] < 0.02, misfit[:, :2].max(axis=1) < 0.02)
            listed = extra & same_size & (members > 4) & (theirs[:, 2] > 1e3 * members * periods)
            near[who] |= (close & (members > 4)) if telling else listed & (listed.sum() > 1)
        if sure.sum() == len(names) - len(left) or sure.sum() > len(names) - 3:
            break
    return names[sure].tolist(), names[near & ~sure].tolist()


def _by_code(codes: np.ndarray, sums: np.ndarray) -> Iterator[Group]:
    everyone = np.arange(len(codes))
    yield everyone, sums.sum(axis=0) - sums, np.full(len(codes), len(codes) - 1), True
    lengths = np.char.str_len(codes)
    zeros = lengths - np.char.str_len(np.char.rstrip(codes, "0"))
    for length in np.unique(lengths[lengths <= 12]):
        level = np.flatnonzero(lengths == length)
        level = level[np.argsort(codes[level])]
        running = _running(sums[level])
        for cut in range(min(length, zeros[level].max() + 1)):  # the zeros that stand for any digit
            who = everyone[lengths < length] if cut == 0 else level[zeros[level] >= cut]
            stems = codes[who].astype(f"U{length - cut}")
            first, last = (
                np.searchsorted(codes[level], np.char.add(stems, end)) for end in ("", "\uffff")
            )
            yield (
                who,
                running[last] - running[first] - (cut > 0) * sums[who],
                last - first - (cut > 0),
                cut > 2,
            )


def _by_position(sums: np.ndarray) -> Iterator[Group]:
    column = 2 if sums[:, 2].all() else 1
    for order in (np.arange(len(sums)), np.arange(len(sums))[::-1]):
        running = _running(sums[order])
        reach = running[1:, column] + sums[order, column] * (1 - 1e-7 * (column == 2))
        last = np.searchsorted(running[:, column], reach).clip(1, len(sums))
        members = last - np.arange(1, len(sums) + 1)
        varied = np.roll(sums[order, 1], -1) * members != sums[order, 1]  # not k times a constant
        yield order, running[last] - running[1:], members * varied, False


def _running(sums: np.ndarray) -> np.ndarray:
    return np.vstack([np.zeros(3), sums.cumsum(axis=0)])
