"""Groups of places that lie so far apart that one mesh would have no detail in any of them."""

import numpy as np
import scipy

FEWEST_PLACES = 10  # for a territory that has an outline and a smoothness of its own
MOST_TERRITORIES = 20
STRAYS = 0.05  # the share of the places, or three of them, that may lie in smaller groups
CELLS = 32  # along the map: gaps are measured between cells, so any number of places is quick


def territories(points: np.ndarray) -> list[np.ndarray]:
    """The distinct ``points`` in groups, the largest first; most maps are a single group.

    Groups are apart if the gaps between them are longer than any of them is across. But places
    scattered thinly around a city are no territories: alone, each would have nothing to be
    compared with.
    """
    if len(points) < FEWEST_PLACES:
        return [points]
    side = np.ptp(points, axis=0).max() / CELLS
    cells, cell = np.unique(np.round((points - points.min(axis=0)) / side) @ [1, 1j], False, True)
    centres = side * np.column_stack([cells.real, cells.imag])
    tree = scipy.cluster.hierarchy.linkage(centres, "single")
    for gap in np.unique(tree[1 - MOST_TERRITORIES :, 2]):
        if gap < 2 * side:  # the cells touch
            continue
        label = scipy.cluster.hierarchy.fcluster(tree, gap - side / CELLS, "distance")[cell]
        groups = [points[label == number] for number in np.unique(label)]
        across = max(np.linalg.norm(np.ptp(group, axis=0)) for group in groups)
        strays = sum(len(group) for group in groups if len(group) < FEWEST_PLACES)
        if gap - 2 * side > across and strays <= min(max(3, STRAYS * len(points)), len(points) - 1):
            found = [part for group in groups for part in territories(group)]
            return sorted(found, key=len, reverse=True)
    return [points]
