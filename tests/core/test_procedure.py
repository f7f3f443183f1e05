"""The paper's criteria, and the floor below which a fold's BIC cannot fall."""

import numpy as np
import pytest
import square
from scipy import special, stats

from rstgam import core
from rstgam.core.procedure import SPARSITY_GRID, _bic_floor, _while_bic_may_fall


def test_the_criteria_by_hand():
    groups, counts = np.repeat(np.arange(4), 2), np.array([4, 6, 5, 5, 3, 7, 40, 50])
    fit = core.solve(core.Problem(np.ones((8, 1)), counts, groups=groups), sparsity=6)
    means = np.repeat([6, 6, 6, 42], 2)  # the lasso moves 6 cases from the outlier to the rest
    misfit = -2 * stats.poisson.logpmf(counts, means).sum()
    assert core.bic(fit) == pytest.approx(misfit + np.log(8))
    assert core.aic(fit) == pytest.approx(misfit + 2 * 2)
    assert core.ebic(fit) == pytest.approx(misfit + 2 * np.log(8) + 2 * np.log(special.comb(5, 2)))


@pytest.mark.parametrize("options", [{"mean": 2}, {"mean": 20}, {"size": 5}], ids=str)
@pytest.mark.parametrize("confounding", [0, 2])
def test_no_skipped_sparsity_is_below_the_floor(options, confounding):
    """The covariate b changes with time and, if confounded, is also higher at the outliers."""
    table = square.panel(hot=5, **options)
    table["b"] += confounding * (table["place"] < 5)
    search = core.Search(square.model(table, degree=2, family="poisson").problem, core.Lasso())
    path = list(search.along((0.0, value) for value in reversed(SPARSITY_GRID)))
    tried = list(_while_bic_may_fall(iter(path)))
    skipped = path[len(tried) :]
    assert skipped
    assert min(map(core.bic, skipped)) >= _bic_floor(tried[-1]) > min(map(core.bic, tried))
