from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam.cli import main

TABLE = square.panel(80, days=6).assign(
    weekday=lambda table: np.array(["Fri", "Sat", "Sun"])[table["day"] % 3],
    closed=lambda table: (table["day"] % 3 == 2).astype(float),
    region=lambda table: np.where(table["place"] % 10 == 3, "silent", "usual"),
    trials=200,
)


def fit_with_zeros(where, message, value=0, **options):
    table = TABLE.assign(cases=TABLE["cases"].mask(TABLE.eval(where), value))
    with pytest.warns(rstgam.DataWarning, match=message) as caught:
        fit = square.fit(table, **options)
    assert len(caught) == 1
    return fit


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("where", "name", "unbounded"),
    [
        ("weekday == 'Sun'", "weekday", ["weekday: Sun vs Fri"]),
        ("weekday == 'Fri'", "weekday", ["weekday: Sat vs Fri", "weekday: Sun vs Fri"]),
        ("closed == 1", "closed", ["closed"]),
        ("region == 'silent'", "region", ["region: usual vs silent"]),
    ],
)
def test_a_category_of_zeros_is_unbounded_and_harms_nothing_else(where, name, unbounded, tmp_path):
    fit = fit_with_zeros(where, f"'{name}' at .* cannot be estimated", linear=["b", name])
    effects = fit.linear_effects()
    assert effects.index[np.isinf(effects["upper"] - effects["lower"])].tolist() == unbounded
    assert effects.loc["b", "estimate"] == pytest.approx(0.3, abs=0.03)
    assert 0.002 < effects.loc["b", "standard_error"] < 0.03
    surface = fit.surface()
    assert surface["standard_error"].max() < 0.2 and 2 < surface["estimate"].mean() < 4
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(rstgam.load(tmp_path / "fit").linear_effects(), effects)


def test_a_plain_curve_is_unbounded_only_over_its_zeros():
    fit = fit_with_zeros("day == 5", "'day' at 5 cannot", smooth=["a", "day"], curves="plain")
    assert np.isinf(fit.curve("day")["upper"]).tolist() == [False] * 5 + [True]


def test_all_successes_are_unbounded_too():
    options = {"family": "binomial", "exposure": "trials", "linear": ["b", "closed"]}
    fit = fit_with_zeros("closed == 1", "equals its trials", 200, **options)
    assert np.isinf(fit.linear_effects()["upper"]).tolist() == [False, True]


def test_zeros_on_both_sides_of_the_cases_bound_a_slope():
    table = TABLE.assign(cases=TABLE["cases"].where(TABLE["day"] == 2, 0))
    fit = square.fit(table, linear=["day"], family="negbin")
    assert not fit.warnings and np.isfinite(fit.linear_effects()).all(axis=None)


def test_a_category_with_one_location_is_not_known_exactly():
    fit = square.fit(TABLE.assign(alone=TABLE["place"] == 7), linear=["b", "alone"])
    poisson_error = fit.locations["observed"][7] ** -0.5
    error = fit.linear_effects()["standard_error"].iloc[1]
    assert error == pytest.approx(poisson_error, rel=0.35)


def test_the_command_on_sundays_without_reports(tmp_path, capsys):
    file = Path(__file__).parents[1] / "published/sunday_zero.csv"
    options = "--count cases --location fips --time date --exposure population --coords lon lat"
    assert not main(
        ["fit", str(file), *options.split(), "--linear", "weekday", "--out", str(tmp_path)]
    )
    assert "'weekday' at Sunday cannot be estimated" in capsys.readouterr().err
    effects = rstgam.load(tmp_path / "fit.rstgam").linear_effects()
    assert np.isinf(effects["upper"]).tolist() == ["Sunday" in term for term in effects.index]
