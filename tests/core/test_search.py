"""The search stops its solves early, and must still choose what exact solves choose."""

import numpy as np
import pytest
import square

from rstgam import core
from rstgam.core.search import FOLD_TOLERANCE, SEARCH_TOLERANCE

PANELS = [{"mean": 0.3}, {"mean": 5, "hot": 20}, {"mean": 500}, {"size": 2}, {"lasting": 0.3}]


@pytest.mark.parametrize("options", PANELS, ids=str)
def test_the_quick_search_picks_what_the_exact_one_picks(options):
    table = square.panel(**{"hot": 5} | options)
    problem = square.model(table, degree=2, family="poisson").problem
    exact = core.two_stages(core.Search(problem, core.Lasso()))
    for tolerance in (FOLD_TOLERANCE, SEARCH_TOLERANCE):
        search = core.Search(problem, core.Lasso(), tolerance=tolerance)
        quick = search.finished(core.two_stages(search))
        assert (quick.roughness, quick.sparsity) == (exact.roughness, exact.sparsity)
        np.testing.assert_allclose(quick.slack, exact.slack, atol=1e-4)
