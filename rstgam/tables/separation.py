"""Find effects that have no finite estimate, such as that of a category with only zeros.

Rows are separated (Albert and Anderson, 1984) if the unpenalized coefficients can take their
means ever closer to 0, or to all the trials, and leave every other row as it is.
"""

import numpy as np
import scipy

from rstgam.tables.bases import Bases

SINGULAR = 1e-11  # an eigenvalue of a Gram matrix whose columns have unit length in all the rows
NOTHING = 1e-6


def separated_rows(bases: Bases) -> np.ndarray:
    """Which rows are separated, by a linear program over what the other counts leave open."""
    design, binomial = bases.design, bases.settings.family == "binomial"
    side = np.where(bases.counts == 0, -1.0, binomial & (bases.counts == bases.panel.exposure))
    separated = np.zeros(design.rows, dtype=bool)
    directions = open_directions(bases, side != 0)
    if not directions.size:
        return separated
    moves = np.column_stack([design @ direction for direction in directions.T])
    moves *= side[:, None] / np.maximum(np.abs(moves).max(axis=0), NOTHING)
    moving = np.abs(moves).max(axis=1) > NOTHING
    if moving.any():
        distinct, which = np.unique(moves[moving].round(9), axis=0, return_inverse=True)
        rows, width = distinct.shape
        # Maximise the sum of t, where 0 <= t <= 1 and t <= distinct @ direction.
        best = scipy.optimize.linprog(
            np.append(np.zeros(width), -np.ones(rows)),
            scipy.sparse.hstack([-distinct, scipy.sparse.eye(rows)]),
            np.zeros(rows),
            bounds=[(-1 / NOTHING, 1 / NOTHING)] * width + [(0, 1)] * rows,
        )
        separated[moving] = best.x[width:][which.ravel()] > 0.5 if best.success else True
    return separated


def open_directions(bases: Bases, without: np.ndarray) -> np.ndarray:
    """Orthonormal changes (p, k) of unpenalized coefficients that move just rows ``without``."""
    design, unpenalized = bases.design, bases.penalty == 0
    for term in bases.penalized_curves:
        unpenalized[bases.parts[term.name]] = False
    free = np.flatnonzero(unpenalized)
    if not without.any():
        return np.zeros((design.width, 0))
    lengths = np.sqrt(design.unweighted.matrix.diagonal()[free]) + 1e-100
    gram = design.gram(1.0 - without).matrix[np.ix_(free, free)]
    scale = np.outer(lengths, lengths)
    values, vectors = np.linalg.eigh(design.unweighted.matrix[np.ix_(free, free)] / scale)
    idle = vectors[:, values < SINGULAR]  # these move no row at all, as a stray point's tilt
    values, vectors = np.linalg.eigh(gram / scale + idle @ idle.T)
    directions = np.zeros((design.width, np.count_nonzero(values < SINGULAR)))
    directions[free] = vectors[:, values < SINGULAR] / lengths[:, None]
    return np.linalg.qr(directions)[0]
