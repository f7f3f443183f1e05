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


def test_small_multiples_put_a_county_in_its_place():
    table = pd.DataFrame({"a": FIPS == CONVERSE}, FIPS).iloc[::-1]
    (shown,) = maps.small_multiples(table, maps.FLAG_COLOURS, Normalize(0, 1)).flat
    counties = shown.collections[0]
    (path,) = np.array(counties.get_paths())[counties.get_array() == 1]
    assert path.contains_point(geography.projected()[CONVERSE].centroid.coords[0])
