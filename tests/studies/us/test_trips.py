import numpy as np
import pandas as pd
import pytest

from rstgam import DataWarning, InputError
from rstgam.studies import us
from rstgam.studies.us.trips import log_trips

FIPS = pd.Index(["01001"])


def test_trips_replace_the_substitute(no_data):
    trips = pd.DataFrame({"fips": us.counties().index.astype(int), "date": "2020-10-25"})
    data = us.load(trips.assign(trips=trips["fips"] * 2).iloc[::-1], allow_stand_in=True)
    table = data.window("peak", days=1)
    np.testing.assert_allclose(np.exp(table["Mobility"]), table["fips"].astype(int) * 2)
    assert data.dictionary().loc["Mobility", "meaning"].endswith("(trips)")


def test_a_county_without_trips_is_named(no_data):
    trips = pd.DataFrame({"fips": us.counties().index[1:], "date": "2020-10-25", "trips": 5})
    with pytest.raises(us.DataGap, match="for 01001"):
        us.load(trips, allow_stand_in=True).window("peak", days=1)


def test_other_counties_are_left_out_with_a_warning():
    trips = pd.DataFrame({"fips": ["01001", "02013"], "date": "2020-10-25", "trips": 5})
    with pytest.warns(DataWarning, match="02013"):
        assert log_trips(trips, FIPS).index.equals(FIPS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Autauga,2020-10-26,5", "'fips'"),
        ("1001,3/4/20,5", "'date'"),
        ("1001,2020-10-26,0", "'trips'"),
        ("1001,2020-10-26,", "'trips'"),
        ("1001.0,2020-10-25,5", "second time"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, message):
    path = tmp_path / "trips.csv"
    path.write_text(f"fips,date,trips\n01001,2020-10-25,5\n{line}\n")
    with pytest.raises(InputError, match=f"{message}.*line 3"):
        log_trips(path, FIPS)


def test_a_missing_file_or_column_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv"):
        log_trips(tmp_path / "absent.csv", FIPS)
    with pytest.raises(InputError, match="no column 'trips'"):
        log_trips(pd.DataFrame(columns=["fips", "date"]), FIPS)
