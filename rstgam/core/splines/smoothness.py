"""The conditions that join polynomials across edges, and a basis that satisfies them."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from rstgam.core.splines import bernstein
from rstgam.core.splines.triangles import barycentric

RANK_TOLERANCE = 1e-9  # the conditions have length 1, so a smaller pivot is rounding error
LEAF_COEFFICIENTS = 100  # a part of the mesh this small is quicker factorized than halved again


@dataclass(frozen=True)
class InteriorEdges:
    """Edges that two triangles share.

    ``triangles`` (e, 2) are the two sides. ``corners`` (e, 2, 3) gives, for each side, the
    position in that triangle of the corner off the edge and then of the edge's two ends.
    """

    triangles: np.ndarray
    corners: np.ndarray

    @classmethod
    def of(cls, triangles: np.ndarray) -> "InteriorEdges":
        """Pair up the half-edges of ``triangles`` (t, 3)."""
        ends = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        order = np.lexsort(ends.T)
        twins = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
        sides, off_edge = np.divmod(np.column_stack([order[twins], order[twins + 1]]), 3)
        # Both triangles run anticlockwise, so they pass along the edge in opposite directions.
        return cls(sides, (off_edge[:, :, None] + np.array([[0, 1, 2], [0, 2, 1]])) % 3)

    def coefficient(self, side: int, powers: np.ndarray, degree: int) -> np.ndarray:
        """Global number of the coefficient with ``powers`` (off the edge, first end, second)."""
        local = powers[np.argsort(self.corners[:, side], axis=1)]
        size = len(bernstein.exponents(degree))
        return self.triangles[:, side] * size + bernstein.position(local, degree)


def conditions(
    corners: np.ndarray, edges: InteriorEdges, degree: int, smoothness: int
) -> sparse.csr_array:
    """The paper's matrix Psi: a spline is C^r exactly when Psi @ coefficients = 0.

    Row k belongs to edge k modulo the number of edges (Lai and Schumaker 2007, theorem 2.28).
    """
    points = corners[edges.triangles[:, :, None], edges.corners]
    across = barycentric(points[:, 0], points[:, 1, 0])
    count = len(across)
    width = len(corners) * len(bernstein.exponents(degree))
    blocks = []
    for order in range(smoothness + 1):
        values = np.column_stack([bernstein.evaluate(across, order), -np.ones(count)])
        values /= np.linalg.norm(values, axis=1, keepdims=True)
        rows = np.repeat(np.arange(count), values.shape[1])
        for first in range(degree - order + 1):
            base = np.array([0, first, degree - order - first])
            near = [
                edges.coefficient(0, base + step, degree) for step in bernstein.exponents(order)
            ]
            far = edges.coefficient(1, base + np.array([order, 0, 0]), degree)
            columns = np.column_stack([*near, far]).ravel()
            blocks.append(sparse.csr_array((values.ravel(), (rows, columns)), (count, width)))
    return sparse.vstack(blocks, format="csr")


def smooth_basis(
    corners: np.ndarray, edges: InteriorEdges, degree: int, smoothness: int
) -> np.ndarray:
    """An orthonormal basis of the null space of Psi: the paper's Q2, up to a rotation.

    By nested dissection: halve the mesh, find a basis for each half, and keep the combinations
    that also meet the conditions along the cut. Only small matrices are ever factorized.
    """
    psi = conditions(corners, edges, degree, smoothness)
    size = len(bernstein.exponents(degree))
    sides = np.resize(edges.triangles, (psi.shape[0], 2))
    centres = corners.mean(axis=1)

    # Psi's entries, padded to one width: slicing the sparse matrix would take most of the time.
    lengths = np.diff(psi.indptr)
    filled = np.arange(lengths.max(initial=0)) < lengths[:, None]
    entries, indices = np.zeros(filled.shape), np.full(filled.shape, psi.shape[1])
    entries[filled], indices[filled] = psi.data, psi.indices

    def columns(triangles: np.ndarray) -> np.ndarray:
        return (triangles[:, None] * size + np.arange(size)).ravel()

    def applied(rows: np.ndarray, triangles: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """These ``rows`` of Psi times a ``basis`` that is zero outside ``triangles``."""
        position = np.full(psi.shape[1] + 1, -1)
        position[columns(triangles)] = np.arange(len(basis))
        found = position[indices[rows]]
        return np.einsum("ij,ijk->ik", entries[rows] * (found >= 0), basis[found])

    def solve(triangles: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These ``triangles`` in a new order, and a basis on them that meets Psi's ``rows``."""
        if len(triangles) == 1 or len(triangles) * size <= LEAF_COEFFICIENTS:
            return triangles, _null_space(applied(rows, triangles, np.eye(len(triangles) * size)))
        axis = np.argmax(np.ptp(centres[triangles], axis=0))
        halves = np.array_split(triangles[np.argsort(centres[triangles, axis], kind="stable")], 2)
        ends_in_first = (np.bincount(halves[0], minlength=len(centres))[sides[rows]]).sum(axis=1)
        first, upper = solve(halves[0], rows[ends_in_first == 2])
        second, lower = solve(halves[1], rows[ends_in_first == 0])
        cut = rows[ends_in_first == 1]
        kept = _null_space(np.hstack([applied(cut, first, upper), applied(cut, second, lower)]))
        basis = np.vstack([upper @ kept[: upper.shape[1]], lower @ kept[upper.shape[1] :]])
        return np.concatenate([first, second]), basis

    order, basis = solve(np.arange(len(corners)), np.arange(psi.shape[0]))
    return basis[np.argsort(columns(order))]


def _null_space(matrix: np.ndarray) -> np.ndarray:
    if not len(matrix):
        return np.eye(matrix.shape[1])
    orthogonal, triangular, _ = linalg.qr(matrix.T, pivoting=True, check_finite=False)
    return orthogonal[:, np.count_nonzero(np.abs(np.diag(triangular)) > RANK_TOLERANCE) :]
