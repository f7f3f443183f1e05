"""Write labels beside points of a map, so that none covers another label or a labelled point."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from rstgam.plots import canvas
from rstgam.plots.style import TRUTH, plain

POINTS_PER_INCH = 72
MARK_RADIUS = 3.5  # in points: about that of a hotspot's marker
# A label is tried at these distances from its point, in points, and in as many directions as a
# clock has hours. Beyond the last distance, the line that joins the two is hard to follow.
DISTANCES, DIRECTIONS = (6, 12, 19, 27, 36, 46, 58), 12
BACKING = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6}
LEADER = {"arrowstyle": "-", "color": TRUTH, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}


def label_points(ax: Axes, points: np.ndarray, texts: Sequence[str]) -> int:
    """Join each text to its point by a line, the first ones nearest; return how many found room.

    Call this last, since it measures the finished figure.
    """
    figure = canvas.figure_of(ax)
    figure.draw_without_rendering()
    scale = POINTS_PER_INCH / figure.dpi  # all lengths below are in points
    centres = ax.transData.transform(points) * scale
    frame = Bbox(ax.bbox.get_points() * scale)
    taken = [Bbox([centre - MARK_RADIUS, centre + MARK_RADIUS]) for centre in centres]
    taken += [Bbox(text.get_window_extent().get_points() * scale) for text in ax.texts]
    written = 0
    for point, centre, text in zip(points, centres, texts, strict=True):
        extent = Text(text=plain(text), size="small", figure=figure).get_window_extent()
        half = np.array([extent.width, extent.height]) * scale / 2 + BACKING["pad"]
        for offset in _offsets(half):
            box = Bbox([centre + offset - half, centre + offset + half])
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            if is_inside and not box.count_overlaps(taken):
                _write(ax, plain(text), point, offset)
                taken.append(box)
                written += 1
                break
    return written


def _offsets(half: np.ndarray) -> Iterator[np.ndarray]:
    """Where to try the centre of a label of this half width and height: nearest and above first."""
    for distance in DISTANCES:
        for angle in np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False):
            yield (half + distance) * np.array([np.sin(angle), np.cos(angle)])


def _write(ax: Axes, text: str, point: np.ndarray, offset: np.ndarray) -> None:
    ax.annotate(
        text,
        tuple(point),
        xytext=tuple(offset),
        textcoords="offset points",
        ha="center",
        va="center",
        size="small",
        bbox=BACKING,
        arrowprops=LEADER,
        in_layout=False,
    )
