"""Where the surface lives: the map projection, the mesh and the spline space over it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import shapely

from rstgam.core import Factored, SplineSpace
from rstgam.core.splines.smoothness import InteriorEdges
from rstgam.errors import DataWarning, InputError, check_limit, name_some
from rstgam.tables.mesh import Mesh, check_spread, locate
from rstgam.tables.meshing import unit_free
from rstgam.tables.panel import Panel
from rstgam.tables.settings import Settings

Region: TypeAlias = Mesh | shapely.Geometry | None  # what a user gives as the mesh
EARTH_RADIUS = 6371.0088  # km: the mean radius
BOUNDARY_STEPS = 1000  # in which a boundary's straight edges are followed when they curve


@dataclass(frozen=True)
class Geography:
    """A mesh in the user's coordinates, and the splines over its projection onto the plane."""

    mesh: Mesh
    centre: tuple[float, float] | None  # longitude and latitude; None if nothing is projected
    degree: int
    smoothness: int

    @classmethod
    def of(
        cls, panel: Panel, region: Region, lonlat: bool, settings: Settings, notes: list[Warning]
    ) -> tuple["Geography", Factored]:
        """Use the given mesh, or build one inside the given boundary or around the locations.

        Also returns the splines at the locations.
        """
        check_spread(panel.points)
        centre = _middle(panel.points) if lonlat else None
        if region is not None and not isinstance(region, Mesh | shapely.Geometry):
            raise InputError(
                f"mesh must be an rstgam.Mesh or a shapely polygon, not {type(region).__name__}."
            )
        if not isinstance(region, Mesh):
            region, centre = _build_mesh(panel.points, region, centre, notes)
        geography = cls(region, centre, settings.degree, settings.smoothness)
        splines, outside = geography.splines(panel.points)
        if outside.any():
            raise InputError(
                f"{outside.sum():,} of {len(outside):,} locations lie outside the mesh: "
                f"{name_some(panel.locations[outside], 10)}. Check their coordinates, and that "
                "the mesh or boundary is in the same units."
            )
        return geography, splines

    @cached_property
    def flat(self) -> Mesh:
        """The projected mesh."""
        if self.centre is None:
            return self.mesh
        return Mesh(project(self.mesh.vertices, self.centre), self.mesh.triangles)

    @cached_property
    def space(self) -> SplineSpace:
        """The splines over the projected mesh."""
        arrays = self.flat.vertices.tobytes(), self.flat.triangles.tobytes()
        return _shared_space(*arrays, self.degree, self.smoothness)

    def splines(self, points: np.ndarray) -> tuple[Factored, np.ndarray]:
        """The splines at the user's ``points``, and which of those lie outside the mesh."""
        triangle, nearest, outside = locate(self.flat, project(points, self.centre))
        if self.centre is not None and outside.any():
            # An edge that is straight in degrees is curved in the plane: inside either will do.
            outside[outside] = locate(self.mesh, points[outside])[2]
        return self.space.at(nearest, triangle), outside


def map_order(panel: Panel) -> np.ndarray:
    """The locations from west to east: an order that no label and no unit of length changes.

    Whatever breaks a tie or deals out random numbers should follow it. Locations at one point are
    in the order of their exposures, and then of their counts.
    """
    east, north = unit_free(panel.points).T
    exposure = np.add.reduceat(panel.exposure, panel.starts)
    counts = np.add.reduceat(panel.counts, panel.starts)
    return np.lexsort((counts, exposure, north, east))


@lru_cache(maxsize=4)
def _shared_space(points: bytes, corners: bytes, degree: int, smoothness: int) -> SplineSpace:
    """A mesh's space, built once however many fits use it.

    One that is too large is refused by Schumaker's lower bound on the dimension.
    """

    def polynomials(order: int) -> int:
        """The dimension of the polynomials of this degree in two variables."""
        return (order + 1) * (order + 2) // 2

    triangles = np.frombuffer(corners, np.intp).reshape(-1, 3)
    remedy = "use fewer triangles or a lower degree"
    check_limit("Bernstein coefficients", len(triangles) * polynomials(degree), remedy)
    interior_edges = len(InteriorEdges.of(triangles).triangles)
    interior_vertices = max(interior_edges - len(triangles) + 1, 0)  # by Euler's formula
    bound = (
        polynomials(degree)
        + interior_edges * polynomials(degree - smoothness - 1)
        - interior_vertices * (polynomials(degree) - polynomials(smoothness))
    )
    check_limit("surface coefficients", bound, remedy)
    return SplineSpace(np.frombuffer(points).reshape(-1, 2), triangles, degree, smoothness)


