"""A Hessian that is brought up to date only in the groups whose weights have moved.

Where an unpenalized surface sinks over a region of zeros, Newton's method needs a new Hessian at
nearly every step, though the weights of most of the map stand still.
"""

from dataclasses import dataclass

import numpy as np

from rstgam.core.linalg.design import Design, Gram

DRIFT = 0.2  # the share by which a group's weights may be out of date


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
        if 2 * np.count_nonzero(moved & ~profiled) < min(len(design.invariant.basis), len(moved)):
            return _updated(design, weights, profiled, old, moved)
    return Lagged(**vars(design.gram(weights, profiled)), weights=weights)


def _updated(
    design: Design, weights: np.ndarray, profiled: np.ndarray, old: Lagged, moved: np.ndarray
) -> Lagged:
    """The matrix is a sum over the groups, so the terms of those that ``moved`` are exchanged."""
    rows = design.groups.spread(moved)
    came = design.gram(weights * rows, profiled)
    went = design.gram(old.weights * rows, old.profiled)
    return Lagged(
        matrix=old.matrix - went.matrix + came.matrix,
        totals=np.where(moved, came.totals, old.totals),
        invariant=design.invariant,
        varying=np.where(moved[:, None], came.varying, old.varying),
        profiled=profiled,
        weights=np.where(rows, weights, old.weights),
    )
