"""Every known count is tested, whatever is blank beside it. The towns are synthetic."""

import numpy as np
import pandas as pd
import pytest
import shapely

import rstgam

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
NAMES = {"count": "cases", "location": "place", "time": "week", "coords": ("x", "y")}
HOT = [f"p{number:03}" for number in range(6)]


def towns(seed=0, weeks=6):
    """200 towns. `z` and `kind` are a town's own, and `w` changes every week."""
    random = np.random.default_rng(seed)
    places = pd.DataFrame(
        {
            "place": [f"p{number:03}" for number in range(200)],
            "x": random.random(200),
            "y": random.random(200),
            "people": np.round(1e4 * random.lognormal(0, 0.5, 200)),
            "z": random.normal(size=200),
            "kind": random.choice(["city", "town", "village"], 200),
        }
    )
    table = places.merge(pd.DataFrame({"week": range(1, weeks + 1)}), how="cross")
    return table.assign(w=random.normal(size=len(table)), hot=table["place"].isin(HOT))


def counted(table, log_ratio, seed=0):
    mean = 1e-3 * table["people"] * np.exp(log_ratio)
    return table.assign(cases=np.random.default_rng(seed + 100).poisson(mean))


def blank(table, rows, *names):
    return table.assign(**{name: table[name].mask(rows) for name in names})


def fit(table, **options):
    return rstgam.fit(table, **NAMES, exposure="people", **options)


def assert_finds(found, planted=HOT, false=1):
    flagged = set(found.hotspots().index)
    assert flagged >= set(planted) and len(flagged - set(planted)) <= false


def quarter(table):
    """A quarter of the towns, and among them half of the planted ones."""
    return table["place"].isin(HOT[:3]) | (table["place"] >= "p153")


def kind_effect(table):
    return table["kind"].map({"city": 0.4, "town": 0.0, "village": -0.4})


CASES = {  # the covariates' effect, the blank rows, the blank columns, and the options
    "a town's covariate": (lambda t: 0.3 * t.z, quarter, ["z"], {"smooth": ["z"]}),
    "a category": (kind_effect, quarter, ["kind"], {"linear": ["kind"]}),
    "a whole region": (lambda t: 0.3 * t.z, lambda t: t.x > 0.6, ["z"], {"linear": ["z"]}),
    "a whole week": (lambda t: 0.5 * t.w, lambda t: t.week == 6, ["w"], {"linear": ["w"]}),
    "a few last weeks": (
        lambda t: 0.3 * t.w,
        lambda t: quarter(t) & (t.week == 6),
        ["w"],
        {"linear": ["w"]},
    ),
    "the position": (lambda t: t.x - 0.5, quarter, ["x", "y"], {}),
    "the later exposures": (lambda t: 0, lambda t: quarter(t) & (t.week > 3), ["people"], {}),
}


@pytest.mark.parametrize(("effect", "rows", "names", "options"), CASES.values(), ids=CASES)
def test_a_count_beside_a_blank_is_tested_and_moves_no_estimate(effect, rows, names, options):
    table = towns()
    table = counted(table, effect(table) + np.log(8) * table["hot"])
    found = fit(blank(table, rows(table), *names), **options)
    assert_finds(found)
    totals = table.groupby("place")["cases"].sum()
    assert found.hotspots(1)["observed"].to_dict() == totals.to_dict()
    assert found.time_course()["observed"].tolist() == table["cases"].tolist()
    assert len(found.tested) == len(table) and "Record" in found.summary()
    without = fit(table[~rows(table)], **options)
    np.testing.assert_array_equal(found.coefficients, without.coefficients)


def test_an_outbreak_in_the_week_whose_covariate_is_blank_is_found():
    table = towns()
    last = table["week"] == 6
    table = counted(table, 0.2 * table["w"] + np.log(8) * (table["hot"] & last))
    found = fit(blank(table, last, "w"), linear=["w"])
    assert_finds(found)
    assert (found.hotspots().loc[HOT, "onset"] == 6).all()


def test_a_blank_in_the_last_week_does_not_hide_what_the_other_weeks_show():
    table = towns()
    table = counted(table, 0.8 * table["w"] + np.log(3) * table["hot"])
    assert_finds(fit(blank(table, quarter(table) & (table["week"] == 6), "w"), linear=["w"]))


