"""The readers take a clear reading and record it, and refuse what is not settled."""

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam import InputError, io

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::ResourceWarning", "ignore:The cumulative count falls"
)

RANDOM = np.random.default_rng(0)
PLACES = pd.DataFrame(RANDOM.random((60, 2)), columns=["x", "y"]).rename_axis("place").reset_index()
GRID = PLACES.merge(pd.DataFrame({"t": range(12)}), how="cross")
NAMES = {"count": "n", "location": "place", "time": "t"}


@pytest.fixture
def read(write):
    """Read a table, or a text whose lines are parted by spaces."""

    def read(rows, **options):
        text = rows.replace(" ", "\n") if isinstance(rows, str) else rows.to_csv(index=False)
        return io.read_counts(write(text), **NAMES | options)

    return read


def recorded(table):
    return " ".join(table.attrs["record"])


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([100, 110, 240, 130, 140], [10, np.nan, np.nan, 10]),
        ([100, 110, 240, 250, 140, 150], [10, np.nan, 10, np.nan, 10]),
        ([100, 110, 240, 130], [10, np.nan, np.nan]),
        ([100, 220, 120, 130, 230], [np.nan, np.nan, 10, 100]),  # a later outbreak counts
        ([100, 110, 500, 499, 510], [10, 390, np.nan, 11]),  # as does one with a correction
        ([0, 0, 500, 0, 520], [0, 500, np.nan, np.nan]),  # and one before a dip
    ],
)
def test_a_total_that_spikes_and_falls_back_gives_no_cases(read, totals, expected):
    rows = pd.DataFrame({"place": "a", "t": range(len(totals)), "n": totals})
    np.testing.assert_array_equal(read(rows, cumulative=True)["n"], expected)


def test_what_the_reader_was_told_holds_in_the_fit(read):
    totals = GRID.assign(n=RANDOM.poisson(5, (60, 12)).cumsum(axis=1).ravel())
    with pytest.raises(InputError, match=r"running total.*lines.*--cumulative"):
        read(totals, start=11)
    table = read(totals, as_is="n")
    assert "taken as it stands" in recorded(table)
    assert rstgam.Model(table, **NAMES, coords=("x", "y")).counts.sum() == totals["n"].sum()

    gaps = GRID.assign(n=RANDOM.poisson(1, len(GRID))).query("n > 0")
    with pytest.raises(InputError, match="--absent missing"):
        rstgam.Model(read(gaps), **NAMES, coords=("x", "y"))
    assert len(rstgam.Model(read(gaps, absent="missing"), **NAMES, coords=("x", "y")).data) == len(
        gaps
    )


def test_totals_that_begin_at_the_first_case_need_the_meaning_of_absent_rows(read):
    new = RANDOM.poisson(0.4, (60, 12))
    totals = GRID.assign(n=new.cumsum(axis=1).ravel()).query("n > 0")
    with pytest.raises(InputError, match=r"no row at first.*--absent"):
        read(totals, cumulative=True)
    assert read(totals, cumulative=True, absent="zero")["n"].sum() == new[:, 1:].sum()


WEEKS = "place,t,n a,2026-W02,1 a,2026-W03,2 a,2026-W04,3"


def test_iso_against_mmwr_is_a_doubt_only_where_a_window_depends_on_it(read):
    table = read(WEEKS)
    assert io.window(table, "t", start="2026-W03")["n"].tolist() == [2, 3]
    assert io.window(table, "t", start=table["t"].iloc[1])["n"].tolist() == [2, 3]
    assert read(WEEKS, start="2026-01-01")["n"].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match=r"MMWR week\. Set --periods"):
        read(WEEKS, start="2026-01-10")
    assert read(WEEKS, start="2026-01-11", periods="mmwr")["n"].tolist() == [1, 2, 3]


