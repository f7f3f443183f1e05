"""Awkward tables give the clean table's result, or a message that names the cause."""

import numpy as np
import pytest
import shapely
import square

from rstgam import DataWarning, InputError, errors

TABLE = square.panel(60, hot=2)


def changed(column, rows, value):
    table = TABLE.astype({column: object if isinstance(value, str) else float})
    table.loc[rows, column] = value
    return table


def assert_same(fit, other):
    for column in ("expected", "slack"):
        np.testing.assert_allclose(fit.locations[column], other.locations[column], rtol=1e-4)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"count": "Cases"}, "no column 'Cases'. Did you mean 'cases'"),
        (TABLE[:0], {}, "no rows"),
        (changed("cases", 5, -1), {}, "'cases' is negative in row 5"),
        (changed("cases", 5, 1.5), {}, "not a whole number in row 5"),
        (changed("cases", 5, "<5"), {}, "not a number in row 5 .'<5'"),
        (changed("cases", 5, -1).rename_axis("line"), {}, "in line 5"),
        (TABLE.assign(cases=0), {}, "Every count"),
        (TABLE.assign(cases=np.nan), {}, "No usable row"),
        (changed("place", 5, np.nan), {}, "'place' is empty in row 5"),
        (changed("day", 5, 0), {}, "Location 1 has more than one row at time 0.0 .rows 4, 5"),
        (TABLE, {"time": None}, "name the time column"),
        (changed("x", 5, 0.5), {}, "change between the rows of location 1"),
        (TABLE.assign(x=np.nan), {}, "No usable row .* the position is missing"),
        (changed("x", [4, 5, 6, 7], 1.2), {}, "1 of 60 locations lie outside the mesh: 1"),
        (TABLE.assign(x=0.5, y=0.5), {}, "at one point"),
        (TABLE.assign(y=TABLE["x"]), {}, "on one line"),
        (TABLE.assign(y=TABLE["y"] + 95), {"lonlat": True}, "beyond 90 degrees"),
        (TABLE.assign(slack=TABLE["x"]), {"coords": ("slack", "y")}, "Rename"),
        (changed("a", 5, np.inf), {}, "'a' is infinite in row 5"),
        (changed("b", 5, "n/a"), {}, "most of its values look like numbers"),
        (changed("mean", 5, 0), {"exposure": "mean"}, "is 0 although location 1 has cases"),
        (changed("mean", 5, -1), {"exposure": "mean"}, "is negative"),
        (TABLE[:32], {"curves": "plain"}, "than data: 8 unpenalized ones for 8 locations"),
        (TABLE[:16], {}, "more coefficients than data: 4 unpenalized ones for 4 locations"),
        (TABLE, {"curves": "penalised"}, "one of auto, penalized, plain"),
        (TABLE, {"time_effect": "no"}, "True or False"),
        (TABLE, {"time_effect": True, "tuning": "published"}, "chosen together"),
        (TABLE, {"curves": "penalized", "roughness": 1}, "chosen together"),
        (TABLE, {"linear": ["a"]}, "appears twice"),
        (TABLE, {"family": "normal"}, "one of auto, poisson, negbin"),
        (TABLE, {"degree": 1}, "degree must be"),
        (TABLE, {"roughness": -1}, "roughness must be"),
        (TABLE, {"sparsity": 0}, "above 0"),
        (TABLE, {"mesh": "mesh.csv"}, "rstgam.Mesh"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        square.fit(table, **options)


@pytest.mark.parametrize("what", ["rows", "locations", "covariate coefficients", "design entries"])
def test_limits(monkeypatch, what):
    monkeypatch.setitem(errors.LIMITS, what, 3)
    with pytest.raises(InputError, match=f"{what} is over the limit of 3"):
        square.fit(TABLE)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (TABLE.sample(frac=1, random_state=0), {}),
        (TABLE.assign(place=TABLE["place"].astype(str)), {}),
        (TABLE.astype({"place": "category", "cases": "Int64", "a": "Float64"}), {}),
        (changed("place", 5, "1"), {}),
        (changed("x", [4, 6], np.nan), {}),
        (TABLE.assign(a=TABLE["a"] * 1e6 + 1e9), {}),
        (TABLE.assign(people=1e5), {"exposure": "people"}),
    ],
)
def test_the_same_data_in_another_form(table, options):
    assert_same(square.fit(table, **options), square.fit(TABLE))


@pytest.mark.parametrize("column", ["cases", "a", "b", "mean"])
def test_rows_with_a_gap_are_left_out_of_the_estimates_aloud(column):
    rows = [9, 20, 21, 22, 23]
    with pytest.warns(DataWarning) as caught:
        fit = square.fit(changed(column, rows, np.nan), exposure="mean")
    assert f"5 of 240 rows where '{column}' is missing" in str(caught[0].message)
    assert "have no estimates: 5" in str(caught[1].message)
    assert_same(fit, square.fit(TABLE.drop(rows), exposure="mean"))


@pytest.mark.parametrize(
    ("values", "message"), [(7.1, "'c' is constant"), (2 * TABLE["a"], "'c' repeats 'a'")]
)
def test_an_empty_covariate_is_left_out_aloud(values, message):
    with pytest.warns(DataWarning, match=message):
        fit = square.fit(TABLE.assign(c=values), smooth=["a", "c"])
    assert_same(fit, square.fit(TABLE))


@pytest.mark.filterwarnings("ignore:The knots of")
def test_binary_and_tied_covariates():
    table = TABLE.assign(binary=TABLE["place"] % 2, tied=np.maximum(TABLE["b"] - 1, 0))
    fit = square.fit(table, smooth=["binary", "tied"], linear=["a"], curves="plain")
    assert fit.curve("binary")["x"].tolist() == [0, 1]
    assert_same(fit, square.fit(table, smooth=["tied"], linear=["a", "binary"], curves="plain"))


def test_a_stray_point_is_fitted_and_named():
    with pytest.warns(DataWarning, match="coordinates of 5: far from all"):
        square.fit(changed("x", [20, 21, 22, 23], 40), mesh=None)


@pytest.mark.parametrize("boundary", [False, True])
def test_metres_and_kilometres_give_one_fit(boundary):
    fits = [
        square.fit(
            TABLE.assign(x=(TABLE["x"] * 80 + 500) * unit, y=TABLE["y"] * 80 * unit),
            mesh=shapely.box(500 * unit, 0, 580 * unit, 80 * unit) if boundary else None,
        )
        for unit in (1, 1000)
    ]
    assert_same(*fits)
    assert fits[1].roughness == pytest.approx(1e6 * fits[0].roughness, rel=1e-3)


def test_longitudes_may_cross_the_date_line():
    def fit(west):
        longitude = (TABLE["x"] * 10 + west + 180) % 360 - 180
        return square.fit(TABLE.assign(x=longitude, y=TABLE["y"] * 8 - 45), lonlat=True, mesh=None)

    across = fit(175)
    assert not across.warnings
    assert_same(across, fit(20))