def test_a_blank_widens_the_null_about_the_average_effect():
    table = towns()
    table = counted(table, 0.6 * table["z"] + 1)
    tests = fit(blank(table, quarter(table), "z"), linear=["z"]).hotspots(1)
    unknown = tests.index.isin(table["place"][quarter(table)])
    assert (tests["q_value"] > 0.05).all()
    people = table.groupby("place")["people"].sum()
    rates = (tests["expected"] / people).loc[tests.index[unknown]]
    np.testing.assert_allclose(rates, 1e-3 * np.e, rtol=0.2)


def test_a_blank_exposure_is_the_nearest_known_one():
    table = counted(towns(), 0).eval("people = people + week")
    first = table["place"] == "p000"
    found = fit(blank(table, first & table["week"].isin([1, 3, 4, 6]), "people"))
    taken = found.tested["people"][first] - towns()["people"][first]
    assert taken.tolist() == [2, 2, 2, 5, 5, 5]


def test_a_place_with_no_exposure_is_named_with_its_share_of_the_cases():
    table = towns().assign(cases=lambda t: counted(t, np.log(10) * t["hot"])["cases"])
    found = fit(blank(table, table["place"] == "p001", "people"))
    cases = table["cases"][table["place"] == "p001"].sum()
    assert found.untested.to_dict() == {"p001": cases} and len(found.hotspots(1)) == 199
    assert f"p001, with {cases / table['cases'].sum():.1%} of the cases" in found.summary()


def test_a_blank_row_outside_the_given_region_is_tested_against_the_whole_map():
    table = counted(towns(), np.log(8) * towns()["hot"])
    away = table["place"] == "p000"
    table = blank(table.assign(x=table["x"].mask(away, 3.0)), away, "z")
    assert_finds(fit(table, linear=["z"], mesh=shapely.box(0, 0, 1, 1)))


def test_a_cluster_whose_covariate_is_blank_is_found():
    table = towns()
    distance = np.hypot(table["x"] - 0.5, table["y"] - 0.5)
    near = distance <= np.unique(distance)[7]
    table = counted(table, 0.1 * table["z"] + np.log(2) * near)
    clusters = fit(blank(table, near, "z"), linear=["z"]).clusters()
    assert len(set(clusters["locations"].iloc[0]) & set(table["place"][near])) >= 5


def test_shares_are_tested_with_blanks_but_not_beyond_their_trials():
    table = towns().assign(people=50.0)
    chance = 1 / (1 + np.exp(1.5 - 0.3 * table["z"] - 2.5 * table["hot"]))
    table["cases"] = np.random.default_rng(1).binomial(50, chance)
    table.loc[[40, 41], ["people", "cases"]] = [[np.nan, 10], [np.nan, 60]]
    table = blank(blank(table, quarter(table), "z"), table["place"] == "p005", "x")
    found = fit(table, linear=["z"], family="binomial")
    assert_finds(found)
    assert table.index.difference(found.tested.index).tolist() == [41]
    assert any("Not tested: row 41" in line for line in found.warnings)


@pytest.fixture(scope="module")
def with_history():
    """Strong lasting differences, which a town's own past measures though they are blank."""
    table = towns(weeks=12)
    now = table["week"] > 6
    effect = 0.7 * table["z"] + kind_effect(table) + table["x"] + 0.1 * table["w"] + 0.5
    table = counted(table, effect + np.log(4) * (table["hot"] & now))
    table = blank(table, quarter(table), "z", "kind")
    table = blank(table, table["place"].isin(["p003", "p100"]), "x", "y")
    table = blank(table, (table["place"] == "p004") & now, "people")
    table = blank(blank(table, table["place"] == "p101", "people"), ~now, "w")
    return fit(table[now], linear=["z", "kind", "w"], history=table[~now]), table[now]


def test_a_history_measures_what_is_blank(with_history):
    found, _ = with_history
    assert_finds(found)
    assert found.time_course(["p003", "p004"])["past"].sum() == 12
    assert found.untested.index.tolist() == ["p101"]
    assert "at 199 of the 199 locations" in found.summary()


def test_a_fit_with_blanks_is_saved_whole_and_refits(with_history, tmp_path):
    found, table = with_history
    found.save(tmp_path / "fit")
    back = rstgam.load(tmp_path / "fit")
    assert back.summary() == found.summary()
    for other in (back, back.refit(table)):
        pd.testing.assert_frame_equal(other.tested, found.tested)
        pd.testing.assert_frame_equal(other.hotspots(1), found.hotspots(1))
        pd.testing.assert_frame_equal(other.clusters(1), found.clusters(1))
        pd.testing.assert_frame_equal(other.time_course(), found.time_course())
