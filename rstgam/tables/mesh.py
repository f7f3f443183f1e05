"""A triangulation of the study region."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from rstgam.core.splines.triangles import holders, signed_areas
from rstgam.errors import InputError, check_limit, name_some
from rstgam.tables import meshing
from rstgam.tables.territories import FEWEST_PLACES, territories

ON_THE_EDGE = 1e-7  # a point this close, as a share of the mesh's extent, counts as inside
FLAT = 1e-14  # a triangle's area over the squared extent: no more than rounding error
THIN = 1e-5  # points lie on a line if their spread across it is less than this share of that along
# The default mesh grows with the root of the number of points. Its penalty, and not its size,
# limits how rough a surface is, so the bounds only keep some detail and save time.
TRIANGLES_PER_ROOT, FEWEST_TRIANGLES, MOST_TRIANGLES = 3.5, 12, 600


class Mesh:
    """Triangles that cover a region, which may have holes and islands.

    Parameters
    ----------
    vertices : array of shape (v, 2)
        Coordinates. Vertices at the same point are merged.
    triangles : integer array of shape (t, 3)
        Row numbers in ``vertices``, from 0. Clockwise triangles are turned round.
    """

    def __init__(self, vertices: ArrayLike, triangles: ArrayLike) -> None:
        self.vertices = as_points(vertices, "mesh vertices")
        corners = _as_triangles(triangles, len(self.vertices))
        _, first, same = np.unique(self.vertices, axis=0, return_index=True, return_inverse=True)
        self.triangles = first[same.ravel()][corners]
        areas = signed_areas(self.vertices[self.triangles])
        flat = np.abs(areas) <= FLAT * self.extent**2
        if flat.any():
            raise InputError(
                f"Mesh triangles {name_some(np.flatnonzero(flat))} (counting from 0) are flat: "
                "their corners lie on one line."
            )
        self.triangles[areas < 0] = self.triangles[areas < 0, ::-1]
        self.areas = np.abs(areas)
        self._check_tiling()

    @classmethod
    def from_boundary(cls, geometry: shapely.Geometry, triangles: int = 200) -> "Mesh":
        """Cover a shapely polygon or multipolygon with about ``triangles`` triangles.

        Parameters
        ----------
        geometry : shapely geometry
            One with too many corners for that number is simplified outwards.
        triangles : int
        """
        return cls(*meshing.triangulate(geometry, triangles))

    @classmethod
    def around(
        cls,
        points: ArrayLike,
        triangles: int | None = None,
        boundary: shapely.Geometry | None = None,
    ) -> "Mesh":
        """Build a mesh that covers ``points`` and follows their concave outline.

        It is connected, unless groups of points lie further apart than they are across. Each
        group then gets the piece that it would get alone, and a stray point gets a small square.
        Without a ``boundary``, it has more and smaller triangles where many points crowd together.

        Parameters
        ----------
        points : array (n, 2)
        triangles : int, optional
            About how many; by default 3.5 times the root of n, and at most 600. A crowd may add
            some 300 more.
        boundary : shapely geometry, optional
            Cover this instead, with its islands joined on.
        """
        distinct = np.unique(as_points(points, "points"), axis=0)
        check_spread(distinct)
        if boundary is not None:
            triangles = _usual_triangles(distinct) if triangles is None else triangles
            return cls.from_boundary(meshing.join_islands(boundary, triangles), triangles)
        groups = territories(distinct)
        counts = np.array([_usual_triangles(group) for group in groups])
        if triangles is not None:  # shared out in the usual proportions
            counts = np.ceil(triangles * counts / counts.sum()).astype(int)
        if len(groups) == 1:
            return cls(*meshing.cover(distinct, int(counts[0])))
        spacing = np.ptp(groups[0], axis=0).max() / np.sqrt(len(groups[0]))
        vertices, corners = np.empty((0, 2)), []
        for group, count, gap in zip(groups, counts.tolist(), _gaps(groups), strict=True):
            if len(group) < FEWEST_PLACES or _on_a_line(group):
                own_vertices, own_corners = meshing.rectangle(group, min(spacing, gap))
            else:
                own_vertices, own_corners = meshing.cover(group, count)
            corners.append(own_corners + len(vertices))
            vertices = np.vstack([vertices, own_vertices])
        return cls(vertices, np.vstack(corners))

    def __repr__(self) -> str:
        return f"<Mesh of {len(self.triangles)} triangles on {len(self.vertices)} vertices>"

    @property
    def extent(self) -> float:
        """The longer side of the bounding box."""
        return float(np.ptp(self.vertices, axis=0).max())

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The region that the triangles cover."""
        return shapely.union_all(self._polygons)

    @cached_property
    def _polygons(self) -> np.ndarray:
        return shapely.polygons(self.vertices[self.triangles])

    def _check_tiling(self) -> None:
        """Triangles may share whole edges and corners, and nothing else."""
        bad = ~shapely.is_empty(shapely.coverage_invalid_edges(self._polygons))
        if bad.any():
            raise InputError(
                f"Mesh triangles {name_some(np.flatnonzero(bad))} (counting from 0) overlap, are "
                "listed twice, or have a corner in the middle of another's edge."
            )


