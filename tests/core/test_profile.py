"""At given coefficients, each slack is put at its best under the lasso."""

import numpy as np
import pytest

from rstgam import core
from rstgam.core.profile import Profile


@pytest.mark.parametrize("two_sided", [False, True])
def test_the_closed_form_is_the_general_root_and_meets_proposition_2(two_sided):
    random, lasso = np.random.default_rng(0), core.Lasso(two_sided=two_sided)
    counts, exposure = random.poisson(random.gamma(2, 2, 90)), random.uniform(2, 6, 90)
    problem = core.Problem(random.normal(size=(90, 2)), counts, None, np.arange(90) // 3, exposure)
    general = Profile(problem.design, problem.counts, problem.exposure, problem.family)
    closed, found = (one.at(np.array([0.2, -0.1]), lasso, 2) for one in (problem.profile, general))
    for ours, theirs in zip(closed, found, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-7)
    active = closed.slack != 0
    assert active.any() and (closed.slack < 0).any() == two_sided
    np.testing.assert_allclose(closed.slack_gradient[active], -2 * np.sign(closed.slack[active]))
    assert lasso.gain(closed.slack_gradient[~active]).max() <= 2
