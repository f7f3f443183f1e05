"""The data of the paper's first study: counts over Ramsay's horseshoe, with planted outliers."""

from collections.abc import Callable, Iterable
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from rstgam import InputError, Mesh
from rstgam.errors import name_some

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
    surface: Callable[[np.ndarray, np.ndarray], ArrayLike] = surface,
    term: Callable[[np.random.Generator, pd.DataFrame], ArrayLike] | None = None,
    outlier_places: Callable[[pd.DataFrame], ArrayLike] | ArrayLike | None = None,
    outlier_times: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Draw one data set, with a row for each location and time.

    An outlier's mean is raised by ``shift`` at the first time, and by the same ratio afterwards.
    One seed gives the same locations and fixed covariates, whatever the design.

    Parameters
    ----------
    noise : ``noise(generator, mean) -> counts``
        Draws the counts of one time.
    surface : ``surface(x, y) -> values``
        The true surface. The default is the paper's.
    term : ``term(generator, rows) -> values``
        A further term in each row's log mean, such as a random field or a trend. ``rows`` has
        ``location``, ``time``, ``x``, ``y`` and ``x1`` to ``x3``, by time and then by location.
    outlier_places : list, or ``outlier_places(places) -> list``
        The outliers, as locations' numbers or as a mask, instead of so many at random. ``places``
        has a row for each location, with ``x``, ``y`` and ``x1`` to ``x3``.
    outlier_times : list of int
        The times, from 1 up, at which the outliers' ratio applies. The default is all.

    Returns
    -------
    DataFrame
        ``location``, ``time``, ``x``, ``y``, the uniform covariates ``x1`` to ``x3``,
        ``x4`` = log(1 + the location's earlier counts) and ``count``; then the truth:
        ``true_mean`` (with slack), ``true_surface``, ``true_slack``, ``true_x1`` to ``true_x4``
        and, with a ``term``, ``true_term``.
    """
    at_random = outliers if outlier_places is None else min(outliers, locations)
    check_sizes(locations, times, at_random, shift)
    every_time = range(1, times + 1)
    raised_at = _among(every_time if outlier_times is None else outlier_times, every_time, "times")
    generator = np.random.default_rng(seed)
    x, y = _draw_points(generator, locations)
    fixed = {name: _draw_centred(generator, locations, name) for name in ("x1", "x2", "x3")}
    places = pd.DataFrame({"x": x, "y": y, **fixed}).rename_axis("location")
    table = pd.concat(dict.fromkeys(every_time, places), names=["time"]).swaplevel().reset_index()

    beta = _finite(surface(x, y), locations, "surface")
    # The term has a generator of its own, so that its draws move no others.
    further = term(generator.spawn(1)[0], table.copy()) if term else 0
    further = _finite(further, len(table), "term").reshape(times, locations)
    usual = np.exp(beta + sum(CURVES[name](values) for name, values in fixed.items()) + further)
    planted = generator.choice(locations, at_random, replace=False)
    if outlier_places is not None:
        chosen = outlier_places(places) if callable(outlier_places) else outlier_places
        planted = _among(chosen, range(locations), "places")
    slack = np.zeros((times, locations))
    slack[np.ix_(raised_at - 1, planted)] = np.log1p(shift / usual[0, planted])

    days, earlier = [], np.zeros(locations)
    for usual_now, slack_now in zip(usual, slack, strict=True):
        x4 = np.log1p(earlier)
        mean = usual_now * np.exp(CURVES["x4"](x4) + slack_now)
        count = noise(generator, mean)
        earlier = earlier + count
        truth = {"true_mean": mean, "true_surface": beta, "true_slack": slack_now}
        days.append(pd.DataFrame({"x4": x4, "count": count, **truth}))
    table = table.join(pd.concat(days, ignore_index=True))
    for name, curve in CURVES.items():
        table[f"true_{name}"] = curve(table[name].to_numpy())
    return table.assign(true_term=further.ravel()) if term else table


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


def _finite(values: ArrayLike, size: int, name: str) -> np.ndarray:
    """What the user's function ``name`` returned, as ``size`` numbers."""
    numbers = np.asarray(values, dtype=float)
    if numbers.shape not in [(), (size,)]:
        raise InputError(f"{name} must give {size:,} numbers, not the shape {numbers.shape}.")
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} gave a value that is not finite.")
    return np.broadcast_to(numbers, size)


def _among(chosen: Any, possible: range, what: str) -> np.ndarray:
    """The outliers' places or times, from a list of them or from a mask over the ``possible``."""
    given = np.array(list(chosen) if isinstance(chosen, Iterable) else [chosen])
    if given.dtype == bool and len(given) == len(possible):
        return np.array(possible)[given]
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not np.isin(given, possible).all():
        raise InputError(
            f"outlier_{what} must be whole numbers from {possible[0]} to {possible[-1]}, or True "
            f"or False for each of those, not {name_some(given)}."
        )
    return given.astype(int)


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
