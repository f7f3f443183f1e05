"""Groups of places that lie so far apart that one mesh would have no detail in any of them."""

import numpy as np
import scipy

from rstgam.tables.meshing import distinct_cells

FEWEST_PLACES = 10  # for a territory that has an outline and a smoothness of its own
MOST_TERRITORIES = 20  # from one split of the map: only so many of its widest gaps are tried
# Strays are places in groups too small to be territories. A map is split only if they are few:
STRAY_SHARE, FEW_STRAYS = 0.05, 3  # this share of the places, or on a small map this number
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
    cells, cell_of = distinct_cells(np.round((points - points.min(axis=0)) / side))
    tree = scipy.cluster.hierarchy.linkage(side * cells, "single")
    most_strays = min(max(FEW_STRAYS, STRAY_SHARE * len(points)), len(points) - 1)
    widest_gaps = tree[-(MOST_TERRITORIES - 1) :, 2]  # the linkage's distances, in rising order
    for gap in np.unique(widest_gaps):
        clear_gap = gap - 2 * side  # a place may lie up to a side from its cell's centre
        if clear_gap < 0:
            continue
        just_below = gap - side / CELLS
        label = scipy.cluster.hierarchy.fcluster(tree, just_below, "distance")[cell_of]
        groups = [points[label == number] for number in np.unique(label)]
        across = max(np.linalg.norm(np.ptp(group, axis=0)) for group in groups)
        strays = sum(len(group) for group in groups if len(group) < FEWEST_PLACES)
        if clear_gap > across and strays <= most_strays:
            found = [part for group in groups for part in territories(group)]
            return sorted(found, key=len, reverse=True)
    return [points]
