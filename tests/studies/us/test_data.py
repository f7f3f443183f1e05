from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rstgam import InputError
from rstgam.studies import us


def test_window_lags_by_date(synthetic):
    row = synthetic.window("peak").set_index(["fips", "date"]).loc["29189", "2020-11-03"]
    cumulative = synthetic.cumulative[0].loc["29189"]
    assert row["cases"] == cumulative["2020-11-03"] - cumulative["2020-11-02"]
    assert row["AccInfected"] == pytest.approx(np.log(1 + cumulative["2020-11-02"]))
    assert row["Mobility"] == synthetic.mobility.loc["29189", "2020-10-27"]
    assert row["Gini"] == synthetic.counties.loc["29189", "Gini"]


@pytest.mark.parametrize(("start", "daily"), [("05-02", 1), ("05-04", 1), ("05-05", 10)])
def test_window_takes_the_earliest_run_that_holds_it_and_the_day_before(synthetic, start, daily):
    def run(first, daily):
        values = np.tile(daily * np.arange(10), (3_104, 1))
        return pd.DataFrame(values, synthetic.counties.index, pd.date_range(first, periods=10))

    data = replace(synthetic, cumulative=[run("2020-05-01", 1), run("2020-05-03", 10)])
    assert set(data.window(f"2020-{start}")["cases"]) == {daily}


@pytest.mark.parametrize("source", ["real", "synthetic"])
def test_gaps(source, request):
    data = request.getfixturevalue(source)
    for start in ["2020-12-25", "2021-01-27", "2021-04-21"]:
        assert len(data.window(start)) == 3_104 * 7
    for start, cause in [("2020-12-26", "cases"), ("2021-01-26", "cases"), ("2021-04-22", "mobil")]:
        with pytest.raises(us.DataGap, match=cause):
            data.window(start)


@pytest.mark.parametrize(
    ("start", "days", "message"),
    [("summit", 7, "neither a date nor"), ("peak", 0, "at least 1"), ("peak", 2.5, "whole")],
)
def test_bad_windows_are_refused(synthetic, start, days, message):
    with pytest.raises(InputError, match=message):
        synthetic.window(start, days)


def test_dictionary_says_that_mobility_is_a_substitute(real):
    dictionary = real.dictionary()
    assert len(dictionary) == 14
    assert "substitute" in dictionary.loc["Mobility", "meaning"]
