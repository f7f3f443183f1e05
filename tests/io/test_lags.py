import numpy as np
import pandas as pd
import pytest

from rstgam import InputError, io

PANEL = {"location": "place", "time": "when"}
TIMES = {
    "days": pd.date_range("2020-02-26", periods=8),
    "days across a change of clocks": pd.date_range("2021-03-25", periods=8, tz="Europe/Paris"),
    "days as text": pd.date_range("2020-02-26", periods=8).strftime("%d/%m/%Y"),
    "weeks": pd.date_range("2020-12-05", periods=8, freq="7D"),
    "numbered weeks": [202050, 202051, 202052, 202053, 202101, 202102, 202103, 202104],
    "months": pd.date_range("2019-11-01", periods=8, freq="MS"),
    "ends of months": pd.date_range("2019-11-01", periods=8, freq="ME"),
    "years": range(1990, 2030, 5),
    "integers": range(8),
    "tenths": np.arange(8) / 10,
    "labels": [f"wave {number}" for number in range(5, 13)],
    "categories": pd.Categorical(list("hgfedcba"), list("hgfedcba"), ordered=True),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_a_missing_time_and_shuffled_rows_shift_nothing(times):
    steps = pd.DataFrame({"when": times, "step": range(8)})
    table = pd.DataFrame({"place": ["a", "b"], "size": [1, 100]}).merge(steps, how="cross")
    table["cases"] = table["size"] * (table["step"] + 1)
    table = table.query("step != 3 and cases != 100").sample(frac=1, random_state=0)
    table.index = [0] * len(table)  # as the rows that a reader fills in
    table["lag"] = io.lagged(table, "cases", 2, **PANEL)
    table["total"] = io.total_before(table, "cases", **PANEL)
    a, b = (rows.sort_values("step") for _, rows in table.groupby("place"))
    np.testing.assert_array_equal(a["lag"], [np.nan, np.nan, 1, 3, np.nan, 5, 6])
    np.testing.assert_array_equal(b["lag"], [np.nan, np.nan, 300, np.nan, 500, 600])
    assert a["total"].tolist() == [0, 1, 3, 6, 11, 17, 24]
    assert b["total"].tolist() == [0, 200, 500, 1000, 1600, 2300]


def test_a_missing_count_adds_nothing():
    table = pd.DataFrame({"place": "a", "when": range(3), "cases": [2, None, 5]})
    assert io.total_before(table, "cases", **PANEL).tolist() == [0, 2, 2]


@pytest.mark.parametrize(
    ("when", "steps", "cause"),
    [([0, 7, 14, 22], 1, "22 is 3.14 of"), ([0, 1, 1, 2], 1, "second row"), (range(4), -1, "-1")],
)
def test_what_has_no_lag_is_refused(when, steps, cause):
    with pytest.raises(InputError, match=cause):
        io.lagged(pd.DataFrame({"place": "a", "when": when, "cases": 1}), "cases", steps, **PANEL)


def test_a_file_of_totals_keeps_the_cases_before_its_first_day(write):
    path = write("place,when,cases\na,1,50\na,2,53\na,3,60\nb,1,0\nb,2,1\nb,3,1\n")
    table = io.read_counts(path, count="cases", **PANEL, cumulative=True, total_before="so_far")
    assert table["cases"].tolist() == [3, 7, 1, 0]
    assert table["so_far"].tolist() == [50, 53, 0, 1]
    with pytest.raises(InputError, match="'cases' exists"):
        io.read_counts(path, count="cases", **PANEL, cumulative=True, total_before="cases")
    with pytest.raises(InputError, match="cumulative file"):
        io.read_counts(path, count="cases", **PANEL, total_before="so_far")
