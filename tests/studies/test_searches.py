import numpy as np
import pytest

import rstgam
from rstgam.studies import horseshoe
from rstgam.studies.searches import SEARCHES, first_rise, fit_crossed


def fit(search, **changes):
    options = {
        **horseshoe.COLUMNS,
        "mesh": horseshoe.mesh(),
        "family": "poisson",
        "degree": 2,
        "roughness": [0.1, 30],
        "sparsity": np.geomspace(2, 200, 4),
        "folds": 2,
        "seed": 7,
    }
    table = horseshoe.simulate(0, locations=500, outliers=20, shift=50)
    return SEARCHES[search](table, **options | changes)


@pytest.mark.parametrize(("grid", "chosen"), [([1, 2, 3, 4, 5], 4), ([1, 2, 4, 5], 2), ([3], 3)])
def test_the_search_stops_on_a_bump_only_if_the_grid_lands_on_it(grid, chosen):
    bic = {5: 100, 4: 100, 3: 101, 2: 50, 1: 70}
    assert first_rise(reversed(grid), lambda before, after: bic[after] > bic[before]) == chosen


def test_the_searches_agree_where_bic_has_one_minimum():
    whole, first = fit("whole grid"), fit("first rise")
    assert np.count_nonzero(first.slack) >= 20
    assert first.slack == pytest.approx(whole.slack, abs=1e-3)
    assert (first.roughness, first.sparsity) == (whole.roughness, whole.sparsity)
    assert (first.settings.seed, first.settings.folds) == (7, 2)


def test_a_failed_solve_in_the_tuning_is_reported(monkeypatch):
    only_in_stage_2 = property(lambda solution: solution.roughness > 0)
    monkeypatch.setattr(rstgam.core.Solution, "converged", only_in_stage_2)
    with pytest.warns(rstgam.ConvergenceWarning):
        fitted = fit("first rise")
    assert fitted.converged and "fits made in tuning" in fitted.warnings[-1]


@pytest.mark.parametrize("search", SEARCHES)
def test_an_empty_grid_is_refused(search):
    with pytest.raises(rstgam.InputError, match="sparsity"):
        fit(search, sparsity=[])


@pytest.fixture(scope="module")
def weak_outliers():
    """Data on which BIC has a bump, with the options of their model and of its tuning."""
    table = horseshoe.simulate(0, locations=500, outliers=20, shift=3)
    model = {**horseshoe.COLUMNS, "mesh": horseshoe.mesh(), "family": "poisson", "degree": 2}
    tuning = {"roughness": [0.1, 30], "sparsity": np.geomspace(0.5, 60, 30), "folds": 2, "seed": 7}
    return table, model, tuning


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
def test_crossed_fits_are_those_made_one_at_a_time(weak_outliers):
    table, model, tuning = weak_outliers
    crossed = fit_crossed(rstgam.Model(table, **model), [0.5, 10], list(SEARCHES), **tuning)
    assert len(crossed) == 4
    for (floor, search), shared in crossed.items():
        cut = {"sparsity": tuning["sparsity"][tuning["sparsity"] >= floor]}
        alone = SEARCHES[search](table, **model, **tuning | cut)
        assert shared.converged
        assert (shared.roughness, shared.sparsity) == (alone.roughness, alone.sparsity)
        assert shared.slack == pytest.approx(alone.slack, abs=1e-4)
    flagged = {setting: np.count_nonzero(fit.slack) for setting, fit in crossed.items()}
    assert flagged[0.5, "first rise"] != flagged[0.5, "whole grid"] != flagged[10, "whole grid"]


@pytest.mark.parametrize(
    ("floor", "search", "cause"), [(100, "whole grid", "floor 100"), (1, "half", "no search")]
)
def test_a_setting_that_cannot_be_crossed_is_refused(weak_outliers, floor, search, cause):
    table, model, tuning = weak_outliers
    with pytest.raises(rstgam.InputError, match=cause):
        fit_crossed(rstgam.Model(table, **model), [floor], [search], **tuning)
