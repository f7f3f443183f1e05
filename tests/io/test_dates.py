import warnings

import pandas as pd
import pytest

from rstgam import DataWarning, InputError, io

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.fixture
def times(write):
    def times(*cells, **options):
        rows = "".join(f'{place},"{cell}",1\n' for place, cell in enumerate(cells))
        path = write("place,when,cases\n" + rows)
        return io.read_counts(path, count="cases", location="place", time="when", **options)[
            "when"
        ].tolist()

    return times


@pytest.mark.parametrize(
    "text",
    [
        *["2020-03-30", "2020/3/30", "20200330", "X2020.03.30", "2020-W14"],
        *["30/03/2020", "3/30/20", "30.03.2020", "30 Mar 2020", "30-Mar-20", "30MAR2020"],
        *["Monday, March 30th, 2020", "2020-03-30T00:00:00+09:00", "3/30/2020 12:00 AM"],
    ],
)
def test_spellings(times, text):
    assert times(text) == [pd.Timestamp("2020-03-30")]


def test_one_clear_date_settles_the_order(times):
    assert times("01/02/2020", "13/02/2020")[0] == pd.Timestamp("2020-02-01")
    assert times("01/02/2020", "01/13/2020")[0] == pd.Timestamp("2020-01-02")


def test_an_ambiguous_order_is_not_guessed(times):
    with pytest.raises(InputError, match="'01/02/2020' could have the day or the month first"):
        times("01/02/2020", "08/02/2020")
    assert times("01/02/2020", date_order="dmy") == [pd.Timestamp("2020-02-01")]
    with pytest.raises(InputError, match="--date-order"):
        times("4/1/20", "4/2/20", "4/3/20")
    with pytest.raises(InputError, match="swapped their day and month"):
        times("2020-12-03", "3/13/20")


@pytest.mark.parametrize("bad", ["2020-02-30", "soon"])
def test_a_bad_date_is_named(times, bad):
    with pytest.raises(InputError, match=f"line 4: '{bad}' is not a date"):
        times("2020-02-01", "2020-02-02", bad)


def test_numbers_and_labels(times):
    assert times("1974", "1979") == [1974, 1979]
    assert times("1974-78", "1979-84") == ["1974-78", "1979-84"]
    seasons = ["2010-11", "2011-12", "2012-13"]
    assert times(*seasons, categorical=["when"]) == seasons
    assert times("43921") == [pd.Timestamp("2020-03-31")]


@pytest.mark.parametrize(
    "labels",
    [
        ["2019-W52", "2020-W1", "2020-W9", "2020-W10"],
        ["Week 52, 2019", "Week 1, 2020", "Week 10, 2020"],
        ["KW 52/2019", "KW 01/2020"],
        ["2019/20 W40", "2019/20 W1", "2020/21 W40"],
        ["Q4 2019", "Q1 2020", "Q2 2020"],
        ["4th quarter 2019", "1st quarter 2020"],
        ["Q4-19", "Q1-20"],
        ["2019M12", "2020M01"],
        ["Dec., 2019", "Jan., 2020", "Feb., 2020"],
        ["Dec-19", "Jan-20", "Feb-20"],
        ["Autumn 2019", "Winter 2019/20", "Spring 2020", "Summer 2020"],
        ["1998/99", "1999/00", "2000/01"],
        ["2000-04", "2005-09", "2010-14"],
        ["2010\u20132014", "2015\u20132019"],
        ["28/12/2019 - 03/01/2020", "04/01/2020 - 10/01/2020"],
        ["2019-12-28 to 2020-01-03", "2020-01-04 to 2020-01-10"],
        ["Oct-Dec 2019", "Jan-Mar 2020", "Apr-Jun 2020"],
        ["2020 (Q4)", "2021 (Q1)", "2021 (Q2)"],
        ["Dec 30 - Jan 5, 2020", "Jan 6 - Jan 12, 2020", "Jan 13 - Jan 19, 2020"],
        ["wave 2", "wave 10"],
        ["Day -2", "Day -1", "Day 0", "Day 1"],
        ["2020.9", "2020.10", "2020.11", "2020.12", "2021.1"],
        ["2020.09", "2020.1", "2020.11", "2020.12", "2020.13"],
        ["2020.25", "2020.5", "2020.75"],
        ["20209", "202010", "20211"],
        ["51", "52", "1", "2"],
        ["30032020", "06042020", "13042020"],
        ["Mar 2020", "April 2020", "2020-05"],
        ["janv. 2021", "févr. 2021", "mars 2021"],
        ["2021", "2022 (provisional)", "2023*"],
    ],
    ids=lambda labels: labels[0],
)
def test_periods_keep_their_true_order(write, labels):
    warnings.simplefilter("ignore", DataWarning)
    rows = sorted(f'a,"{label}",{rank}\n' for rank, label in enumerate(labels))
    path = write("place,when,cases\n" + "".join(rows))
    table = io.read_counts(path, count="cases", location="place", time="when")
    moving = [rows["cases"].item() for rows in io.moving_windows(table, "when", 1)]
    assert table["cases"].tolist() == moving == list(range(len(labels)))
    later = io.window(table, "when", start=table["when"].iloc[1])
    assert later["cases"].tolist() == moving[1:]


@pytest.mark.parametrize(
    ("labels", "refusal"),
    [
        (["2020-10", "2020-11"], "a month or a week.*--periods"),
        ([*map(str, range(1, 21)), *map(str, range(40, 53))], "order 40, 41.*--time year week"),
        (["12/28", "1/4", "1/11"], "order 1/4, 1/11, 12/28.*New Year"),
        (["Winter 2020", "Spring 2020"], "Winter 2019/20"),
        (["before", "after"], "true order is unknown.*--as-is"),
    ],
)
def test_an_unsettled_period_is_refused(times, labels, refusal):
    with pytest.raises(InputError, match=refusal):
        times(*labels)


def test_labels_that_are_meant_keep_the_order_of_the_rows(times):
    assert times("before", "after", as_is="when") == ["before", "after"]


def test_weeks_are_iso_unless_they_fit_mmwr_better(times):
    assert times("2025-W52", "2026-W01")[1] == pd.Timestamp("2025-12-29")
    assert times("2025-W53", "2026-W01")[1] == pd.Timestamp("2026-01-04")
    assert times("2026-W52", "2027-W01")[1] == pd.Timestamp("2027-01-03")
    assert times("2020-10", periods="mmwr") == [pd.Timestamp("2020-03-01")]
    with pytest.raises(InputError, match="'2019-W53' is not one of the ISO weeks"):
        times("2019-W52", "2019-W53")


def test_a_week_and_its_year_in_two_columns(write):
    path = write("place,Year,Week,n\na,2021.0,1.0,2\na,2020.0,53.0,1\n")
    table = io.read_counts(path, count="n", location="place", time=["week", "year"])
    assert table["week_year"].astype(str).tolist() == ["2020-12-28", "2021-01-04"]


def test_a_bound_is_read_as_the_times_are(write):
    rows = "".join(f"a,2020-{week},{week}\n" for week in range(10, 16))
    names = {"count": "n", "location": "place", "time": "week"}
    table = io.read_counts(write("place,week,n\n" + rows), **names, start="2020-12", history=1)
    assert table["n"].tolist() == [11, 12, 13, 14, 15]
    assert io.history(table, "week", "2020-14", 2)["n"].tolist() == [12, 13]
    days = pd.DataFrame({"day": pd.date_range("2020-01-01", "2021-02-01")})
    assert [len(io.window(days, "day", end=end)) for end in ("2020-W01", "2020-02", 2020)] == [
        5,
        60,
        366,
    ]
