"""The baseline's curves, on synthetic counts."""

import numpy as np
import pytest
import square

import rstgam
from rstgam.hotspots import baseline
from rstgam.hotspots.quasi_likelihood import MAX_ERROR_VARIANCE


@pytest.mark.parametrize("seed", range(12))
def test_a_curve_does_not_run_away_towards_a_far_place(seed):
    random, table = np.random.default_rng(seed), square.panel(200, seed=seed)
    density = np.sort(random.lognormal(0, 2, 200))[::-1][table["place"]]
    mean = 25 * density**0.3
    cases = random.poisson(mean * np.where(table["place"] == 0, 3, 1))
    table = table.assign(density=density * (-1) ** seed, cases=cases)
    model = rstgam.Model(table, **square.COLUMNS, smooth=["density"], mesh=square.MESH)
    ratio = model.screener.baseline.mean / mean
    # The far place is a guess, but within two of the standard errors that the tests can allow for.
    assert np.abs(np.log(ratio)).max() < 2 * np.sqrt(MAX_ERROR_VARIANCE)


def test_the_baseline_does_not_cycle_on_small_maps(monkeypatch):
    def means(table, rounds):
        monkeypatch.setattr(baseline, "MAX_ROUNDS", rounds)
        return square.model(table, linear=[], degree=2).screener.baseline.mean

    for seed in range(30):  # a fit that has settled does not use its last round
        table = square.panel(30, days=2, seed=seed, mean=0.5, lasting=0.6)
        np.testing.assert_array_equal(means(table, 39), means(table, 40))
