"""The report's small plots of observed against expected counts, as coordinates for its SVG.

A report may hold hundreds, which matplotlib would take minutes to draw.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.cli.display import times_of
from rstgam.io.cells import as_text

WIDTH, HEIGHT = 170, 36  # of the plotting area, in pixels


@dataclass(frozen=True)
class Sketch:
    """One plot: a bar for each observed count, and a stepped line through the expected ones."""

    bars: list[tuple[float, float, str]]  # left edge, height and class: past, before or since
    step: float
    expected: str  # an SVG path
    top: str
    first: str
    last: str


def sketches(fit: Fit, groups: list[list[object]], onsets: list[object]) -> list[Sketch]:
    """A sketch of the sum over each group of locations, on one time axis; none for one time."""
    if not groups or (fit.past is None and len(fit.data) == len(fit.locations)):
        return []
    by_time = fit.time_course(pd.Series([place for group in groups for place in group]))
    past, window = times_of(fit)
    times = pd.Index(past + window)
    by_time = by_time.assign(slot=times.get_indexer(pd.Index(by_time["time"].tolist()))).set_index(
        "location"
    )
    step, drawn = WIDTH / len(times), []
    for group, onset in zip(groups, onsets, strict=True):
        sums = by_time.loc[group].groupby("slot")[["observed", "expected", "past"]].sum(min_count=1)
        top = max(np.ceil(sums[["observed", "expected"]].max(axis=None)), 1)
        heights = sums[["observed", "expected"]] * HEIGHT / top
        began = times.get_loc(onset) if onset in times else 0
        kinds = np.select([sums["past"] > 0, sums.index < began], ["past", "before"], "since")
        bars = list(zip(step * sums.index, heights["observed"], kinds, strict=True))
        levels = (HEIGHT - heights["expected"]).dropna()
        line = "".join(
            f"{'L' if slot - 1 in levels else 'M'}{step * slot:.1f} {level:.1f}h{step:.1f}"
            for slot, level in zip(levels.index, levels, strict=True)
        )
        drawn.append(Sketch(bars, step, line, f"{top:,.0f}", as_text(times[0]), as_text(times[-1])))
    return drawn
