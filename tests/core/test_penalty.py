"""The weighted lasso's proximal map minimises what it is defined to."""

import numpy as np
import pytest

from rstgam.core import Lasso


@pytest.mark.parametrize("two_sided", [False, True])
def test_the_proximal_map_is_the_minimum_over_a_grid(two_sided):
    slack, weights = np.array([-2, -0.1, 0.3, 1.5, 2]), np.array([1, 1, 2, 0, 3])
    grid = np.arange(-300 if two_sided else 0, 300)[:, None] / 100
    objective = 0.4 * weights * np.abs(grid) + (grid - slack) ** 2 / 2
    best = grid[objective.argmin(axis=0), 0]
    np.testing.assert_allclose(Lasso(weights, two_sided).prox(slack, 0.4), best, atol=1e-9)