def locate(mesh: Mesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's triangle, the nearest point of the mesh, and whether it is outside."""
    triangle = holders(mesh.vertices[mesh.triangles], points)
    stray = np.flatnonzero(triangle < 0)
    moved, outside = points.copy(), np.zeros(len(points), dtype=bool)
    if len(stray):
        spots = shapely.points(points[stray])
        triangle[stray] = shapely.STRtree(mesh._polygons).nearest(spots)
        paths = shapely.shortest_line(mesh._polygons[triangle[stray]], spots)
        moved[stray] = shapely.get_coordinates(paths)[::2]
        outside[stray] = shapely.length(paths) > ON_THE_EDGE * mesh.extent
    return triangle, moved, outside


def as_points(values: ArrayLike, what: str) -> np.ndarray:
    """Check and copy an array of finite (x, y) pairs."""
    try:
        points = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from error
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"The {what} must have two columns, not the shape {points.shape}.")
    bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if len(bad):
        raise InputError(f"The {what} are missing or infinite in rows {name_some(bad)}.")
    return points


def check_spread(points: np.ndarray) -> None:
    """A surface needs points that span the plane."""
    if not len(points) or not np.ptp(points, axis=0).any():
        raise InputError("All locations are at one point: check the coordinate columns.")
    if _on_a_line(points):
        raise InputError("All locations lie on one line: check the coordinate columns.")


def _on_a_line(points: np.ndarray) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[1] < THIN * spread[0])


def _gaps(groups: list[np.ndarray]) -> np.ndarray:
    """From each group's bounding box to the nearest other one."""
    corners = [[group.min(axis=0), group.max(axis=0)] for group in groups]
    boxes = shapely.envelope(shapely.multipoints(np.array(corners)))
    return np.sort(shapely.distance(boxes[:, None], boxes), axis=1)[:, 1]


def _usual_triangles(points: np.ndarray) -> int:
    return int(np.clip(TRIANGLES_PER_ROOT * np.sqrt(len(points)), FEWEST_TRIANGLES, MOST_TRIANGLES))


def _as_triangles(values: ArrayLike, vertices: int) -> np.ndarray:
    corners = np.asarray(values)
    if corners.ndim != 2 or corners.shape[1] != 3 or not len(corners):
        raise InputError(f"Mesh triangles must have three columns, not the shape {corners.shape}.")
    check_limit("triangles", len(corners), "use a coarser mesh")
    bad = np.flatnonzero(~np.isin(corners, np.arange(vertices)).all(axis=1))
    if len(bad):
        raise InputError(
            f"Mesh triangles {name_some(bad)} name a vertex that does not exist: vertices are "
            f"numbered 0 to {vertices - 1}. If your file counts from 1, subtract 1."
        )
    return corners.astype(np.intp)