def _build_mesh(
    points: np.ndarray,
    boundary: shapely.Geometry | None,
    centre: tuple[float, float] | None,
    notes: list[Warning],
) -> tuple[Mesh, tuple[float, float] | None]:
    """A mesh in the user's coordinates, and the centre of the projection that it was built in."""
    if centre is None:
        return Mesh.around(points, boundary=boundary), None
    flat_points = project(points, centre)
    flat_boundary = None if boundary is None else _project_boundary(boundary, flat_points, centre)
    flat = Mesh.around(flat_points, boundary=flat_boundary)
    try:
        with np.errstate(invalid="ignore"):
            return Mesh(unproject(flat.vertices, centre), flat.triangles), centre
    except InputError:  # in degrees, the triangles fold over a pole or the far side of the globe
        message = (
            "The locations surround a pole or span too much of the globe for one projection, so "
            "the surface is smoothed in degrees of longitude and latitude, not in kilometres."
        )
        notes.append(DataWarning(message))
        return Mesh.around(points, boundary=boundary), None


def _project_boundary(
    boundary: shapely.Geometry, flat_points: np.ndarray, centre: tuple[float, float]
) -> shapely.Geometry:
    """Project its corners and, if that leaves a location out, the curves between them too."""
    flat = shapely.transform(boundary, lambda points: project(points, centre))
    if boundary.length and not shapely.intersects_xy(flat, flat_points).all():
        dense = boundary.segmentize(boundary.length / BOUNDARY_STEPS)
        return shapely.transform(dense, lambda points: project(points, centre))
    return flat


def project(points: np.ndarray, centre: tuple[float, float] | None) -> np.ndarray:
    """Degrees to kilometres, by Lambert's azimuthal equal-area projection about ``centre``."""
    if centre is None:
        return points
    east, north, up = (_unit_vectors(points) @ _frame(centre).T).T
    return EARTH_RADIUS * np.column_stack([east, north]) * np.sqrt(2 / (1 + up))[:, None]


def unproject(points: np.ndarray, centre: tuple[float, float] | None) -> np.ndarray:
    """The inverse of ``project``, with longitudes within 180 degrees of the centre's."""
    if centre is None:
        return points
    up = 1 - (points**2).sum(axis=1) / (2 * EARTH_RADIUS**2)
    level = points / EARTH_RADIUS * np.sqrt((1 + up) / 2)[:, None]
    return _degrees(np.column_stack([level, up]) @ _frame(centre), near=centre[0])


def _middle(points: np.ndarray) -> tuple[float, float]:
    """The longitude and latitude of the points' mean direction from the centre of the Earth."""
    mean = _unit_vectors(points).mean(axis=0, keepdims=True)
    longitude, latitude = _degrees(mean, near=np.sort(points[:, 0])[len(points) // 2])[0]
    return float(longitude), float(latitude)


def _unit_vectors(points: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as points of the unit sphere."""
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _degrees(vectors: np.ndarray, near: float) -> np.ndarray:
    """The inverse of ``_unit_vectors``, with longitudes within 180 degrees of ``near``."""
    x, y, z = vectors.T
    longitude = (np.degrees(np.arctan2(y, x)) - near + 180) % 360 - 180 + near
    return np.column_stack([longitude, np.degrees(np.arctan2(z, np.hypot(x, y)))])


def _frame(centre: tuple[float, float]) -> np.ndarray:
    """The directions east, north and up at ``centre``, as rows."""
    lon, lat = centre
    return _unit_vectors(np.array([[lon + 90, 0], [lon, lat + 90], [lon, lat]]))
