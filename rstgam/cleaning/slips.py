"""Point out what is probably a slip in a table, and would bias a fit without stopping it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rstgam.cleaning.identifiers import match_key
from rstgam.cleaning.subtotals import subtotals
from rstgam.errors import name_some
from rstgam.tables.settings import Columns

STRAY = 6  # times the distance from the middle within which 95% of the locations lie
ONES = 12  # counts of 1 that would hardly come without a 0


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


def ignored_limits(table: pd.DataFrame, columns: Columns) -> Iterator[str]:
    """The readers' column of upper limits, if the fit was not told of it."""
    name = f"{columns.count}_upper"
    if columns.upper is None and name in table and not table[name].equals(table[columns.count]):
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
