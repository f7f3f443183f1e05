"""A design gives the products of the matrix Z, which it never forms whole."""

import numpy as np
import pytest
import square


@pytest.mark.filterwarnings("ignore:No count is 0")
@pytest.mark.parametrize("dropped", [[], [4, 9, 10]])
def test_products_match_the_dense_matrix(dropped):
    model = square.model(square.panel(40).drop(dropped))
    design, z, random = model.design, model.design_matrix, np.random.default_rng(0)
    weights, root = random.random(len(z)), random.normal(size=(design.width, design.width))
    own = (model.location_of_row == np.arange(40)[:, None]) * weights
    mean_rows, profiled = own @ z / own.sum(axis=1, keepdims=True), np.arange(40) < 7
    np.testing.assert_allclose(
        design.averaged(weights)[1].variances(root @ root.T), ((mean_rows @ root) ** 2).sum(axis=1)
    )
    taken = (own @ z)[profiled].T @ mean_rows[profiled]
    np.testing.assert_allclose(
        design.gram(weights, profiled).matrix, z.T @ (weights[:, None] * z) - taken, atol=1e-10
    )


@pytest.mark.parametrize("values", [None, 9])
def test_varying_rows_that_repeat_are_kept_once_and_give_the_same_products(values):
    table = square.panel(40)
    table["b"] = np.random.default_rng(0).integers(values or 10**9, size=len(table)) / 7
    model = square.model(table, smooth=["b"], linear=[], family="poisson")
    design, z, fit = model.design, model.design_matrix, model.solve()
    assert len(design.distinct) == (values or len(table))
    np.testing.assert_allclose(z[:, model.parts["b"]], model.curve_basis("b"))
    mean = np.exp(z @ fit.coefficients + fit.slack[model.location_of_row])
    np.testing.assert_allclose(fit.fitted, mean)
    score = z.T @ (mean - model.counts) + model.roughness_matrix @ fit.coefficients
    np.testing.assert_allclose(score, 0, atol=1e-4)
    np.testing.assert_allclose(design.gram(mean).matrix, z.T * mean @ z, atol=1e-8)


def test_an_updated_gram_matrix_equals_a_fresh_one():
    design, place = square.model(square.panel(40)).design, np.arange(40)
    for profiled in (place < 0, place < 9, (place > 2) & (place < 12), place < 30, place == 1):
        fresh = design.gram(np.ones(design.rows), profiled).matrix
        np.testing.assert_allclose(
            design.unweighted.profiling_out(profiled).matrix, fresh, atol=1e-10
        )
