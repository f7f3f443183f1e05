import numpy as np

from rstgam.core import Design, Factored, Groups
from rstgam.core.linalg.timed import TimedDesign


def test_columns_kept_by_time_give_the_products_of_the_plain_matrix():
    random = np.random.default_rng(0)
    groups, time = Groups(random.integers(20, size=300)), random.integers(6, size=300)
    varying, by_time = random.integers(2, size=(300, 2)).astype(float), random.random((6, 4))
    steady = Factored.empty(20).beside(random.random((20, 3)))
    timed = TimedDesign(varying, groups, steady, time, by_time)
    plain = Design(np.hstack([varying, by_time[time]]), groups, steady)
    weights, coefficients, absorbed = random.random(300), random.random(9), np.arange(20) < 5
    assert timed.alike.count < 30
    for product in (
        lambda design: design.toarray(),
        lambda design: design @ coefficients,
        lambda design: weights @ design,
        lambda design: design.gram(weights, absorbed).matrix,
        lambda design: design.averaged(weights)[1].toarray(),
    ):
        np.testing.assert_allclose(product(timed), product(plain))
