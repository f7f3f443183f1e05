"""A lagged Hessian takes new weights only where they have moved, and is exact for those it has."""

import numpy as np
import pytest
import square

from rstgam.core.linalg.lagged import DRIFT, lagged_gram

PLACES = np.arange(60)


@pytest.fixture(scope="module")
def design():
    return square.model(square.panel(len(PLACES), 3), family="poisson").design


def hessian_by_centring(design, weights, profiled):
    """Z' W Z, with the rows of each profiled group centred on their weighted mean."""
    z = design.toarray()
    for group in np.flatnonzero(profiled):
        rows = design.groups.index == group
        z[rows] -= np.average(z[rows], axis=0, weights=weights[rows])
    return z.T @ np.diag(weights) @ z


def test_an_update_exchanges_the_groups_that_rose_fell_or_changed_their_slack(design):
    first = np.random.default_rng(0).random(design.rows)
    old = lagged_gram(design, first, PLACES < 5, None)
    factors = np.full(len(PLACES), 1 + DRIFT / 2)
    factors[10], factors[20] = 3, 1e-6
    asked, profiled = first * design.groups.spread(factors), (PLACES > 0) & (PLACES < 6)

    new = lagged_gram(design, asked, profiled, old)
    moved = np.isin(design.groups.index, [0, 5, 10, 20])
    np.testing.assert_array_equal(new.weights, np.where(moved, asked, first))
    expected = hessian_by_centring(design, new.weights, profiled)
    np.testing.assert_allclose(new.matrix, expected, atol=1e-10)
    fresh = design.gram(new.weights, profiled)
    np.testing.assert_allclose(new.totals, fresh.totals)
    np.testing.assert_allclose(new.varying, fresh.varying)


def test_where_most_groups_have_moved_all_get_their_new_weights(design):
    first, profiled = np.ones(design.rows), PLACES < 5
    asked = design.groups.spread(np.where(PLACES < 55, 2, 1 + DRIFT / 2))
    new = lagged_gram(design, asked, profiled, lagged_gram(design, first, profiled, None))
    np.testing.assert_allclose(new.matrix, hessian_by_centring(design, asked, profiled), atol=1e-10)
