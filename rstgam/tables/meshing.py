"""From points to an outline, and from an outline to triangles.

Each step works in rounded coordinates of unit size, so the result does not depend on the units.
"""

from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree

from rstgam.core.splines.triangles import holders
from rstgam.errors import InputError, check_limit

DIGITS = 9  # finer than any map, and coarser than the rounding error of a change of units

# Lengths in an outline are in units of the points' spacing: the root of the area for each point.
MARGIN = 0.3  # around the points: enough to hold them when the outline is simplified
WIDER = 1.5  # the factor on a margin that has failed
NARROWEST_BAY = 2.2  # a gap of about two spacings arises by chance, and is no bay
WIDE_GAP = 0.99  # the quantile of the gaps that is the spacing where points are sparse
LARGEST_DENT = 5  # in area: a dent that would hold so few points may be empty by chance

# A boundary's detail is of use only as far as the triangles can follow it.
CORNERS_PER_TRIANGLE = 0.4  # a boundary with more corners than this is simplified,
FEWEST_CORNERS = 12  # but never to fewer than these
FIRST_MARGIN, MARGIN_STEP = 0.001, 1.3  # of the covers that are tried, for a region of unit area
DETAILED = 2_000  # corners, beyond which a boundary is first made coarser on a grid, for speed,
DETAILED_PER_TRIANGLE = 10  # unless there are triangles enough
CELLS_PER_SIDE = 40  # of that grid, along a triangle: so fine that the mesh does not show it
SIMPLIFIED = 0.9  # the share of a margin that simplifying may take back, so that some is left
MITRE_LIMIT = 1.5  # in margins: a sharper corner is cut off, and does not grow into a spike

# The number of triangles cannot be set, so several lengths of side are tried.
SIDES = np.geomspace(1.3, 3.5, 24)  # over the root of a triangle's mean area
LARGEST_AREA = 0.6  # over a side's square; an equilateral triangle has 0.43
EDGES_PER_SIDE = 10  # no shorter edge is split, or a sharp corner would be split without end
SMALLEST_ANGLE = np.radians(22)  # about the largest at which Delaunay refinement is sure to end
MOST_VERTICES = 100_000  # that a refinement may add: far more than any mesh within the limits has
SPARE_TRIANGLES = 300  # that a thin outline, or a crowd, may take beyond the number asked for

# A triangle is crowded, and is split, if it holds more points than each of these:
CROWD = 15  # fewer may fall together by chance
CROWD_SHARE = 1 / 12  # of all the points, so that only a few spots are ever refined
CROWD_RATIO = 4  # times the average triangle's number
MOST_GRADINGS = 20  # rounds of splitting, each of which about halves a crowded triangle's side
SHORTEST_EDGE = 1e-3  # as a share of the map: a crowd that is smaller still counts as one spot


def unit_free(points: np.ndarray) -> np.ndarray:
    """The ``points`` moved and scaled into the unit square: the same numbers in any units."""
    return np.round((points - points.min(axis=0)) / np.ptp(points, axis=0).max(), DIGITS)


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
                return _graded(vertices, corners, points)
        margin *= WIDER


