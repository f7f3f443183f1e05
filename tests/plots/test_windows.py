from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
import square

from rstgam import InputError, plots
from rstgam.studies import fit_windows
from rstgam.studies.windows import Windows

STARTS = pd.date_range("2020-03-01", periods=2, freq="3D")


@pytest.fixture(scope="module")
def fits():
    """Synthetic counts in metres. Place 7 is high in the second window, and 9 is absent from it."""
    table = square.panel(100, days=6).query("place != 9 or day < 3")
    table["cases"] *= np.where((table["place"] == 7) & (table["day"] >= 3), 8, 1)
    table["day"] = STARTS[0] + pd.to_timedelta(table["day"], "D")
    table[["x", "y"]] = 4e6 + 2e5 * table[["x", "y"]]

    def method(**options):
        return lambda rows: square.model(rows, mesh=None, family="poisson", **options).solve(
            1e12, 60
        )

    methods = {"RST-GAM": method(smooth=["a", "b"], linear=[]), "NST-GAM": method(slack="none")}
    return fit_windows(table, STARTS, methods, time="day", length=3)


def overprinted(figure):
    figure.draw_without_rendering()
    return [
        (one.get_text(), other.get_text())
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        for one, other in combinations(axis.get_ticklabels(), 2)
        if one.get_window_extent().overlaps(other.get_window_extent())
    ]


@pytest.mark.parametrize("filled", [False, True])
def test_the_maps_share_a_scale_and_mark_the_flags(fits, filled):
    places, surfaces = fits.fits[STARTS[0], "RST-GAM"].locations, fits.by_location("surface")
    areas = pd.Series(shapely.buffer(shapely.points(places[["x", "y"]]), 5e3)) if filled else None
    first, second, _ = plots.window_maps(fits, areas=areas).axes
    for ax, window in zip((first, second), STARTS, strict=True):
        colours = ax.collections[0]
        assert colours.get_clim() == (surfaces.min(axis=None), surfaces.max(axis=None))
        np.testing.assert_array_equal(colours.get_array().filled(np.nan), surfaces[window])
    assert second.get_title("left") == "2020-03-04: 1 flagged"
    marked = second.collections[1].get_offsets()
    np.testing.assert_allclose(marked, places.loc[[7], ["x", "y"]], atol=1e3)


def test_curves_that_are_laid_over_each_other_have_a_legend(fits):
    figure = plots.window_curves(fits, ["b", "a"])
    assert [ax.get_xlabel() for ax in figure.axes] == ["b", "b", "a", "a"]
    assert [len(ax.collections) for ax in figure.axes] == [1, 1, 2, 2]
    assert [text.get_text() for text in figure.legends[0].texts][:2] == ["RST-GAM", "NST-GAM"]
    figure = plots.window_curves(fits.only(methods=["RST-GAM"]), overlay="window", bands=False)
    assert [text.get_text() for text in figure.legends[0].texts] == ["2020-03-01", "2020-03-04"]
    with pytest.raises(InputError, match="no curve of 'c'"):
        plots.window_curves(fits, ["c"])


def test_the_flags_show_who_and_when(fits):
    (ax,) = plots.window_flags(fits, fdr=0.001, names=pd.Series({7: "Seven"})).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Seven"]
    assert ax.collections[0].get_array().tolist() == [[0, 1]]
    assert ax.lines[0].get_xydata().tolist() == [[1.5, 0.5]]
    (ax,) = plots.window_flags(fits, method="NST-GAM").axes
    assert ax.get_title("left").startswith("No location")


@pytest.mark.parametrize(
    "as_time",
    [int, lambda step: STARTS[0] + pd.DateOffset(months=step), lambda step: f"2020-W{step + 1:02}"],
    ids=["numbers", "months", "weeks"],
)
def test_times_in_no_window_leave_a_gap(as_time):
    table = square.panel(60, days=8)
    table["cases"] *= np.where(table["place"] == 7, 8, 1)
    table["day"] = table["day"].map(as_time)
    method = {"m": lambda rows: square.model(rows, family="poisson").solve(1e3, 60)}
    fits = fit_windows(table, [as_time(step) for step in (0, 2, 6)], method, time="day", length=2)
    figure = plots.window_flags(fits, most=1)
    (ax,) = figure.axes
    assert ax.collections[0].get_array().tolist() == [[1, 1, None, 1]]
    assert ax.get_xticks().tolist() == [0.5, 1.5, 3.5]
    assert "Times in no window" in [text.get_text() for text in figure.legends[0].texts]


def test_neither_dates_nor_metres_overprint(fits):
    fit = fits.fits[STARTS[1], "RST-GAM"]
    year = Windows({(day, "m"): fit for day in pd.date_range("2020", periods=70)}, {})
    assert not overprinted(plots.window_flags(year))
    assert not overprinted(plots.flagged(fit, plt.subplots(figsize=(3, 3))[1]))
