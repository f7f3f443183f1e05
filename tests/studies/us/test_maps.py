import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import Normalize

from rstgam.studies import us
from rstgam.studies.us import geography, maps

FIPS = us.counties().index
CONVERSE = "56009"  # a large, square county of Wyoming


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_phases_share_one_colour_scale():
    surfaces = pd.DataFrame({"a": -1.0, "b": 3.0}, FIPS)
    figure = maps.phase_maps(surfaces, surfaces > 0)
    for ax in figure.axes[0:4:2]:
        assert ax.collections[0].get_clim() == (-3, 3)
    assert figure.axes[3].get_title("left") == "b: 3,104 flagged"


def test_small_multiples_put_a_county_in_its_place_and_name_a_gap():
    table = pd.DataFrame({"a": FIPS == CONVERSE, "b": np.nan}, FIPS).iloc[::-1]
    shown, gap = maps.small_multiples(table, maps.FLAG_COLOURS, Normalize(0, 1)).flat
    counties = shown.collections[0]
    (path,) = np.array(counties.get_paths())[counties.get_array() == 1]
    assert path.contains_point(geography.projected()[CONVERSE].centroid.coords[0])
    assert gap.texts[0].get_text() == "b\nno data"
    gap.figure.draw_without_rendering()
    assert gap.bbox.contains(*gap.texts[0].get_window_extent().min)
