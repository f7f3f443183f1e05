from types import SimpleNamespace

import numpy as np
import pytest

from compendium.definitions import definitions
from rstgam.studies import horseshoe
from rstgam.studies.horseshoe import table1


@pytest.mark.parametrize(("grid", "chosen"), [([1, 2, 3, 4, 5], 4), ([1, 2, 4, 5], 2)])
def test_the_search_stops_on_a_bump_only_if_the_grid_lands_on_it(grid, chosen, monkeypatch):
    bic = {5: 100, 4: 100, 3: 101, 2: 50, 1: 70}
    monkeypatch.setattr("rstgam.bic", bic.get)
    model = SimpleNamespace(solve=lambda sparsity, **_: sparsity)
    assert definitions("16_discrepancies", {}).first_rise(model, grid, None) == chosen


def test_the_error_on_a_grid_is_that_of_the_centred_curves():
    table = horseshoe.simulate(0, locations=50, outliers=0)
    too_steep = SimpleNamespace(effects=lambda rows: 7 + 1.1 * rows[["x4"]])
    width = np.array([table["x4"].max() - 1, table["x4"].max()])
    errors = [table1.grid_mise(too_steep, table), table1.grid_mise(too_steep, table, 0)]
    assert errors == pytest.approx(width**2 / 12, rel=0.02)
