"""Areas, barycentric coordinates, and the triangle that holds a point."""

import numpy as np

ON_THE_EDGE = 1e-9  # a barycentric coordinate this far below 0 is rounding error


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """Of triangles with these ``corners`` (t, 3, 2): positive if they run anticlockwise."""
    return _cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def barycentric(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Coordinates (m, 3) of ``points`` (m, 2), each in its triangle of ``corners`` (m, 3, 2)."""
    offsets = corners - points[:, None]
    opposite = _cross(np.roll(offsets, -1, axis=1), np.roll(offsets, -2, axis=1))
    return opposite / opposite.sum(axis=1, keepdims=True)


def holders(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each of ``points`` (m, 2), a triangle of ``corners`` (t, 3, 2) that holds it, or -1."""
    order, found = np.argsort(points[:, 0]), np.full(len(points), -1)
    x, y = points[order].T.copy()
    low, high = corners.min(axis=1), corners.max(axis=1)
    firsts, lasts = np.searchsorted(x, low[:, 0]), np.searchsorted(x, high[:, 0], "right")
    boxed = [
        order[first:last][(bottom <= y[first:last]) & (y[first:last] <= top)]
        for first, last, bottom, top in zip(firsts, lasts, low[:, 1], high[:, 1], strict=True)
    ]
    spot, holder = np.concatenate(boxed), np.repeat(np.arange(len(boxed)), list(map(len, boxed)))
    inside = (barycentric(corners[holder], points[spot]) >= -ON_THE_EDGE).all(axis=1)
    found[spot[inside]] = holder[inside]
    return found


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
