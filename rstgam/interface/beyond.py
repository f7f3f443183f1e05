"""How little is known beyond the data, in a covariate or on the map.

There the estimate stays at its value on the edge. The truth may go on as steeply as it does within
the data, up or down, so its standard deviation is that steepness times the distance.
"""

import math

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.interface.sandwich import Sandwich
from rstgam.tables.bases import Bases
from rstgam.tables.geography import project
from rstgam.tables.mesh import locate
from rstgam.tables.panel import read_points

MOST_TRIANGLES = 200  # a sample whose edges tell the surface's steepness


def beyond_curve(
    bases: Bases, sandwich: Sandwich, name: str, x: np.ndarray, reference: float | None = None
) -> np.ndarray:
    """The variance that a curve gains at ``x``, against any ``reference``: 0 within its range."""
    term = bases.curve_term(name)
    grid = term.grid()
    distances = np.nan_to_num(x - np.clip(x, grid[0], grid[-1]))
    if reference is not None:
        distances -= float(reference) - np.clip(float(reference), grid[0], grid[-1])
    slopes = np.diff(term.columns(pd.Series(grid)), axis=0) / np.diff(grid)[:, None]
    return distances**2 * sandwich.mean_square(slopes, bases.parts[name])


def beyond_mesh(bases: Bases, sandwich: Sandwich, points: np.ndarray) -> np.ndarray:
    """The variance that the surface gains at ``points``: 0 on the mesh."""
    geography = bases.geography
    flat = project(points, geography.centre)
    _, nearest, outside = locate(geography.flat, flat)
    if not outside.any():
        return np.zeros(len(points))
    space = geography.space
    triangles = np.arange(0, len(space.corners), math.ceil(len(space.corners) / MOST_TRIANGLES))
    corners = space.corners[triangles]
    starts, ends = corners.reshape(-1, 2), np.roll(corners, 1, axis=1).reshape(-1, 2)
    before, after = (space.at(at, triangles.repeat(3)).toarray() for at in (starts, ends))
    slopes = (after - before) / np.linalg.norm(ends - starts, axis=1)[:, None]
    # The squared gradient is the sum of the squared slopes in two directions.
    steepness = 2 * sandwich.mean_square(slopes, slice(space.dimension))
    return outside * np.sum((flat - nearest) ** 2, axis=1) * steepness


def beyond_data(bases: Bases, sandwich: Sandwich, table: pd.DataFrame) -> np.ndarray:
    """Both together, for each row of ``table``."""
    table = cells.plain(table, bases.columns.used)
    spots, which = np.unique(read_points(table, bases.columns), axis=0, return_inverse=True)
    variance = beyond_mesh(bases, sandwich, spots)[which.ravel()]
    for term in bases.terms:
        if term.kind == "curve":
            variance += beyond_curve(bases, sandwich, term.name, cells.numbers(table[term.name]))
    return variance
