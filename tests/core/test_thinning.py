"""Thinning splits each count into independent folds."""

from dataclasses import replace

import numpy as np
import pytest
import square
from hypothesis import given, settings
from hypothesis import strategies as st

from rstgam import core
from rstgam.core import NegativeBinomial, Poisson, adaptive_weights


def thin(counts, family, folds, seed):
    return family.thin(counts, np.ones(len(counts)), folds, np.random.default_rng(seed))[0]


@settings(derandomize=True, deadline=None, database=None)
@given(
    counts=st.lists(st.integers(0, 10**7), min_size=1, max_size=30),
    family=st.sampled_from([Poisson(), NegativeBinomial(0.001), NegativeBinomial(2)]),
    folds=st.integers(1, 5),
    seed=st.integers(0, 999),
)
def test_folds_sum_to_the_counts(counts, family, folds, seed):
    parts = thin(np.array(counts, dtype=float), family, folds, seed)
    assert len(parts) == folds and parts.min() >= 0 and parts.sum(axis=0).tolist() == counts


@pytest.mark.parametrize("family", [Poisson(), NegativeBinomial(2)])
def test_folds_are_uncorrelated_and_of_the_thinned_family(family):
    random = np.random.default_rng(0)
    rates = np.full(400_000, 12) if family.name == "poisson" else random.gamma(2, 6, 400_000)
    parts = thin(random.poisson(rates), family, 3, seed=1)
    assert abs(np.corrcoef(parts)[0, 1]) < 0.015
    assert parts[0].var() == pytest.approx(4 + 16 / family.thinned(3).size, rel=0.03)


def test_weights_are_inverse_mean_slacks():
    assert adaptive_weights(np.array([[0, 1, -4], [0, 0, -4]])).tolist() == [np.inf, 2, 0.25]


@pytest.mark.parametrize("size", [None, 5])
def test_a_fold_skips_only_sparsities_that_would_not_win(size):
    table = square.panel(mean=5, hot=5, size=size)
    search = core.Search(square.model(table, degree=2, family="poisson").problem, core.Lasso())
    whole, short = (core.two_stages(replace(search, on_fold=fold)) for fold in (False, True))
    assert (short.roughness, short.sparsity) == (whole.roughness, whole.sparsity)
    assert len(short.path) < len(whole.path)
