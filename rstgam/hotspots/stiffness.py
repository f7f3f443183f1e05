"""The roughness from which the baseline starts: stiff, so as not to follow a group of outliers."""

import numpy as np

from rstgam.core import Design, SplineSpace
from rstgam.tables.bases import Bases

LOCATIONS_PER_DEGREE = 10  # an ordinary surface has about one degree of freedom for this many
STIFFNESS = 10  # times that surface's penalty


def stiff_penalties(bases: Bases, design: Design, information: np.ndarray) -> list[float]:
    """One for each territory's surface, given the ``information`` of each location."""
    space, territory = bases.geography.space, bases.territory_of(design)
    area_at_node = np.empty(len(space.basis))
    area_at_node[space.nodes] = bases.geography.flat.areas[:, None]
    node = design.invariant.pieces.nodes[:, 0]  # one of each location's triangle
    areas, piece = area_at_node[node], space.piece_of_node[node]
    penalties = []
    for number, ridge in enumerate(bases.surface_ridges):
        inside = territory == number
        ordinary = _ordinary_roughness(space, ridge, information[inside])
        mainland = inside & (piece == np.bincount(piece[inside], minlength=1).argmax())  # no strays
        penalties.append(STIFFNESS * ordinary * _for_a_crowd(areas[mainland]))
    return penalties


def _ordinary_roughness(space: SplineSpace, ridge: np.ndarray, information: np.ndarray) -> float:
    """The penalty that leaves a territory a degree of freedom for ``LOCATIONS_PER_DEGREE``.

    ``information`` is that of each of its locations. A spline is shrunk by half where the penalty
    times its energy equals the information on it, and the flatter splines are nearly free. Each
    spline has unit length over the territory's Bernstein coefficients, so it gets about the
    information of one of them. The energy scales with the map's units as the penalty must.
    """
    energies = ridge[ridge > 0]  # the flattest first
    share_of_mesh = len(energies) / np.count_nonzero(space.penalty)
    total = information.sum() if len(information) else 1.0
    information_per_spline = total / (space.nodes.size * share_of_mesh)
    last_free = min(len(information) // LOCATIONS_PER_DEGREE, len(energies) // 2)
    return float(information_per_spline / energies[last_free])


def _for_a_crowd(areas: np.ndarray) -> float:
    """A factor of about 1, unless most locations crowd together in small triangles.

    A penalty that suits the whole map would flatten the crowd. Its hills would then pass for
    differences between places, and the penalty would never come down. The factor is the median of
    the triangles' ``areas`` over their mean, squared: on simulated cities amid scattered places,
    the ratio itself was often too little.
    """
    if not len(areas):
        return 1.0
    return float(min(np.median(areas) / np.mean(areas), 1) ** 2)
