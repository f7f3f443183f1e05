"""From points to an outline, and from an outline to triangles.

Each step works in rounded coordinates of unit size, so the result does not depend on the units.
"""

from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree

from rstgam.errors import InputError, check_limit

DIGITS = 9
SMALLEST_ANGLE = np.radians(22)
CORNERS_PER_TRIANGLE = 0.4  # a boundary with more corners than this is simplified
DETAILED = 2_000  # corners, beyond which a boundary is made coarser before anything else
MARGIN = 0.3  # of an outline around points, in units of their spacing
SPARE_TRIANGLES = 300  # that a thin outline may take beyond the number asked for


def cover(points: np.ndarray, triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and about as many ``triangles`` over an outline that holds all of ``points``.

    Simplifying an outline can cut a point off, and a very thin outline needs a great many
    triangles. A wider margin mends both.
    """
    spots, margin = shapely.points(points), MARGIN
    while True:
        vertices, corners = triangulate(outline_of(points, margin), triangles)
        if len(corners) <= max(triangles + SPARE_TRIANGLES, 2 * triangles):
            tree = shapely.STRtree(shapely.polygons(vertices[corners]))
            if len(np.unique(tree.query(spots, "intersects")[0])) == len(points):
                return vertices, corners
        margin *= 1.5


def rectangle(points: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Two triangles over ``points`` that are too few for an outline, with the usual margin."""
    margin = MARGIN * spacing
    (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
    corners = [[west, south], [east, south], [east, north], [west, north]]
    return np.array(corners), np.array([[0, 1, 2], [0, 2, 3]])


def outline_of(points: np.ndarray, margin: float = MARGIN) -> shapely.Geometry:
    """A concave polygon that reaches about ``margin`` spacings beyond distinct ``points``."""
    origin, unit = points.min(axis=0), np.ptp(points, axis=0).max()
    scaled = np.unique(np.round((points - origin) / unit, DIGITS), axis=0)
    spots = shapely.points(scaled)
    cloud = shapely.multipoints(spots)
    _, gaps = shapely.STRtree(spots).query_nearest(
        spots, exclusive=True, all_matches=False, return_distance=True
    )
    spacing = np.sqrt(cloud.convex_hull.area / len(scaled))
    narrowest_bay = 2.2 * max(np.quantile(gaps, 0.99), spacing)
    ends = shapely.get_coordinates(shapely.delaunay_triangles(cloud, only_edges=True))
    edges = np.linalg.norm(ends[1::2] - ends[::2], axis=1)
    ratio = np.clip((narrowest_bay - edges.min()) / max(np.ptp(edges), 1e-12), 0, 1)
    hull = _fill_dents(shapely.concave_hull(cloud, ratio), 5 * spacing**2)
    outline = _grow(hull, margin * spacing)
    return shapely.transform(outline, lambda xy: xy * unit + origin)


def join_islands(geometry: shapely.Geometry, triangles: int) -> shapely.Geometry:
    """Tie each island to the nearest land by a strip, so that it shares the surface."""
    parts = np.array(_polygons(geometry, triangles), dtype=object)
    gaps = np.zeros((len(parts), len(parts)))
    for place, part in enumerate(parts):  # plus 1, since a gap of 0 would be no link
        gaps[place, :place] = shapely.distance(parts[:place], part) / np.sqrt(geometry.area) + 1
    lines = shapely.shortest_line(*parts[np.array(minimum_spanning_tree(gaps).nonzero())])
    width = np.sqrt(geometry.area / triangles) / 2
    return shapely.union_all([*parts, *shapely.buffer(lines, width, cap_style="square")])


def triangulate(geometry: shapely.Geometry, triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and triangles of a quality mesh of about ``triangles`` that covers ``geometry``."""
    if triangles < 1:
        raise InputError(f"A mesh needs at least one triangle, not {triangles}.")
    check_limit("triangles", triangles, "ask for fewer")
    region = shapely.MultiPolygon(_polygons(geometry, triangles))
    origin, unit = np.array(region.bounds[:2]), np.sqrt(region.area)
    region = shapely.transform(region, lambda xy: np.round((xy - origin) / unit, DIGITS))
    region = _simplify(shapely.normalize(region), max(CORNERS_PER_TRIANGLE * triangles, 12))
    sides = np.sqrt(region.area / triangles) * np.geomspace(1.3, 3.5, 24)
    meshes = [_refine(region, side) for side in sides]
    vertices, corners = min(meshes, key=lambda mesh: abs(len(mesh[1]) - triangles))
    return vertices * unit + origin, corners


def _polygons(geometry: shapely.Geometry, triangles: int) -> list[shapely.Polygon]:
    """The parts of a boundary or, if it has detail that no triangle can follow, of a cover."""
    if not isinstance(geometry, shapely.Geometry) or not geometry.area > 0:
        raise InputError("A boundary must be a shapely Polygon or MultiPolygon with some area.")
    if shapely.get_num_coordinates(geometry) > max(DETAILED, 10 * triangles):
        geometry = _coarse(geometry, np.sqrt(geometry.area / triangles) / 40)
    if not geometry.is_valid:
        raise InputError(f"The boundary is not valid: {shapely.is_valid_reason(geometry)}.")
    parts = shapely.get_parts(shapely.union_all(shapely.get_parts(geometry)))
    return [part for part in parts if isinstance(part, shapely.Polygon)]


def _coarse(region: shapely.Geometry, step: float) -> shapely.Geometry:
    """A cover of ``region`` within a few ``step``s of it, in time linear in its corners.

    However rough a shore is, it touches few cells of a grid. What those enclose is kept if it is
    land.
    """
    points = shapely.get_coordinates(
        shapely.segmentize(shapely.boundary(shapely.get_parts(region)), step)
    )
    cells = np.unique(np.round((points - points.min(axis=0)) / step) @ [1, 1j])
    shore = shapely.union_all(
        shapely.box(cells.real - 1, cells.imag - 1, cells.real + 1, cells.imag + 1)
    )
    shore = shapely.transform(shore, lambda xy: xy * step + points.min(axis=0))
    enclosed = shapely.get_parts(shore.envelope.difference(shore))
    land = enclosed[
        shapely.contains_xy(region, *shapely.get_coordinates(shapely.point_on_surface(enclosed)).T)
    ]
    return shapely.union_all([shore, *land]).buffer(step, join_style="mitre").simplify(0.9 * step)


def _fill_dents(hull: shapely.Polygon, largest: float) -> shapely.Geometry:
    """Cut off inward corners, smallest first, while each adds less than ``largest`` in area."""
    ring = shapely.get_coordinates(shapely.orient_polygons(hull))[:-1]
    while True:
        before, after = np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring
        added = (before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]) / 2
        added[added < 0] = np.inf
        if added.min() > largest:
            return hull.union(shapely.Polygon(ring).buffer(0))
        ring = np.delete(ring, np.argmin(added), axis=0)


def _grow(region: shapely.Geometry, margin: float) -> shapely.Geometry:
    """A simpler region that reaches about ``margin`` beyond ``region``; it may clip a corner."""
    return region.buffer(margin, join_style="mitre", mitre_limit=1.5).simplify(0.9 * margin)


def _simplify(region: shapely.Geometry, corners: float) -> shapely.Geometry:
    """The closest cover of ``region`` that has at most ``corners`` corners."""
    simple, margin = region, 0.001
    while shapely.get_num_coordinates(simple) > corners or not simple.covers(region):
        simple, margin = _grow(region, margin), margin * 1.3
    return simple


def _refine(region: shapely.Geometry, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Constrained Delaunay triangles, split until they are well shaped and about ``side`` long."""
    rings = shapely.get_rings(shapely.get_parts(region.segmentize(side)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    vertices, number = np.unique(np.round(points, DIGITS), axis=0, return_inverse=True)
    edges = np.column_stack([number.ravel()[:-1], number.ravel()[1:]])[ring[:-1] == ring[1:]]
    mesh: Any = cdt.Triangulation(  # its type stubs do not know that arrays are buffers
        cdt.VertexInsertionOrder.AS_PROVIDED, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    mesh.insert_vertices(vertices)
    mesh.insert_edges(np.ascontiguousarray(edges[edges[:, 0] != edges[:, 1]], dtype=np.uintc))
    outside = mesh.collect_outer_triangles_and_holes()
    for criterion, threshold in [
        (cdt.RefinementCriterion.LARGEST_AREA, 0.6 * side**2),
        (cdt.RefinementCriterion.SMALLEST_ANGLE, SMALLEST_ANGLE),
    ]:
        mesh.refine_triangles(100_000, criterion, threshold, outside, side / 10)
    mesh.finalize_triangulation(outside)
    found = mesh.vertices_array()
    return np.column_stack([found["x"], found["y"]]), mesh.triangles_array()["vertices"]
