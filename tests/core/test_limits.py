"""The stand-ins for zero and infinity keep a result finite, and are too extreme to change it."""

import numpy as np
import pytest

from rstgam import core


def test_a_group_with_no_exposure_leaves_the_fit_of_the_other_groups():
    """Its curvature is 0, so its weighted mean row would be 0 / 0. The rest is Poisson's MLE."""
    counts, exposure = [0, 0, 3, 5, 4, 8], [0, 0, 1, 1, 1, 2]
    problem = core.Problem(np.ones((6, 1)), counts, None, [0, 0, 1, 1, 2, 2], exposure)
    fit = core.solve(problem, penalty=core.Lasso(np.inf))
    assert np.exp(fit.coefficients[0]) == pytest.approx(sum(counts) / sum(exposure))
    assert fit.hessian.inverse[0, 0] == pytest.approx(1 / sum(counts))


def test_an_infinite_weight_forbids_a_slack_even_at_a_sparsity_of_zero():
    """Its cost would be 0 times infinity. The free slack takes up its group's whole excess."""
    problem = core.Problem(np.ones((3, 1)), [2, 10, 18])
    fit = core.solve(problem, sparsity=0, penalty=core.Lasso(np.array([np.inf, np.inf, 1])))
    np.testing.assert_allclose(fit.fitted, [6, 6, 18], rtol=1e-6)
