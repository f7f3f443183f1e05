"""Small multiples: a county map for each column of a table, where an empty column is a gap.

The maps are drawn as pixels: at this size they look the same, and dozens of panels of 3,104
polygons each would take minutes.
"""

from functools import cache

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from rstgam.plots import canvas, style
from rstgam.studies.us import geography
from rstgam.studies.us.layout import SURFACE, centred, draw_states, panels, with_bar

PIXEL_KM = 10
FLAG_COLOURS = ListedColormap([style.NEUTRAL, style.HIGH])


def surfaces(table: pd.DataFrame) -> Figure:
    """Each window's surface, on one colour scale."""
    norm = centred(table)
    axes = _draw(table, list(table), style.DIVERGING, norm)
    return with_bar(axes, style.DIVERGING, norm, SURFACE)


def flagged(table: pd.DataFrame) -> Figure:
    """Each window's flagged counties."""
    titles = [f"{window}: {table[window].sum():,.0f} flagged" for window in table]
    return canvas.figure_of(_draw(table, titles, FLAG_COLOURS, Normalize(0, 1)).flat[0])


def _draw(
    table: pd.DataFrame, titles: list[str], cmap: str | Colormap, norm: Normalize
) -> np.ndarray:
    count = table.shape[1]
    columns = min(count, max(3, round(np.sqrt(0.65 * count))))
    axes = panels(-(-count // columns), columns, min(12, 3.2 * columns))
    county, extent = _pixels()
    table = table.reindex(geography.projected().index).astype(float)
    for ax, window, title in zip(axes.flat, table, titles, strict=False):
        if table[window].isna().all():
            note = ax.text(0.5, 0.5, f"{window}\nno data", transform=ax.transAxes)
            note.set(ha="center", va="center", color=style.OUTLINE)
            ax.set_aspect("auto")
            continue
        image = np.where(county >= 0, table[window].to_numpy()[county], np.nan)
        ax.imshow(image, cmap, norm, origin="lower", extent=extent, interpolation="nearest")
        draw_states(ax)
        ax.set_title(title, size="medium", y=1)
    return axes


@cache
def _pixels() -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """The number of the county under each pixel (-1 for none), and the image's extent."""
    areas = geography.projected().to_numpy()
    west, south, east, north = shapely.total_bounds(areas)
    x, y = np.meshgrid(np.arange(west, east, PIXEL_KM), np.arange(south, north, PIXEL_KM))
    centres = shapely.points(x.ravel() + PIXEL_KM / 2, y.ravel() + PIXEL_KM / 2)
    owner, pixel = shapely.STRtree(centres).query(areas, predicate="contains")
    county = np.full(x.shape, -1)
    county.flat[pixel] = owner
    return county, (west, x.max() + PIXEL_KM, south, y.max() + PIXEL_KM)
