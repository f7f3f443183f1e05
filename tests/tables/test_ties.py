"""Curves of covariates that have one value in most rows, on synthetic counts."""

import numpy as np
import pytest
import square

import rstgam
from rstgam.studies import horseshoe


def wave(x):
    return 0.4 * np.sin(x)


def tied(ties, others=None):
    """``a`` is spread from 0 to 10, or drawn from ``others``, and is one of ``ties`` in 85%."""
    table, random = square.panel(), np.random.default_rng(1)
    spread, common = (
        random.choice(values, len(table)) for values in (others or np.linspace(0, 10, 999), ties)
    )
    table["a"] = np.where(random.random(len(table)) < 0.85, common, spread)
    return table.assign(cases=random.poisson(200 * np.exp(wave(table["a"]))))


@pytest.mark.parametrize("ties", [[0], [10], [5], [0, 10], [0, 1e-15, 2e-15, 3e-15]])
def test_collapsed_knots_are_spread_with_a_warning(ties):
    table = tied(ties)
    with pytest.warns(rstgam.DataWarning, match=r"knots of 'a' collapsed, .* in [48]\d% of the"):
        curve = square.fit(table, knots=4).curve("a")
    truth = wave(curve["x"]) - wave(table["a"]).mean()
    assert np.abs(curve["estimate"] - truth).max() < 0.15


def test_a_few_values_need_a_warning_only_if_one_is_rare():
    assert not square.model(tied([0], [1, 2, 3]), knots=4).warnings
    with pytest.warns(rstgam.DataWarning, match="collapsed"):
        square.model(tied([0], [1, 2, 3] * 9 + [4]), knots=4)


@pytest.mark.parametrize(("times", "knots"), [(5, 4), (3, 4), (2, 3)])
def test_the_ties_of_the_horseshoe_studies_only_merge(times, knots):
    table = horseshoe.simulate(0, locations=500, times=times)
    model = rstgam.Model(table, **horseshoe.COLUMNS, mesh=horseshoe.mesh(), degree=2, knots=knots)
    quantiles = np.unique(table["x4"].quantile(np.linspace(0, 1, knots + 2)))
    assert model.bases.curve_term("x4").knots == pytest.approx(quantiles) and not model.warnings
    assert len(quantiles) < knots + 2
