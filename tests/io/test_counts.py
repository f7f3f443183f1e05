"""Wide tables, running totals, second tables and windows."""

import numpy as np
import pandas as pd
import pytest

from rstgam import DataWarning, InputError, io

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

WIDE = "place,people,3/13/20,3/12/20,3/14/20\n01001,50,4,1,9\n01003,70,2,2,5\n"


def read(path, **options):
    return io.read_counts(path, count="cases", location="place", **options)


def series(write, counts):
    rows = (f"a,{day},{count}\n" for day, count in enumerate(counts.split(","), start=1))
    return write("place,day,cases\n" + "".join(rows))


def test_wide_equals_long(write):
    wide = read(write(WIDE))
    assert wide["cases"].tolist() == [1, 4, 9, 2, 2, 5]
    assert wide["people"].tolist() == [50] * 3 + [70] * 3
    long = read(write(wide.to_csv(index=False)), time="date")
    assert long.to_dict("list") == wide.to_dict("list")


def test_wide_faults_name_the_cell(write):
    with pytest.raises(InputError, match="column '3/14/20', line 3: '<5'"):
        read(write(WIDE.replace(",5\n", ",<5\n")))
    with pytest.raises(InputError, match="'3/32/20' is not a date"):
        read(write(WIDE.replace("3/14", "3/32")))
    with pytest.warns(DataWarning, match="'3/12' stands among the dates"):
        read(write(WIDE.replace("3/12/20", "3/12")))


def test_numbered_columns_are_times_only_with_a_warning(write):
    path = write("place,year,count,2019,2020\na,1,2,3,4\n")
    with pytest.warns(DataWarning, match="counts were read from 2019, 2020"):
        assert read(path)["cases"].tolist() == [3, 4]
    with pytest.raises(InputError, match="No column 'cases'"):
        read(path, time="year")


def test_named_cells_are_missing(write):
    assert read(write("place,cases\na,-999.0\n"), missing=-999)["cases"].isna().all()
    table = read(write(WIDE.replace(",5\n", ",<5\n")), missing="<5")
    assert table["cases"].isna().tolist() == [False] * 5 + [True]


def test_totals_use_the_day_before_the_window(write):
    assert read(write(WIDE), cumulative=True, start="2020-03-13")["cases"].tolist() == [3, 5, 0, 3]
    table = read(write(WIDE), cumulative=True)
    assert table["cases"].tolist() == [3, 5, 0, 3]
    assert "2020-03-12, has no earlier total" in " ".join(table.attrs["record"])


@pytest.mark.parametrize(
    ("totals", "falls", "expected", "warning"),
    [
        ("100,98,150,151", "missing", [np.nan, 52, 1], "falls: a at 2 .line 3"),
        ("100,0,0,105", "missing", [np.nan, 0, np.nan], "a at 2 .line 3., a at 4"),
        ("100,98,150,151", "zero", [0, 52, 1], "set to 0"),
        ("100,,150,151", "missing", [np.nan, np.nan, 1], "total before it is: a at 3"),
    ],
)
def test_falls_and_gaps(write, totals, falls, expected, warning):
    path = series(write, totals)
    with pytest.warns(DataWarning, match=warning):
        table = read(path, time="day", cumulative=True, falls=falls, start=2)
    np.testing.assert_array_equal(table["cases"], expected)


def test_a_fall_can_be_an_error_inside_the_window(write):
    path = series(write, "5,4,6")
    with pytest.raises(InputError, match="falls: a at 2"):
        read(path, time="day", cumulative=True, falls="error", start=2)
    assert read(path, time="day", cumulative=True, falls="error", start=3)["cases"].tolist() == [2]


def test_totals_taken_for_new_counts_are_refused(write):
    with pytest.raises(InputError, match="--cumulative"):
        read(series(write, ",".join(map(str, range(40)))), time="day")


@pytest.mark.parametrize("code", ["01001", "1001", "1001.0", " 1001 "])
def test_identifiers_match_across_tables(write, code):
    second = write(f"Code,Income\n1003,2.5\n{code},1.5\n9,x\n", "second.csv")
    table = read(write(WIDE), covariates=second, covariate_id="code", columns=["income"])
    assert table.groupby("place")["income"].mean().to_dict() == {"01001": 1.5, "01003": 2.5}


def test_a_second_table_joins_by_time_too(write):
    second = write("place,date,rain\n1001,13 Mar 2020,7\n1003,2020-03-14,8\n", "second.csv")
    with pytest.warns(DataWarning, match="no row for 01001 at 2020-03-12"):
        table = read(write(WIDE), covariates=second)
    np.testing.assert_array_equal(table["rain"], [np.nan, 7, np.nan, np.nan, np.nan, 8])


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1001,1\n1001,2\n", "second.csv, lines 2, 3"), ("x,1\n", "no row matches the counts")],
)
def test_a_second_table_must_match_once(write, rows, message):
    with pytest.raises(InputError, match=message):
        read(write(WIDE), covariates=write("place,rain\n" + rows, "second.csv"))


def test_weekday_and_categories(write):
    table = read(write(WIDE), columns=["weekday", "people"], categorical=["people"])
    assert table["weekday"].tolist()[:3] == ["Thursday", "Friday", "Saturday"]
    assert table["people"].cat.categories.tolist() == ["50", "70"]


def test_a_location_column_may_be_named_line(write):
    table = io.read_counts(write("line,cases\nb,1\na,2\n"), count="cases", location="line")
    assert table.groupby("line")["cases"].sum().to_dict() == {"a": 2, "b": 1}


def test_a_window_includes_its_whole_last_day():
    table = pd.DataFrame({"at": pd.date_range("2020-03-01", periods=6, freq="12h")})
    assert io.window(table, "at", "2020-03-02", "2 March 2020").index.tolist() == [2, 3]
    with pytest.raises(InputError, match="runs from 2020-03-01"):
        io.window(table, "at", start="2021-01-01")
    with pytest.raises(InputError, match="year-month-day"):
        io.window(table, "at", end="02/03/2020")
    assert len(io.window(table.astype(str), "at", end="2020-03-02")) == 4
    with pytest.raises(InputError, match="not labels"):
        io.window(table.assign(at=list("abcdef")), "at", end="2020-03-02")


def test_moving_windows_end_at_the_last_time():
    table = pd.DataFrame({"week": [5, 1, 2, 3, 4]})
    moving = io.moving_windows(table, "week", 3, step=2)
    assert [sorted(rows["week"]) for rows in moving] == [[1, 2, 3], [3, 4, 5]]
    with pytest.warns(DataWarning, match="before 2 fill no window"):
        moving = io.moving_windows(table, "week", 2)
    assert [sorted(rows["week"]) for rows in moving] == [[2, 3], [4, 5]]
    with pytest.raises(InputError, match="from 1 to the 5 times"):
        io.moving_windows(table, "week", 6)
