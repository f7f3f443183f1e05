"""Groups of places that lie so far apart that one mesh would have no detail in any of them."""

import numpy as np
import scipy

from rstgam.tables.meshing import distinct_cells

FEWEST_PLACES = 10  # for a territory that has an outline and a smoothness of its own
# Each smaller group costs a plane of its own, so a map is split only if such groups are few:
STRAY_SHARE, FEW_STRAYS = 0.2, 3  # this share of the number of places or, on a small map, so many
MOST_TERRITORIES = 50  # from one split of the map: only so many of its widest gaps are tried
# Gaps are measured between the cells of a grid, so that any number of places is quick. It is the
# finest of these, in cells along the map, in which the places take no more than MOST_CELLS.
GRIDS, MOST_CELLS = (1024, 512, 256, 128, 64, 31), 1024


def territories(points: np.ndarray) -> list[np.ndarray]:
    """The distinct ``points`` in groups, the largest first; most maps are a single group.

    Groups are apart if the gaps between them are longer than any of them is across. A group that is
    too small to be a territory has little to be compared with, so most places must be in larger
    ones.
    """
    if len(points) < FEWEST_PLACES:
        return [points]
    for along in GRIDS:
        side = np.ptp(points, axis=0).max() / along
        cells, cell_of = distinct_cells(np.round((points - points.min(axis=0)) / side))
        if len(cells) <= MOST_CELLS:
            break
    tree = scipy.cluster.hierarchy.linkage(side * cells, "single")
    most_small_groups = max(STRAY_SHARE * len(points), FEW_STRAYS)
    widest_gaps = tree[-(MOST_TERRITORIES - 1) :, 2]  # the linkage's distances, in rising order
    for gap in np.unique(widest_gaps):
        clear_gap = gap - 2 * side  # a place may lie up to a side from its cell's centre
        if clear_gap < 0:
            continue
        just_below = gap - side / along
        label = scipy.cluster.hierarchy.fcluster(tree, just_below, "distance")[cell_of]
        groups = [points[label == number] for number in np.unique(label)]
        across = max(np.linalg.norm(np.ptp(group, axis=0)) for group in groups)
        small = [len(group) for group in groups if len(group) < FEWEST_PLACES]
        few_strays = 2 * sum(small) < len(points) and len(small) <= most_small_groups
        if clear_gap > across and few_strays:
            found = [part for group in groups for part in territories(group)]
            return sorted(found, key=len, reverse=True)
    return [points]
