"""A Hessian that is brought up to date only in the groups whose weights have moved.

Where an unpenalized surface sinks over a region of zeros, Newton's method needs a new Hessian at
nearly every step, though the weights of most of the map stand still.
"""

from dataclasses import dataclass

import numpy as np

from rstgam.core.linalg.design import Design, Gram

# The share by which a group's weights may be out of date. A step then errs by about that share,
# which slows the descent a little and does not move its end.
DRIFT = 0.2


@dataclass(frozen=True, eq=False)
class Lagged(Gram):
    """``Design.gram`` of these ``weights`` (N,), which are within ``DRIFT`` of those asked for."""

    weights: np.ndarray


def lagged_gram(
    design: Design, weights: np.ndarray, profiled: np.ndarray, old: Gram | None
) -> Lagged:
    """``design.gram(weights, profiled)``, or nearly that by an update of ``old`` if it is cheaper.

    Parameters
    ----------
    design : Design
    weights, profiled
        As in ``Design.gram``.
    old : Gram or None
        Of the same design. Only a ``Lagged`` one can be updated.
    """
    if isinstance(old, Lagged):
        drifted = design.groups.totals(np.abs(weights - old.weights)) > DRIFT * old.totals
        moved = drifted | (profiled != old.profiled)
        # A new matrix costs a product over the spline's nodes, or over the groups if fewer.
        # Past half of that an update saves little, and a new one clears the rounding errors.
        cost_of_new = min(len(design.invariant.basis), len(moved))
        if np.count_nonzero(moved & ~profiled) < cost_of_new / 2:
            return _updated(design, weights, profiled, old, moved)
    return Lagged(**vars(design.gram(weights, profiled)), weights=weights)


def _updated(
    design: Design, weights: np.ndarray, profiled: np.ndarray, old: Lagged, moved: np.ndarray
) -> Lagged:
    """The matrix is a sum over the groups, so the terms of those that ``moved`` are exchanged."""
    weights = np.where(design.groups.spread(moved), weights, old.weights)
    totals, means = design.varying_means(weights)
    # In the invariant columns, a group counts with its total weight, or not at all if profiled.
    now = np.where(profiled, 0.0, totals)
    before = np.where(old.profiled, 0.0, old.totals)
    matrix, split = old.matrix.copy(), design.invariant.width
    risen, fallen = moved & (now > before), moved & (now <= before) & (before > 0)
    for groups, exchange in [(risen, np.add), (fallen, np.subtract)]:
        rows = design.invariant.take(np.flatnonzero(groups)).toarray()
        sums_change = now[groups, None] * means[groups] - before[groups, None] * old.varying[groups]
        matrix[:split, split:] += rows.T @ sums_change
        # Apart by sign, each change is a matrix times its own transpose, which takes half the work.
        rows *= np.sqrt(np.abs(now - before))[groups, None]
        exchange(matrix[:split, :split], rows.T @ rows, out=matrix[:split, :split])
    matrix[split:, :split] = matrix[:split, split:].T
    matrix[split:, split:] = design.varying_gram(weights, totals[profiled], means[profiled])
    return Lagged(matrix, totals, design.invariant, means, profiled, weights)
