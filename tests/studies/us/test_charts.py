from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from rstgam.studies import us
from rstgam.studies.us import charts


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def curves_of(covariates, windows):
    rows = pd.DataFrame(product(windows, covariates, [0, 1]), columns=["window", "covariate", "x"])
    return rows.assign(method="RST-GAM", estimate=rows["x"])


@pytest.mark.parametrize("count", [1, 2, 5, 14])
def test_each_covariate_gets_a_panel(synthetic, count):
    names = us.COVARIATES[:count]
    figure = charts.curve_panels(curves_of(names, ["peak"]), synthetic, "Title")
    assert [ax.get_xlabel() for ax in figure.axes] == [synthetic.label(name) for name in names]
