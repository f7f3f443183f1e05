"""Each location's neighbours, and what they say about a step in the rates.

A smooth surface cannot follow a step, such as a bay that the mesh bridges or a border with other
testing, and leaves a strip of high scores along it. A place in that strip is like the places
behind it. A hotspot stands above those on every side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from rstgam.tables.bases import Bases
from rstgam.tables.geography import map_order, project
from rstgam.tables.meshing import unit_free

RING = 24  # the neighbours from which the sides are drawn: two layers of a square grid
SIDE = 7  # the places of the ring that lie most nearly in one direction: over a quarter of it
DIRECTIONS = np.arange(8) * np.pi / 4  # of the sides, which therefore overlap
HIDDEN_PENALTY = 3  # more than a cosine's range, so that hidden places come last in every side
TIE_DIGITS = 9  # directions that differ only by rounding are tied, and the nearer place wins


@dataclass(frozen=True)
class Surroundings:
    """Where the locations are, in the plane."""

    points: np.ndarray  # (n, 2)
    near: np.ndarray  # each location followed by its neighbours, nearest first
    outline: shapely.Geometry  # of the mesh

    @classmethod
    def of(cls, bases: Bases, beyond: int) -> "Surroundings":
        """With enough neighbours for a ring around the nearest ``beyond`` locations."""
        points = project(bases.panel.points, bases.geography.centre)
        # On a lattice distances tie, and neither the labels nor the units may decide between them.
        by_map, spots = map_order(bases.panel), unit_free(points)
        tree = scipy.spatial.KDTree(spots[by_map])
        near = by_map[tree.query(spots, min(beyond + RING, len(points)))[1]]

        # Places may coincide, so a place need not be its own nearest. Take it out and put it first.
        own = np.arange(len(points))[:, None]
        own_last = np.argsort(near == own, axis=1, kind="stable")
        others = np.take_along_axis(near, own_last[:, :-1], axis=1)

        outline = bases.geography.flat.outline
        shapely.prepare(outline)
        return cls(points, np.hstack([own, others]), outline)

    def highest_side(self, levels: np.ndarray, centres: np.ndarray, size: int) -> np.ndarray:
        """The highest median of ``levels`` on any side of the ``size`` places about each centre.

        A single place cannot belong to a side from which lower places part it, so that side
        counts for no more than the higher of its two nearest.
        """
        ring = self.near[centres, size : size + RING]
        middle = self.points[self.near[centres, :size]].mean(axis=1, keepdims=True)
        east, north = np.moveaxis(self.points[ring] - middle, -1, 0)

        # The axes are the centre, the direction, and the place in the ring or in the side.
        alignment = np.cos(np.arctan2(north, east)[:, None] - DIRECTIONS[:, None])
        alignment -= HIDDEN_PENALTY * self._hidden(centres, ring)[:, None]
        sides = np.argsort(-alignment.round(TIE_DIGITS), axis=2, kind="stable")[..., :SIDE]
        by_distance = np.take_along_axis(levels[ring][:, None], np.sort(sides, axis=2), axis=2)
        adjoining = by_distance[..., :2].max(axis=2) if size == 1 else np.inf
        return np.minimum(np.median(by_distance, axis=2), adjoining).max(axis=1)

    def _hidden(self, centres: np.ndarray, ring: np.ndarray) -> np.ndarray:
        """Which places of each centre's ``ring`` lie across a bay that the mesh knows."""
        ends = np.stack(np.broadcast_arrays(self.points[centres, None], self.points[ring]), axis=2)
        length = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)

        # A line that is shorter than its ends' clearances cannot leave the mesh. Check the rest.
        hidden = length >= self._clearance[centres, None] + self._clearance[ring]
        hidden[hidden] = ~shapely.covers(self.outline, shapely.linestrings(ends[hidden]))
        return hidden

    @cached_property
    def _clearance(self) -> np.ndarray:
        """Each location's distance from the edge of the mesh."""
        return shapely.distance(self.outline.boundary, shapely.points(self.points))
