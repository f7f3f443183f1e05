"""Find effects that have no finite estimate, such as that of a category with only zeros.

Rows are separated (Albert and Anderson, 1984) if the unpenalized coefficients can take their
means ever closer to 0, or to all the trials, and leave every other row as it is.
"""

import numpy as np
import scipy

from rstgam.tables.bases import Bases

# An eigenvalue below this is rounding error, in a Gram matrix whose columns have unit length.
SINGULAR = 1e-11
NOTHING = 1e-6  # a smaller change in a predictor, for a unit change in coefficients, is no change
DIGITS = 9  # to which rows must agree to count as one in the linear program


def separated_rows(bases: Bases) -> np.ndarray:
    """Which rows are separated, by a linear program over what the other counts leave open."""
    design = bases.design
    # The way in which a row's likelihood rises without end: down at 0, and up at all the trials.
    sign = np.zeros(design.rows)
    if bases.settings.family == "binomial":
        sign[bases.counts == bases.panel.exposure] = 1
    sign[bases.counts == 0] = -1

    separated = np.zeros(design.rows, dtype=bool)
    directions = open_directions(bases, sign != 0)
    if not directions.size:
        return separated
    gains = np.column_stack([design @ direction for direction in directions.T])
    gains *= sign[:, None] / np.maximum(np.abs(gains).max(axis=0), NOTHING)
    moving = np.abs(gains).max(axis=1) > NOTHING
    if moving.any():
        distinct, which = np.unique(gains[moving].round(DIGITS), axis=0, return_inverse=True)
        separated[moving] = _can_gain(distinct)[which.ravel()]
    return separated


def _can_gain(gains: np.ndarray) -> np.ndarray:
    """The rows in which ``gains @ mix`` can be positive while it is negative in none.

    Maximise the sum of t, where 0 <= t <= 1 and t <= gains @ mix. A mix can be scaled up, so each
    t ends at 0 or 1. If the program fails, every row is taken to be separated.
    """
    rows, width = gains.shape
    best = scipy.optimize.linprog(
        np.append(np.zeros(width), -np.ones(rows)),
        A_ub=scipy.sparse.hstack([-gains, scipy.sparse.eye(rows)]),
        b_ub=np.zeros(rows),
        bounds=[(-1 / NOTHING, 1 / NOTHING)] * width + [(0, 1)] * rows,
    )
    return best.x[width:].round() == 1 if best.success else np.ones(rows, dtype=bool)


def open_directions(bases: Bases, without: np.ndarray) -> np.ndarray:
    """Orthonormal changes (p, k) of unpenalized coefficients that move just rows ``without``.

    They are the null space of the other rows' Gram matrix, less that of all the rows.
    """
    design, unpenalized = bases.design, bases.penalty == 0
    if not without.any():
        return np.zeros((design.width, 0))
    for term in bases.penalized_curves:
        unpenalized[bases.parts[term.name]] = False
    free = np.flatnonzero(unpenalized)
    of_all_rows = design.unweighted.matrix[np.ix_(free, free)]
    of_other_rows = design.gram(1.0 - without).matrix[np.ix_(free, free)]
    lengths = np.sqrt(of_all_rows.diagonal()) + 1e-100  # a column may be all zeros
    scale = np.outer(lengths, lengths)

    values, vectors = np.linalg.eigh(of_all_rows / scale)
    idle = vectors[:, values < SINGULAR]  # these move no row at all, as a stray point's tilt
    values, vectors = np.linalg.eigh(of_other_rows / scale + idle @ idle.T)
    directions = np.zeros((design.width, np.count_nonzero(values < SINGULAR)))
    directions[free] = vectors[:, values < SINGULAR] / lengths[:, None]
    return np.linalg.qr(directions)[0]
