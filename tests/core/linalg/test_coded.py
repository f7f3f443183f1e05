"""Columns that are kept once for each level multiply as if they were kept for every row."""

import numpy as np

from rstgam.core import Design, Factored, Groups
from rstgam.core.linalg.coded import Coded, CodedDesign


def test_columns_kept_by_level_give_the_products_of_the_plain_matrix():
    random = np.random.default_rng(0)
    groups, invariant = Groups(random.integers(20, size=300)), Factored.empty(20)
    time, by_time = random.integers(6, size=300), random.random((6, 4))
    kind, by_kind = random.integers(3, size=300), random.random((3, 2))
    varying = random.integers(2, size=(300, 2)).astype(float)
    invariant = invariant.beside(random.random((20, 3)))
    columns = Coded.lookup(kind, by_kind).beside(Coded.dense(varying))
    coded = CodedDesign(columns.beside(Coded.lookup(time, by_time)), groups, invariant)
    plain = Design(np.hstack([by_kind[kind], varying, by_time[time]]), groups, invariant)
    weights, coefficients, profiled = random.random(300), random.random(11), np.arange(20) < 5
    assert coded.patterns.count <= 6 * 3 * 4
    for product in (
        lambda design: design.toarray(),
        lambda design: design.largest,
        lambda design: design @ coefficients,
        lambda design: weights @ design,
        lambda design: design.gram(weights, profiled).matrix,
        lambda design: design.averaged(weights)[1].toarray(),
        lambda design: design.regrouped(Groups(time)).toarray(),
        lambda design: CodedDesign(Coded.of(design), groups, invariant).toarray(),
    ):
        np.testing.assert_allclose(product(coded), product(plain))
