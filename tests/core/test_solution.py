"""A solution's degrees of freedom are those of the paper's formula."""

import numpy as np
import pytest

from rstgam import core


def test_the_degrees_of_freedom_are_the_trace_of_the_hat_matrix():
    random, groups = np.random.default_rng(0), np.arange(60) // 3
    design, ridge = np.c_[np.ones(60), random.normal(size=(60, 3))], np.arange(4.0)
    counts = random.poisson(np.where(groups < 2, 40, 5))
    fit = core.solve(core.Problem(design, counts, np.diag(ridge), groups), 900, 15)
    whole = np.c_[design, groups[:, None] == np.flatnonzero(fit.slack)]
    penalty = np.diag(np.pad(900 / 60 * ridge, (0, whole.shape[1] - 4)))
    hat = np.linalg.solve(whole.T @ whole + penalty, whole.T @ whole)
    assert fit.slack.any() and fit.df == pytest.approx(np.trace(hat))