def test_iso_against_mmwr_is_a_doubt_only_where_a_join_depends_on_it(read, write):
    alike = write("place,week,z\na,2026-W02,2\na,2026-W03,3\na,2026-W04,4\n", "weeks.csv")
    for told in (None, "mmwr"):
        assert read(WEEKS, covariates=alike, periods=told)["z"].tolist() == [2, 3, 4]
    days = "place,t,n a,2026-01-14,1 a,2026-01-21,2"
    with pytest.raises(InputError, match=r"ISO or MMWR weeks\. Set --periods"):
        read(days, covariates=alike)
    assert read(days, covariates=alike, periods="iso")["z"].tolist() == [3, 4]
    assert read(days, covariates=alike, periods="mmwr")["z"].tolist() == [2, 3]


def test_a_window_of_text_times_needs_their_meaning():
    table = pd.DataFrame({"t": ["01/02/2020", "01/03/2020", "01/04/2020"]})
    assert len(list(io.moving_windows(table, "t", 1))) == 3
    with pytest.raises(InputError, match="day or the month first"):
        io.window(table, "t", start="2020-01-04")


def test_daily_covariates_of_weekly_dates_are_refused(read, write):
    days = pd.DataFrame(
        {"place": "a", "t": pd.date_range("2024-01-01", periods=14), "z": range(14)}
    )
    second, weeks = (
        write(days.to_csv(index=False), "z.csv"),
        "place,t,n a,2024-01-01,1 a,2024-01-08,2",
    )
    with pytest.raises(InputError, match="most of its rows would not be used"):
        read(weeks, covariates=second)
    assert read(weeks, covariates=second, as_is="t")["z"].tolist() == [0, 7]


def test_two_files_must_agree_on_a_column_that_is_used(read, write):
    options = {"covariates": write("place,size\na,1000\n", "sizes.csv"), "exposure": "size"}
    assert read("place,t,n,size a,1,1,1000.4", **options)["size"].tolist() == [1000.4]
    with pytest.raises(InputError, match=r"'size' beside the counts \(line 2\) is not as"):
        read("place,t,n,size a,1,1,600", **options)


def test_strata_may_differ_between_places(read):
    rows = [
        f"{place},{time},{age},{size},{size * time}"
        for place, ages in {"a": ["0-17", "18+"], "b": ["0-19", "20-64", "65+"]}.items()
        for size, age in enumerate(ages, start=1)
        for time in (1, 2)
    ]
    table = read(f"place,t,age,size,n {' '.join(rows)}", sum=True, exposure="size")
    assert table[["size", "n"]].to_numpy().tolist() == [[3, 3], [3, 6], [6, 6], [6, 12]]


def test_a_code_is_found_before_it_is_added_up(read):
    text = "place,t,sex,n a,1,f,3 a,1,m,9999 b,1,f,5 b,1,m,2"
    with pytest.raises(InputError, match="'n' is 9999 in line 3"):
        read(text, sum=True)
    np.testing.assert_array_equal(read(text, sum=True, missing=9999)["n"], [np.nan, 7])


def test_repeated_rows_are_described_by_the_rows_that_are_cited(read):
    text = "place,t,lon,tested,n 3,1,5,100,1 3,1,5,120,1 NA,1,6,100,1 NA,1,7,100,2"
    with pytest.raises(InputError, match=r"lines 2, 3: location 3.*They differ in 'tested'\."):
        read(text)
    rows = pd.DataFrame(
        [line.split(",") for line in text.split()[1:]], columns=text.split()[0].split(",")
    )
    with pytest.raises(InputError, match=r"rows 0, 1\)\. They differ in 'tested'\."):
        rstgam.Model(rows.assign(lat=0), **NAMES, coords=("lon", "lat"))


def test_an_outbreak_that_died_away_is_told_from_a_report_that_stopped(read):
    mean, time = np.full((60, 30), 8.0), np.arange(30)
    mean[:10] = 40 * np.exp(-0.5 * ((time - RANDOM.uniform(6, 12, (10, 1))) / 2.5) ** 2)
    mean[10, 15:] = 0
    rows = PLACES.merge(pd.DataFrame({"t": time}), how="cross")
    said = recorded(read(rows.assign(n=RANDOM.poisson(mean).ravel())))
    assert "stopped reporting: 10 (0 after 14" in said and said.count("expected") == 1
