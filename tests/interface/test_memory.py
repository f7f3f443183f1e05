import tracemalloc

import numpy as np
import pandas as pd
import square


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_changing_category_never_costs_rows_times_levels():
    table, levels = square.panel(100, 200), 200
    table["laboratory"] = pd.Categorical(np.random.default_rng(0).integers(levels, size=len(table)))

    def work():
        square.model(table, linear=["b", "laboratory"], family="poisson").solve().effects()

    square.model(table.head(4000), family="poisson").solve()  # so that no import is counted
    assert peak(work) < 8 * len(table) * levels / 2


def test_a_changing_category_gives_the_fit_of_its_indicators():
    table = square.panel(60, 6)
    table["kind"] = np.random.default_rng(0).choice(list("pqr"), len(table))
    table = table.join(pd.get_dummies(table["kind"], dtype=float))
    coded, plain = (
        square.fit(table, linear=linear, family="poisson")
        for linear in (["kind", "b"], ["q", "r", "b"])
    )
    np.testing.assert_allclose(coded.coefficients, plain.coefficients, atol=1e-6)
    np.testing.assert_allclose(coded.fitted, plain.fitted, rtol=1e-6)
    np.testing.assert_allclose(
        coded.effects()["kind"], plain.effects()[["q", "r"]].sum(axis=1), atol=1e-6
    )
