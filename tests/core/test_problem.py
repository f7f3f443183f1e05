"""A problem holds the data, unchangeable, from which the objective and the likelihood follow."""

import pickle

import numpy as np
import pytest
from scipy import stats

from rstgam import core


def test_the_objective_and_the_likelihood_are_those_of_the_formula():
    """Only the symmetric part of S matters, and the slacks are in the order of their labels."""
    random, labels = np.random.default_rng(0), list("bacabc")
    z, counts, exposure = random.normal(size=(6, 2)), random.poisson(4, 6), random.uniform(1, 3, 6)
    s, coefficients = np.array([[2.0, 1], [0, 3]]), np.array([0.3, -0.2])
    slack = {"a": 0.5, "b": 0.0, "c": 1.2}
    problem = core.Problem(z, counts, s, labels, exposure)
    point = core.evaluate(problem, coefficients, list(slack.values()), roughness=7, sparsity=2)

    mean = exposure * np.exp(z @ coefficients + [slack[label] for label in labels])
    loss = np.sum(mean - counts * np.log(mean))
    penalties = 7 / 2 * coefficients @ s @ coefficients + 2 * sum(slack.values())
    assert point.objective == pytest.approx(loss + penalties)
    assert point.loglik == pytest.approx(stats.poisson.logpmf(counts, mean).sum())
    np.testing.assert_allclose(
        point.gradient, z.T @ (mean - counts) + 3.5 * (s + s.T) @ coefficients
    )


def test_the_data_cannot_change_under_what_was_computed_from_them():
    counts = np.array([3.0, 6.0])
    problem = core.Problem(np.ones((2, 1)), counts)
    counts[0] = 100
    for one in (problem, pickle.loads(pickle.dumps(problem))):
        assert one.scale == 3
        with pytest.raises(ValueError, match="read-only"):
            one.counts[0] = 100
