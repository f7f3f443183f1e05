"""The data of the paper's first study: counts over Ramsay's horseshoe, with planted outliers."""

from collections.abc import Callable
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam import InputError, Mesh

RADIUS, HALF_WIDTH, ARM = 0.5, 0.4, 3.0  # of the centre line's bend, the band and the straight arms
CENTRED_WITHIN = 0.005

CURVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "x1": lambda x: np.sin(2 * np.pi * x) / 2 - np.cos(np.pi * x),
    "x2": lambda x: 4 * ((x - 0.5) ** 2 - 1 / 12),
    "x3": lambda x: x - 0.5,
    "x4": lambda x: 0.1 * x,
}
COLUMNS: dict[str, Any] = {
    "count": "count",
    "location": "location",
    "time": "time",
    "coords": ("x", "y"),
    "smooth": tuple(CURVES),
}


def surface(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The true surface beta, which rises along the band."""
    along, across = _band_coordinates(x, y)
    return (along + across**2) / 2


def inside(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether each point lies in the horseshoe."""
    _, across = _band_coordinates(x, y)
    return np.hypot(np.maximum(x - ARM, 0), across) <= HALF_WIDTH


def boundary() -> shapely.Polygon:
    """A polygon that contains the horseshoe and is nowhere more than 0.001 outside it."""
    angles = np.linspace(np.pi / 2, 3 * np.pi / 2, 65)
    bend = RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    centre = shapely.LineString([(ARM, RADIUS), *bend, (ARM, -RADIUS)])
    return centre.buffer(HALF_WIDTH + 0.0005, quad_segs=32)


@cache
def mesh(triangles: int = 109) -> Mesh:
    """A mesh of about ``triangles`` over the whole horseshoe. The paper's has 109."""
    half_width = HALF_WIDTH + 0.001
    gap = RADIUS - half_width
    corners = [  # few corners, so that the triangles are of even size
        *_around_semicircle((0, 0), RADIUS + half_width, start=np.pi / 2, corners=7),
        *_around_semicircle((ARM, -RADIUS), half_width, start=-np.pi / 2, corners=4),
        (0, -gap),
        (0, gap),
        *_around_semicircle((ARM, RADIUS), half_width, start=-np.pi / 2, corners=4),
    ]
    return Mesh.from_boundary(shapely.Polygon(corners), triangles)


def simulate(
    seed: int,
    *,
    locations: int = 2000,
    times: int = 5,
    outliers: int = 50,
    shift: float = 30,
    noise: Callable[[np.random.Generator, np.ndarray], np.ndarray] = np.random.Generator.poisson,
) -> pd.DataFrame:
    """Draw one data set, with a row for each location and time.

    An outlier's mean is raised by ``shift`` at the first time, and by the same ratio afterwards.
    ``noise(generator, mean)`` draws the counts of one time.

    Returns
    -------
    DataFrame
        ``location``, ``time``, ``x``, ``y``, the uniform covariates ``x1`` to ``x3``,
        ``x4`` = log(1 + the location's earlier counts) and ``count``; then the truth:
        ``true_mean`` (with slack), ``true_surface``, ``true_slack``, ``true_x1`` to ``true_x4``.
    """
    check_sizes(locations, times, outliers, shift)
    generator = np.random.default_rng(seed)
    x, y = _draw_points(generator, locations)
    fixed = {name: _draw_centred(generator, locations, name) for name in ("x1", "x2", "x3")}
    beta = surface(x, y)
    first_mean = np.exp(beta + sum(CURVES[name](values) for name, values in fixed.items()))
    planted = generator.choice(locations, outliers, replace=False)
    slack = np.zeros(locations)
    slack[planted] = np.log1p(shift / first_mean[planted])

    days, earlier = [], np.zeros(locations)
    for time in range(1, times + 1):
        x4 = np.log1p(earlier)
        mean = first_mean * np.exp(CURVES["x4"](x4) + slack)
        count = noise(generator, mean)
        earlier = earlier + count
        where = {"location": np.arange(locations), "time": time, "x": x, "y": y}
        truth = {"true_mean": mean, "true_surface": beta, "true_slack": slack}
        days.append(pd.DataFrame({**where, **fixed, "x4": x4, "count": count, **truth}))
    table = pd.concat(days, ignore_index=True)
    for name, curve in CURVES.items():
        table[f"true_{name}"] = curve(table[name].to_numpy())
    return table


def check_sizes(locations: int, times: int, outliers: int, shift: float) -> None:
    """Refuse a scenario that cannot be simulated."""
    sizes = [("locations", locations, 1), ("times", times, 1), ("outliers", outliers, 0)]
    for name, value, least in sizes:
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    if outliers > locations:
        raise InputError(f"{outliers} outliers do not fit among {locations} locations.")
    if not 0 <= shift < np.inf:
        raise InputError(f"shift must be a number from 0 up, not {shift!r}.")


def _around_semicircle(
    centre: tuple[float, float], radius: float, start: float, corners: int
) -> np.ndarray:
    """The corners, anticlockwise, of a chain whose sides touch a semicircle from outside."""
    step = np.pi / corners
    angles = start + step * (np.arange(corners) + 0.5)
    return centre + radius / np.cos(step / 2) * np.column_stack([np.cos(angles), np.sin(angles)])


def _band_coordinates(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance along the centre line from the middle of the bend, and the distance across."""
    side = np.where(y > 0, 1, -1)
    along = np.where(x >= 0, side * (RADIUS * np.pi / 2 + x), RADIUS * np.arctan2(y, -x))
    return along, np.hypot(np.minimum(x, 0), y) - RADIUS


def _draw_points(generator: np.random.Generator, locations: int) -> np.ndarray:
    reach = RADIUS + HALF_WIDTH
    points = np.empty((0, 2))
    while len(points) < locations:
        drawn = generator.uniform((-reach, -reach), (ARM + HALF_WIDTH, reach), (locations, 2))
        points = np.vstack([points, drawn[inside(*drawn.T)]])
    return points[:locations].T


def _draw_centred(generator: np.random.Generator, locations: int, name: str) -> np.ndarray:
    """A uniform covariate over which its true curve averages nearly 0, as fitted curves do."""
    while True:
        values = generator.uniform(size=locations)
        if abs(CURVES[name](values).mean()) < CENTRED_WITHIN:
            return values
