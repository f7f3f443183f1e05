"""Hotspots and clusters are drawn even if they have no complete row."""

import numpy as np
import pandas as pd
import pytest
import shapely
import square

from rstgam import plots, studies

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.DataWarning")


@pytest.fixture(scope="module")
def table():
    """Hotspot 0 has no position. Hotspot 1, and a cluster in the middle, have a blank covariate."""
    table = square.panel(hot=3)
    distance = np.hypot(table["x"] - 0.5, table["y"] - 0.5)
    near = distance <= np.unique(distance)[7]
    return table.assign(
        cases=table["cases"] * np.where(near, 3, 1) * np.where(table["place"] == 0, 3, 1),
        a=table["a"].mask(near | (table["place"] == 1)),
        x=table["x"].mask(table["place"] == 0),
    )


@pytest.mark.parametrize("filled", [False, True])
def test_the_map_numbers_those_that_have_a_position(table, filled):
    fit = square.model(table).solve()
    places = table.groupby("place")[["x", "y"]].first().dropna()
    areas = pd.Series(shapely.buffer(shapely.points(places.to_numpy()), 0.02), places.index)
    figure = plots.hotspots(fit, areas=areas if filled else None, clusters=True, labels=0)
    ax = figure.axes[0]
    assert "with no position: 1" in ax.get_title() and "of 150" in ax.get_title()
    texts = [text.get_text().strip() for text in ax.texts]
    ranks = fit.hotspots().index.get_indexer([0, 1]) + 1
    assert "C1" in texts and str(ranks[0]) not in texts and str(ranks[1]) in texts


def test_the_flags_by_window_show_them(table):
    fits = studies.fit_windows(table, [0], {"fit": square.fit}, time="day", length=4)
    labels = plots.window_flags(fits, fdr=0.05).axes[0].get_yticklabels()
    assert {"0", "1"} <= {label.get_text() for label in labels}
