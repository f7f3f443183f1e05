"""The report's small plots of observed against expected counts, as coordinates for its SVG.

A report may hold hundreds, which matplotlib would take minutes to draw.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.cli.display import times_of
from rstgam.io.cells import as_text

WIDTH, HEIGHT = 170, 36  # of the plotting area, in pixels


class Bar(NamedTuple):
    """An observed count, in pixels. Its ``period`` is "past", "before" the onset, or "since"."""

    left: float
    height: float
    period: str


@dataclass(frozen=True)
class Sketch:
    """One plot: a bar for each observed count, and a stepped line through the expected ones."""

    bars: list[Bar]
    step: float  # the width of one time, in pixels
    expected: str  # an SVG path
    top: str  # the count at the top of the axis
    first: str  # the times at its ends
    last: str


def sketches(fit: Fit, groups: list[list[object]], onsets: list[object]) -> list[Sketch]:
    """A sketch of the sum over each group of locations, on one time axis; none for one time."""
    if not groups or (fit.past is None and len(fit.data) == len(fit.locations)):
        return []
    counts = fit.time_course(pd.Series([place for group in groups for place in group]))
    past, window = times_of(fit)
    times = pd.Index(past + window)
    counts["slot"] = times.get_indexer(pd.Index(counts["time"].tolist()))
    counts = counts.set_index("location")
    return [
        _sketch(counts.loc[group], times, onset)
        for group, onset in zip(groups, onsets, strict=True)
    ]


def _sketch(counts: pd.DataFrame, times: pd.Index, onset: object) -> Sketch:
    """The sum of ``counts`` in each ``slot``, which is a position among ``times``."""
    sums = counts.groupby("slot")[["observed", "expected", "past"]].sum(min_count=1)
    top = max(np.ceil(sums[["observed", "expected"]].max(axis=None)), 1)
    heights, step = sums[["observed", "expected"]] * HEIGHT / top, WIDTH / len(times)
    onset_slot = times.get_loc(onset) if onset in times else 0
    periods = np.select([sums["past"] > 0, sums.index < onset_slot], ["past", "before"], "since")
    bars = list(map(Bar, step * sums.index, heights["observed"], periods))
    line = _stepped_line(heights["expected"].dropna(), step)
    return Sketch(bars, step, line, f"{top:,.0f}", as_text(times[0]), as_text(times[-1]))


def _stepped_line(heights: pd.Series, step: float) -> str:
    """An SVG path that is level over each slot, and is broken where a slot has no height."""
    path = ""
    for slot, height in zip(heights.index, heights, strict=True):
        line_or_move = "L" if slot - 1 in heights else "M"
        path += f"{line_or_move}{step * slot:.1f} {HEIGHT - height:.1f}h{step:.1f}"
    return path