def _graded(
    vertices: np.ndarray, corners: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mesh with smaller triangles where the ``points`` crowd, as in a city amid farmland."""
    origin, unit = points.min(axis=0), np.ptp(points, axis=0).max()
    spots, scaled = unit_free(points), np.round((vertices - origin) / unit, DIGITS)
    most_points = max(CROWD, CROWD_SHARE * len(points), CROWD_RATIO * len(points) / len(corners))
    most_triangles = len(corners) + SPARE_TRIANGLES
    for _ in range(MOST_GRADINGS):
        holder = holders(scaled[corners], spots)
        crowded = np.flatnonzero(np.bincount(holder[holder >= 0]) > most_points)
        crowds = (spots[holder == triangle] for triangle in crowded)
        middles = [crowd.mean(axis=0) for crowd in crowds if np.ptp(crowd, 0).max() > SHORTEST_EDGE]
        if not middles or len(corners) > most_triangles:
            break
        edges = np.sort(corners[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
        edges, triangles_beside = np.unique(edges, axis=0, return_counts=True)
        more = np.vstack([scaled, middles])
        scaled, corners = _delaunay(more, edges[triangles_beside == 1], np.inf, SHORTEST_EDGE)
        vertices = scaled * unit + origin
    return vertices, corners


def rectangle(points: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Two triangles over ``points`` that are too few for an outline, with the usual margin."""
    margin = MARGIN * spacing
    (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
    corners = [[west, south], [east, south], [east, north], [west, north]]
    return np.array(corners), np.array([[0, 1, 2], [0, 2, 3]])


def outline_of(points: np.ndarray, margin: float = MARGIN) -> shapely.Geometry:
    """A concave polygon that reaches about ``margin`` spacings beyond distinct ``points``."""
    origin, unit = points.min(axis=0), np.ptp(points, axis=0).max()
    scaled = np.unique(unit_free(points), axis=0)
    spots = shapely.points(scaled)
    cloud = shapely.multipoints(spots)
    _, gaps = shapely.STRtree(spots).query_nearest(
        spots, exclusive=True, all_matches=False, return_distance=True
    )
    spacing = np.sqrt(cloud.convex_hull.area / len(scaled))
    narrowest_bay = NARROWEST_BAY * max(np.quantile(gaps, WIDE_GAP), spacing)

    # Shapely takes the longest edge of a hull as a ratio: 0 and 1 are Delaunay's extremes.
    ends = shapely.get_coordinates(shapely.delaunay_triangles(cloud, only_edges=True))
    edges = np.linalg.norm(ends[1::2] - ends[::2], axis=1)
    ratio = np.clip((narrowest_bay - edges.min()) / max(np.ptp(edges), 1e-12), 0, 1)
    hull = _fill_dents(shapely.concave_hull(cloud, ratio), LARGEST_DENT * spacing**2)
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
    most_corners = max(CORNERS_PER_TRIANGLE * triangles, FEWEST_CORNERS)
    region = _simplify(shapely.normalize(region), most_corners)
    sides = np.sqrt(region.area / triangles) * SIDES
    meshes = [_refine(region, side) for side in sides]
    vertices, corners = min(meshes, key=lambda mesh: abs(len(mesh[1]) - triangles))
    return vertices * unit + origin, corners


def _polygons(geometry: shapely.Geometry, triangles: int) -> list[shapely.Polygon]:
    """The parts of a boundary or, if it has detail that no triangle can follow, of a cover."""
    if not isinstance(geometry, shapely.Geometry) or not geometry.area > 0:
        raise InputError("A boundary must be a shapely Polygon or MultiPolygon with some area.")
    if shapely.get_num_coordinates(geometry) > max(DETAILED, DETAILED_PER_TRIANGLE * triangles):
        geometry = _coarse(geometry, np.sqrt(geometry.area / triangles) / CELLS_PER_SIDE)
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
    origin = points.min(axis=0)
    columns, rows = distinct_cells(np.round((points - origin) / step))[0].T
    shore = shapely.union_all(shapely.box(columns - 1, rows - 1, columns + 1, rows + 1))
    shore = shapely.transform(shore, lambda xy: xy * step + origin)
    enclosed = shapely.get_parts(shore.envelope.difference(shore))
    inner_points = shapely.get_coordinates(shapely.point_on_surface(enclosed))
    land = enclosed[shapely.contains_xy(region, *inner_points.T)]
    grown = shapely.union_all([shore, *land]).buffer(step, join_style="mitre")
    return grown.simplify(SIMPLIFIED * step)


def distinct_cells(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of ``cells`` (n, 2), and each row's place among them.

    NumPy sorts complex numbers in the same order as rows, and many times faster.
    """
    distinct, which = np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), which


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
    grown = region.buffer(margin, join_style="mitre", mitre_limit=MITRE_LIMIT)
    return grown.simplify(SIMPLIFIED * margin)


def _simplify(region: shapely.Geometry, corners: float) -> shapely.Geometry:
    """The closest cover of ``region`` that has at most ``corners`` corners."""
    simple, margin = region, FIRST_MARGIN
    while shapely.get_num_coordinates(simple) > corners or not simple.covers(region):
        simple, margin = _grow(region, margin), margin * MARGIN_STEP
    return simple


def _refine(region: shapely.Geometry, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Constrained Delaunay triangles, split until they are well shaped and about ``side`` long."""
    rings = shapely.get_rings(shapely.get_parts(region.segmentize(side)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    vertices, number = np.unique(np.round(points, DIGITS), axis=0, return_inverse=True)
    edges = np.column_stack([number.ravel()[:-1], number.ravel()[1:]])[ring[:-1] == ring[1:]]
    edges = edges[edges[:, 0] != edges[:, 1]]
    return _delaunay(vertices, edges, LARGEST_AREA * side**2, side / EDGES_PER_SIDE)


def _delaunay(
    vertices: np.ndarray, boundary: np.ndarray, largest_area: float, shortest_edge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Triangles within the ``boundary``'s edges, split until they are small and well shaped."""
    mesh: Any = cdt.Triangulation(  # its type stubs do not know that arrays are buffers
        cdt.VertexInsertionOrder.AS_PROVIDED, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    mesh.insert_vertices(vertices)
    mesh.insert_edges(np.ascontiguousarray(boundary, dtype=np.uintc))
    outside = mesh.collect_outer_triangles_and_holes()
    for criterion, threshold in [
        (cdt.RefinementCriterion.LARGEST_AREA, largest_area),
        (cdt.RefinementCriterion.SMALLEST_ANGLE, SMALLEST_ANGLE),
    ]:
        mesh.refine_triangles(MOST_VERTICES, criterion, threshold, outside, shortest_edge)
    mesh.finalize_triangulation(outside)
    found = mesh.vertices_array()
    return np.column_stack([found["x"], found["y"]]), mesh.triangles_array()["vertices"]
