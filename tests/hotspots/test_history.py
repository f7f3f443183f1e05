import numpy as np
import pandas as pd
import pytest
import square

import rstgam

HOT, HIGH, PAST_OUTBREAK, BACKLOG, NEW, NEW_AND_HOT = 0, 1, 2, 3, 4, 5


def model(table, history, **options):
    columns = {**square.COLUMNS, "smooth": ["a"], "linear": ["b"], "mesh": square.MESH, "knots": 2}
    return rstgam.Model(table, **columns | options, slack="none", history=history)


def fit(table, history, **options):
    return model(table, history, **options).solve()


def rows(lasting, mean=10.0):
    """Five blocks of four days. The window is the last."""
    table = square.panel(200, days=20, lasting=lasting, mean=mean)
    place, day = table["place"], table["day"]
    now = day >= 16
    factor = np.select(
        [
            place.isin([HOT, PAST_OUTBREAK, BACKLOG, NEW_AND_HOT]) & now,
            place == HIGH,
            (place == PAST_OUTBREAK) & (day >= 12),
            (place == BACKLOG) & (day == 15),
        ],
        [np.where(place == NEW_AND_HOT, 12, 4), 8, 8, 1000],
        1,
    )
    table["cases"] = np.random.default_rng(1).poisson(table["mean"] * table["ratio"] * factor)
    return table[now], table[~now & ~place.isin([NEW, NEW_AND_HOT])]


@pytest.fixture(scope="module")
def judged():
    return fit(*rows(0.4))


@pytest.mark.parametrize(("lasting", "mean"), [(0, 10), (0.4, 10), (0, 1.5)])
def test_a_rise_is_found_whatever_the_past_and_a_steady_high_is_not(lasting, mean):
    table, past = rows(lasting, mean)
    found = set(fit(table, past).hotspots(0.01).index)
    assert found == {HOT, PAST_OUTBREAK, BACKLOG, NEW_AND_HOT}
    assert HIGH in fit(table, None).hotspots().index


def test_a_place_without_a_past_gets_a_wider_interval(judged):
    tests = judged.hotspots(1)
    width = np.log(tests["ratio_upper"] / tests["ratio_lower"])
    assert width[NEW] > 1.5 * width.median()


def test_the_fit_itself_ignores_the_history():
    table, past = rows(0.4)
    with_it, without = square.fit(table, history=past), square.fit(table, history=past[:0])
    pd.testing.assert_frame_equal(with_it.locations, without.locations)
    assert without.past is None and len(with_it.past) == len(past)
    assert "16 earlier times at 198 of the 200" in with_it.summary()


@pytest.mark.parametrize("days", [1, 3, 6])
def test_a_short_history_already_helps(days):
    table, past = rows(0.4)
    found = fit(table, past[past["day"] >= 16 - days]).hotspots().index
    assert HOT in found and HIGH not in found and len(found) <= 5


def test_one_time_without_exposure_against_its_past():
    table, past = rows(1.5)
    found = fit(table[table["day"] == 16], past).hotspots()
    assert HOT in found.index and HIGH not in found.index and len(found) <= 5


def test_a_few_places_with_a_past_are_enough():
    table, past = rows(0)
    found = fit(table, past[past["place"] < 15]).hotspots().index
    assert HOT in found and HIGH not in found


def test_spelling_order_strangers_and_new_categories_do_no_harm(judged):
    table, past = rows(0.4)
    odd = pd.concat([past, past[past["place"] == 9].assign(place=999)]).iloc[::-1]
    odd["place"] = odd["place"].map("{:05d}".format)
    pd.testing.assert_frame_equal(fit(table, odd).hotspots(1), judged.hotspots(1))
    table, past = (part.assign(week=(part["day"] // 2).astype(str)) for part in (table, past))
    found = fit(table, past, linear=["b", "week"]).hotspots(0.01)
    assert set(found.index) == set(judged.hotspots(0.01).index)


def test_masked_counts_in_the_history_count_as_their_ranges():
    table, past = rows(0, 1.5)
    small = past["cases"].between(1, 4)
    past = past.assign(cases=past["cases"].mask(small, 1), most=np.where(small, 4, np.nan))
    found = fit(table.assign(most=np.nan), past, upper="most").hotspots()
    assert HOT in found.index and HIGH not in found.index and len(found) <= 5


def test_the_time_course_adds_up_to_the_test(judged):
    course = judged.time_course(["000", NEW])
    assert course.groupby("location").size().to_dict() == {HOT: 20, NEW: 4}
    now, before = (course[(course["past"] == x) & (course["location"] == HOT)] for x in (0, 1))
    assert now["time"].tolist() == [16, 17, 18, 19]
    totals = ["observed", "expected"]
    np.testing.assert_allclose(now[totals].sum(), judged.hotspots().loc[HOT, totals].astype(float))
    assert before["expected"].sum() == pytest.approx(before["observed"].sum(), rel=0.1)
    with pytest.raises(rstgam.InputError, match="no location 777"):
        judged.time_course(777)


def test_a_saved_fit_keeps_the_history_and_its_results(judged, tmp_path):
    judged.save(tmp_path / "fit")
    back = rstgam.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(back.past, judged.past)
    pd.testing.assert_frame_equal(back.hotspots(1), judged.hotspots(1))
    pd.testing.assert_frame_equal(back.clusters(1), judged.clusters(1))
    pd.testing.assert_frame_equal(back.time_course(), judged.time_course())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda past: past.assign(day=past["day"] + 1),
            "before the table's first, 16, but it has 16",
        ),
        (lambda past: past.assign(day=past["day"] + 50), "before the table's first"),
        (lambda past: past.assign(place=past["place"] + 1000), "None of its locations"),
        (lambda past: past.drop(columns="cases"), "no column 'cases'"),
        (lambda past: past.assign(cases=-past["cases"]), "'cases' is negative"),
        (lambda past: pd.concat([past, past]), "more than one row"),
        (lambda past: 28, "must be a pandas"),
    ],
)
def test_a_history_that_cannot_be_used_is_refused(change, message):
    table, past = rows(0)
    with pytest.raises(rstgam.InputError, match=f"In the history: .*{message}"):
        model(table, change(past))


def test_a_history_needs_times_and_cases():
    table, past = rows(0)
    with pytest.raises(rstgam.InputError, match="name the time column"):
        model(table[table["day"] == 16], past, time=None)
    with pytest.warns(rstgam.DataWarning, match="In the history: There is no case"):
        assert fit(table, past.assign(cases=0)).past is None


def test_weeks_are_in_their_true_order_across_new_year():
    names = [f"2020-W{week}" for week in range(38, 54)] + [f"2021-W{week}" for week in (1, 2, 3, 4)]
    table, past = (part.assign(day=np.array(names)[part["day"]]) for part in rows(0))
    judged = fit(table, past)
    assert judged.time_course(HOT)["time"].tolist() == names
    assert judged.hotspots().loc[HOT, "onset"] == "2021-W1"
