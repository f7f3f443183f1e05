"""The space of smooth piecewise polynomials over a mesh."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from rstgam.core.checks import as_array, as_floats, check_whole, refuse_rows
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.pieces import Pieces
from rstgam.core.splines import bernstein
from rstgam.core.splines.smoothness import InteriorEdges, smooth_basis
from rstgam.core.splines.triangles import barycentric, holders, signed_areas
from rstgam.errors import InputError, name_some


class SplineSpace:
    """Bivariate splines over a triangulation, in a basis that makes the roughness diagonal.

    The Bernstein coefficients that neighbouring triangles share are merged into *nodes*.

    Parameters
    ----------
    vertices : array (v, 2)
    triangles : integer array (t, 3)
        Rows of ``vertices``. ``rstgam.Mesh`` builds and checks both.
    degree, smoothness : int
        The paper's d and r.

    Attributes
    ----------
    nodes : integer array (t, polynomials per triangle)
    basis : array (nodes, dimension), the paper's Q2; ``basis[nodes]`` has orthonormal columns
    penalty : array (dimension,), the diagonal of Q2' P Q2. A spline's roughness E is
        ``penalty @ coefficients**2``. The splines that do not bend come first, with 0.
    piece_of_node, piece_of_spline : the connected piece of the mesh that each belongs to. Those
        splines that do not bend may reach over several.
    """

    def __init__(
        self, vertices: ArrayLike, triangles: ArrayLike, degree: int = 2, smoothness: int = 1
    ) -> None:
        check_whole("degree", degree, least=2)  # the roughness is made of second derivatives
        check_whole("smoothness", smoothness, least=0)
        if smoothness > degree:
            raise InputError(f"smoothness must be at most the degree, {degree}, not {smoothness}.")
        vertices = _points("vertices", vertices)
        triangles = _triangles(triangles, len(vertices))
        areas = signed_areas(vertices[triangles])
        refuse_rows(areas == 0, "triangles has one without area")
        triangles = np.where(areas[:, None] < 0, triangles[:, ::-1], triangles)
        self.corners, self.degree = vertices[triangles], degree
        edges, size = InteriorEdges.of(triangles), len(bernstein.exponents(degree))
        self.nodes = _merge_nodes(edges, degree, len(triangles) * size).reshape(-1, size)

        basis = smooth_basis(self.corners, edges, degree, smoothness)
        blocks = bernstein.roughness(self.corners, np.abs(areas), degree)
        # Congruent pieces of the mesh would share eigenvalues, and their eigenvectors would mix.
        # An irrational weight on each piece keeps them apart, and is divided out below.
        piece = _components(edges.triangles, len(triangles))
        weights = 1 + np.arange(piece.max() + 1) / np.pi
        blocks *= weights[piece, None, None]
        energy_times_basis = (blocks @ basis.reshape(len(blocks), size, -1)).reshape(basis.shape)
        self.penalty, rotation = linalg.eigh(basis.T @ energy_times_basis, driver="evd")
        self.penalty[: self._flat_dimension(edges, smoothness)] = 0
        self.basis = basis[np.unique(self.nodes, return_index=True)[1]] @ rotation
        self.piece_of_node = np.empty(len(self.basis), dtype=int)
        self.piece_of_node[self.nodes] = piece[:, None]
        self.piece_of_spline = self.piece_of_node[np.abs(self.basis).argmax(axis=0)]
        self.penalty /= weights[self.piece_of_spline]

    @property
    def dimension(self) -> int:
        """The number of free coefficients."""
        return len(self.penalty)

    def at(self, points: ArrayLike, triangle: np.ndarray | None = None) -> Factored:
        """The paper's B(u)' Q2, a row for each point. Its ``toarray()`` is the plain matrix.

        Parameters
        ----------
        points : array (m, 2)
        triangle : integer array (m,), optional
            The triangle of each point, if it is known.
        """
        points = _points("points", points)
        triangle = holders(self.corners, points) if triangle is None else triangle
        if (triangle < 0).any():
            raise InputError(
                f"Points {name_some(np.flatnonzero(triangle < 0))} are in no triangle."
            )
        values = bernstein.evaluate(barycentric(self.corners[triangle], points), self.degree)
        starts = np.arange(len(points) + 1, dtype=self.nodes.dtype) * values.shape[1]
        polynomials = sparse.csr_array(
            (values.ravel(), self.nodes[triangle].ravel(), starts), (len(points), len(self.basis))
        )
        return Factored(Pieces(polynomials), self.basis, np.empty((len(points), 0)))

    def to_bernstein(self, coefficients: np.ndarray) -> np.ndarray:
        """A spline's Bernstein coefficients by triangle, which do not depend on the basis.

        Parameters
        ----------
        coefficients : array (dimension,)
        """
        return (self.basis @ coefficients)[self.nodes]

    def from_bernstein(self, values: np.ndarray) -> np.ndarray:
        """The inverse of ``to_bernstein``.

        Parameters
        ----------
        values : array (t, polynomials per triangle)
        """
        return np.bincount(self.nodes.ravel(), values.ravel()) @ self.basis

    def _flat_dimension(self, edges: InteriorEdges, smoothness: int) -> int:
        """Planes on each connected piece or, if creases are allowed, piecewise planes."""
        count = len(self.nodes)
        if smoothness == 0:
            return int(_merge_nodes(edges, 1, 3 * count).max()) + 1
        pieces = int(_components(edges.triangles, count).max()) + 1
        return 3 * pieces  # a plane has a level and two slopes


def _points(name: str, values: ArrayLike) -> np.ndarray:
    points = as_floats(name, values)
    return as_array(name, points, (*points.shape[:1], 2))


def _triangles(values: ArrayLike, vertices: int) -> np.ndarray:
    corners = as_floats("triangles", values)
    if corners.shape[1:] != (3,) or not len(corners):
        raise InputError(f"triangles must have rows of 3 vertices, not the shape {corners.shape}.")
    unknown = ~np.isin(corners, np.arange(vertices))
    refuse_rows(unknown, f"triangles names a vertex that is not one of 0 to {vertices - 1}")
    return corners.astype(np.int64)


def _merge_nodes(edges: InteriorEdges, degree: int, count: int) -> np.ndarray:
    """Give one number to the coefficients that continuity makes equal."""
    on_edge = [np.array([0, first, degree - first]) for first in range(degree + 1)]
    pairs = [[edges.coefficient(side, powers, degree) for side in (0, 1)] for powers in on_edge]
    return _components(np.hstack(pairs).T, count)


def _components(pairs: np.ndarray, count: int) -> np.ndarray:
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(links, directed=False)[1]
