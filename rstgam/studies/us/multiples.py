"""Small multiples: a county map for each column of a table, where an empty column is a gap."""

import numpy as np
import pandas as pd
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from rstgam.plots import canvas, style
from rstgam.studies.us.layout import SURFACE, centred, fill, panels, with_bar

FLAG_COLOURS = ListedColormap([style.NEUTRAL, style.HIGH])
GAP: dict = {"ha": "center", "va": "center", "color": style.OUTLINE}


def surfaces(table: pd.DataFrame) -> Figure:
    """Each window's surface, on one colour scale."""
    return on_one_scale(table, style.DIVERGING, centred(table), SURFACE)


def on_one_scale(table: pd.DataFrame, cmap: str, norm: Normalize, label: str) -> Figure:
    """Each column's map, above one colour bar."""
    return with_bar(_draw(table, list(table), cmap, norm), cmap, norm, label)


def flagged(table: pd.DataFrame) -> Figure:
    """Each window's flagged counties."""
    titles = [f"{window}: {table[window].sum():,.0f} flagged" for window in table]
    return canvas.figure_of(_draw(table, titles, FLAG_COLOURS, Normalize(0, 1)).flat[0])


def _draw(
    table: pd.DataFrame, titles: list[str], cmap: str | Colormap, norm: Normalize
) -> np.ndarray:
    count = table.shape[1]
    columns = min(count, max(3, round(np.sqrt(0.65 * count))))
    axes = panels(-(-count // columns), columns, min(14, 3.2 * columns))
    for ax, window, title in zip(axes.flat, table, titles, strict=False):
        if table[window].notna().any():
            fill(ax, table[window], title, cmap, norm)
        else:
            ax.annotate(f"{window}\nno data", (0.5, 0.5), xycoords="axes fraction", **GAP)
    return axes
