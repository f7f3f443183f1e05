import pandas as pd
import pytest

from rstgam import DataWarning, InputError, io

pytestmark = pytest.mark.filterwarnings("error")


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
    with pytest.warns(DataWarning, match="days 2020-04-01 to 2020-04-03"):
        times("4/1/20", "4/2/20", "4/3/20")
    with pytest.warns(DataWarning, match="swapped their day and month"):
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
    with pytest.warns(DataWarning, match="spreadsheet's number for 2020-03-31"):
        assert times("43921") == [pd.Timestamp("2020-03-31")]
