"""The space of smooth piecewise polynomials over a mesh."""

import copy
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from rstgam.limits import check_limit
from rstgam.splines import bernstein
from rstgam.splines.smoothness import InteriorEdges, smooth_basis
from rstgam.tables.mesh import Mesh, locate


class SplineSpace:
    """Splines of one degree and smoothness, in a basis that makes the roughness diagonal.

    The Bernstein coefficients that neighbouring triangles share are merged into *nodes*.
    A spline with ``coefficients`` has the values ``at(points) @ basis @ coefficients`` and the
    roughness ``sum(penalty * coefficients**2)``.

    Attributes
    ----------
    nodes : integer array (triangles, polynomials per triangle)
    basis : array (nodes, dimension); ``basis[nodes]`` has orthonormal columns
    penalty : array (dimension,), ascending, and exactly 0 for the splines that do not bend
    """

    def __init__(self, mesh: Mesh, degree: int, smoothness: int) -> None:
        self.mesh, self.degree = mesh, degree
        edges = InteriorEdges.of(mesh)
        size = len(bernstein.exponents(degree))
        _check_size(mesh, edges, degree, smoothness)
        self.nodes = _merge_nodes(edges, degree, len(mesh.triangles) * size).reshape(-1, size)

        basis = smooth_basis(mesh, edges, degree, smoothness)
        blocks = bernstein.roughness(mesh.vertices[mesh.triangles], mesh.areas, degree)
        bent = (blocks @ basis.reshape(len(blocks), size, -1)).reshape(basis.shape)
        self.penalty, rotation = linalg.eigh(basis.T @ bent, driver="evd")
        self.penalty[: self._flat_dimension(edges, smoothness)] = 0
        self.basis = basis[np.unique(self.nodes, return_index=True)[1]] @ rotation

    @property
    def dimension(self) -> int:
        """The number of free coefficients."""
        return len(self.penalty)

    def at(self, points: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The Bernstein polynomials at ``points``, a column a node, and which lie outside."""
        triangle, coordinates, outside = locate(self.mesh, points)
        values = bernstein.evaluate(coordinates, self.degree)
        starts = np.arange(len(points) + 1, dtype=self.nodes.dtype) * values.shape[1]
        shape = (len(points), len(self.basis))
        return sparse.csr_array(
            (values.ravel(), self.nodes[triangle].ravel(), starts), shape
        ), outside

    def to_bernstein(self, coefficients: np.ndarray) -> np.ndarray:
        """A spline's Bernstein coefficients by triangle, which do not depend on the basis."""
        return (self.basis @ coefficients)[self.nodes]

    def from_bernstein(self, values: np.ndarray) -> np.ndarray:
        """The inverse of ``to_bernstein``."""
        return np.bincount(self.nodes.ravel(), values.ravel()) @ self.basis

    def _flat_dimension(self, edges: InteriorEdges, smoothness: int) -> int:
        """Planes on each connected piece or, if creases are allowed, piecewise planes."""
        count = len(self.nodes)
        if smoothness == 0:
            return int(_merge_nodes(edges, 1, 3 * count).max()) + 1
        return 3 * (int(_components(edges.triangles, count).max()) + 1)


def spline_space(mesh: Mesh, degree: int, smoothness: int) -> SplineSpace:
    """The space over ``mesh``, built once however many fits use it."""
    key = mesh.vertices.tobytes(), mesh.triangles.tobytes()
    return _cached_space(_Keyed(key, mesh), degree, smoothness)


@dataclass(frozen=True)
class _Keyed:
    """A mesh that equals any other with the same vertices and triangles."""

    key: tuple[bytes, bytes]
    mesh: Mesh = field(compare=False)


@lru_cache(maxsize=4)
def _cached_space(keyed: _Keyed, degree: int, smoothness: int) -> SplineSpace:
    mesh = copy.copy(keyed.mesh)  # the caller may go on to change theirs
    mesh.vertices, mesh.triangles = mesh.vertices.copy(), mesh.triangles.copy()
    return SplineSpace(mesh, degree, smoothness)


def _merge_nodes(edges: InteriorEdges, degree: int, count: int) -> np.ndarray:
    """Give one number to the coefficients that continuity makes equal."""
    on_edge = [np.array([0, first, degree - first]) for first in range(degree + 1)]
    pairs = [[edges.coefficient(side, powers, degree) for side in (0, 1)] for powers in on_edge]
    return _components(np.hstack(pairs).T, count)


def _components(pairs: np.ndarray, count: int) -> np.ndarray:
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(links, directed=False)[1]


def _check_size(mesh: Mesh, edges: InteriorEdges, degree: int, smoothness: int) -> None:
    """Refuse by Schumaker's lower bound on the dimension, which needs no factorization."""

    def polynomials(order: int) -> int:
        return (order + 1) * (order + 2) // 2

    remedy = "use fewer triangles or a lower degree"
    triangles, shared = len(mesh.triangles), len(edges.triangles)
    check_limit("Bernstein coefficients", triangles * polynomials(degree), remedy)
    interior_vertices = max(shared - triangles + 1, 0)
    bound = (
        polynomials(degree)
        + shared * polynomials(degree - smoothness - 1)
        - interior_vertices * (polynomials(degree) - polynomials(smoothness))
    )
    check_limit("surface coefficients", bound, remedy)
