"""Absent rows, strata, masks, wide tables and archives, beyond the published examples."""

import bz2
import gzip
import json
import lzma
import warnings
import zipfile
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import shapely

from rstgam import DataWarning, InputError, io
from rstgam.io import files

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.fixture
def read(write):
    """Read a table whose lines are parted by spaces."""

    def read(text, **options):
        names = {"count": "n", "location": "place", "time": "t"}
        return io.read_counts(
            write(text.replace(" ", "\n").replace("~", " ")), **{**names, **options}
        )

    return read


@pytest.mark.parametrize(
    ("times", "filled"),
    [
        (["2020-03-02", "2020-03-09", "2020-03-23"], pd.Timestamp("2020-03-16")),
        (["2020-01-31", "2020-02-29", "2020-04-30"], pd.Timestamp("2020-03-31")),
        (["2020-W52", "2021-W01", "2021-W02"], pd.Timestamp("2020-12-28")),
        (["2019-12", "2020-01", "2020-03"], pd.Timestamp("2020-02-01")),
        ([2000, 2005, 2015], 2010),
        ([201951, 201952, 202002], 202001),
    ],
)
def test_a_time_with_no_case_anywhere_is_filled_in(read, times, filled):
    with pytest.warns(DataWarning, match="No place has a row at"):
        table = read("place,t,n " + " ".join(f"a,{time},1" for time in times), absent="zero")
    assert len(table) == 4 and table.loc[table["n"] == 0, "t"].tolist() == [filled]


@pytest.mark.parametrize("months", [["Jan~2020", "Feb~2020"], ["2020-01-01", "2020-02-01"]])
def test_months_that_are_sorted_and_complete_stay_as_they_are(read, months):
    table = read("place,t,n a,{0},1 a,{1},2 b,{1},3".format(*months), absent="zero")
    assert table["n"].tolist() == [1, 2, 0, 3] and table["t"].dt.month.tolist() == [1, 2, 1, 2]


def test_uneven_times_are_not_filled_in(read):
    assert len(read("place,t,n a,2020-03-02,1 a,2020-03-09,1 a,2020-03-17,1", absent="zero")) == 3


def test_filled_rows_take_their_columns_from_the_place_or_the_time(read):
    text = "place,t,n,people,law,rain a,1,1,100,no,5 a,2,1,104,yes,6 b,2,3,50,yes,7"
    table = read(text, absent="zero", exposure="people", columns=["law"], places=["B", "c"])
    assert table["n"].tolist() == [1, 1, 0, 3, 0, 0]
    assert table["law"].tolist() == ["no", "yes"] * 3
    np.testing.assert_array_equal(table["people"], [100, 104, 50, 50, np.nan, np.nan])
    with pytest.raises(InputError, match="'rain' changes with both place and time"):
        read(text, absent="zero", columns=["rain"])


def test_absent_rows_may_be_a_range_or_a_standing_total(read):
    text = "place,t,n a,1,10 a,3,12 b,2,15 b,3,20"
    assert read(text, absent="0-9")["n_upper"].tolist() == [10, 9, 12, 9, 15, 20]
    assert read(text, absent="zero", cumulative=True, start=2)["n"].tolist() == [0, 2, 15, 5]


def test_places_without_a_row_and_not_one_zero_are_refused(read):
    with pytest.raises(InputError, match=r"c has no row.*--absent"):
        read("place,n a,1 b,2", time=None, places=["a", "c"])


def test_the_limit_on_rows_holds_for_filled_ones(read, monkeypatch):
    monkeypatch.setitem(files.FILE_LIMITS, "rows", 8)
    text = "place,t,n a,1,1 b,2,1 c,3,1"
    with pytest.raises(InputError, match="filled in: 9 rows is over the limit"):
        read(text, absent="zero")
    assert len(read(text, absent="zero", start=2)) == 6


@pytest.mark.parametrize("everyone", ["Total", "Both~sexes", "9"])
def test_strata_are_added_without_their_total(read, everyone):
    rows = f"a,1,F,20,60 a,1,M,5,40 a,1,{everyone},25,100 b,1,F,1,9 b,1,M,0,8 b,1,{everyone},1,17"
    table = read(f"place,t,sex,n,people {rows}", sum=True, exposure="people")
    assert "as totals of the other rows" in " ".join(table.attrs["record"])
    assert table[["n", "people"]].to_numpy().tolist() == [[25, 100], [1, 17]]


@pytest.mark.parametrize("group", ["All~others", "Total~knee"])
def test_a_stratum_that_only_sounds_like_a_total_counts(read, group):
    assert read(f"place,t,kind,n a,1,hip,20 a,1,{group},5", sum=True)["n"].tolist() == [25]


@pytest.mark.parametrize(
    ("groups", "overlap"),
    [
        ("0-17 18-64 65+ 85+", True),
        ("A00-A04 A05-A14 A00-A17 A18+", True),
        ("0-5 5-10 10-15 15~and~over", False),
        ("<18 5-17 18-64 65+", True),
        ("men women young old", True),
    ],
)
def test_strata_that_overlap_are_refused(read, groups, overlap):
    counts = np.random.default_rng(0).integers(20, 40, (9, 4))
    if "men" in groups:
        counts[:, 3] = counts[:, 0] + counts[:, 1] - counts[:, 2]
    rows = [f"p{p},1,{groups.split()[g]},{n}" for (p, g), n in np.ndenumerate(counts)]
    text = f"place,t,kind,n {' '.join(rows)}"
    with pytest.raises(InputError, match="'kind' overlap") if overlap else nullcontext():
        assert read(text, sum=True)["n"].sum() == counts.sum()
    assert read(text, sum=True, as_is="kind")["n"].sum() == counts.sum()


def test_a_repeated_population_is_taken_once_and_strata_of_a_second_file_are_added(read, write):
    text = "place,t,n,people a,1,2,100 a,1,3,100"
    assert read(text, sum=True, exposure="people")["people"].tolist() == [100]
    second = write("place,age,size\na,young,7\na,old,5\n", "second.csv")
    assert read(text, sum=True, exposure="size", covariates=second)["size"].tolist() == [12]


def test_sums_that_may_mislead_are_refused(read):
    with pytest.raises(InputError, match="If groups without a case have no row"):
        read("place,t,n,people a,1,2,60 a,1,3,40 a,2,1,60", sum=True, exposure="people")
    with pytest.raises(InputError, match="differ in 'state', but are added"):
        read("place,state,t,n a,X,1,2 a,Y,1,3", sum=True)


def test_a_line_list_counts_by_day(read):
    text = "place,t a,2020-03-01~09:30 a,2020-03-01~17:00 b,2020-03-02~08:00 b, b,2020-03-02"
    with pytest.warns(DataWarning, match="left out 1 case with no time"):
        assert read(text, line_list=True)["n"].tolist() == [2, 0, 0, 2]
    with pytest.raises(InputError, match=r"not the single case.*--sum"):
        read("place,t,n a,1,2", line_list=True)


@pytest.mark.parametrize(
    ("cell", "masked", "other", "limits"),
    [
        ("<5", "<5", 0, [1, 4]),
        ("<~5", "<5", 7, [0, 4]),
        ("<=10", "<=10", 0, [1, 10]),
        ("1\u20134", "1-4", 7, [1, 4]),
        ("suppressed", "Suppressed=1-9", 7, [1, 9]),
        ("*", "*=<11", 0, [1, 10]),
        ("-99", "-99=0-2", 7, [0, 2]),
        ("", "=1-4", 0, [1, 4]),
    ],
)
def test_the_limits_of_a_mask(read, cell, masked, other, limits):
    table = read(f"place,t,n a,1,{cell} b,1,{other}", masked=masked)
    assert table[["n", "n_upper"]].to_numpy().tolist() == [limits, [other, other]]


def test_masks_pass_through_sums_wide_tables_and_windows(read):
    text = "place,sex,2020-03-01,2020-03-02 a,F,0,<5 a,M,9,<5 b,F,<5,6 b,M,0,<5"
    table = read(text, masked="<5", sum=True, start="2020-03-02")
    assert table[["n", "n_upper"]].to_numpy().tolist() == [[2, 8], [7, 10]]
    with pytest.raises(InputError, match="does not say which counts it hides"):
        read(text, masked="Suppressed")


def test_masked_running_totals_are_refused_where_they_are_needed(read):
    text = "place,t,n a,1,<5 a,2,6 a,3,9"
    with pytest.raises(InputError, match="masked running totals: a at 2"):
        read(text, masked="<5", cumulative=True, start=2)
    table = read(text, masked="<5", cumulative=True, start=3)
    assert table[["n", "n_upper"]].to_numpy().tolist() == [[3, 3]]


@pytest.mark.parametrize(
    "titles",
    [
        "2019Q4,2020Q1,2020Q2",
        "n_2018,n_2019,n_2020",
        "Week~9,Week~10,Week~11",
        "Nov,Dec,Jan",
        "2020.11,2020.12,2021.1",
        "2018/19,2019/20,2020/21",
    ],
)
def test_wide_periods(read, titles):
    warnings.simplefilter("ignore", DataWarning)
    assert read(f"place,{titles} a,1,2,3")["n"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("title", ["2021~so~far", "latest", "2019-2020", "2020~(rate)"])
def test_no_column_of_numbers_is_dropped_unnamed(read, title):
    with pytest.warns(DataWarning) as caught:
        assert read(f"place,2019,2020,{title} a,1,2,3", columns=[])["n"].tolist() == [1, 2]
    assert repr(title.replace("~", " ")) in str(caught[-1].message)


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files_are_read_within_the_limit(write, monkeypatch, library):
    path = write(library.compress(b"place,n\na,7\n" + b"\n" * 5000), "counts.csv.packed")
    assert io.read_table(path)["n"].tolist() == [7]
    with pytest.raises(InputError, match="cannot be read as a compressed file"):
        io.read_table(write(path.read_bytes()[:-9], "cut.gz"))
    monkeypatch.setitem(files.FILE_LIMITS, "bytes", 1000)
    with pytest.raises(InputError, match="unpacked: 5,012 bytes is over the limit"):
        io.read_table(path)


def test_a_file_is_chosen_from_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for count, name in enumerate(["README.txt", "data/a.csv", "data/b.csv"]):
            archive.writestr(name, f"place,n\na,{count}\n")
    with pytest.raises(InputError, match=r"holds 2 files.*--sheet"):
        io.read_table(tmp_path / "all.zip")
    assert io.read_table(tmp_path / "all.zip", sheet="b.csv")["n"].tolist() == [2]


def test_quantized_topojson_with_a_shared_arc(write):
    shapes = [
        {"type": "Polygon", "id": "a", "arcs": [[0, 1]]},
        {"type": "MultiPolygon", "id": "b", "arcs": [[[2, -1]]]},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [2, 3], "translate": [10, 20]},
        "arcs": [
            [[1, 0], [0, 1]],
            [[1, 1], [-1, 0], [0, -1], [1, 0]],
            [[1, 0], [1, 0], [0, 1], [-1, 0]],
        ],
        "objects": {
            "all": shapes[0],
            "parts": {"type": "GeometryCollection", "geometries": shapes},
        },
    }
    areas = io.read_areas(write(json.dumps(topology), "map.json"), "id", layer="parts")
    assert shapely.equals(areas, [shapely.box(10, 20, 12, 23), shapely.box(12, 20, 14, 23)]).all()


def test_satscan_with_covariates_and_two_censuses(write):
    cases = write("a 1 73 1\na\t2 73 2\n\nb 4 74 1\n", "study.cas")
    write("a 0 0\nb 5 1\nc 2 7\n", "study.geo")
    census = [
        f"{place} {year} {size} {age}\n"
        for place in "abc"
        for year, size in [(1972, 10), (1976, 30)]
        for age in (1, 2)
    ]
    write("".join(census).replace("c 1976 30 2", "c 1976 70 2"), "study.pop")
    table = io.read_satscan(cases)
    assert table["cases"].tolist() == [3, 0, 0, 4, 0, 0]
    ages = [[15, 15], [20, 20], [15, 15], [20, 20], [15, 25], [20, 40]]
    expected = [young * 5 / 105 + old * 2 / 135 for young, old in ages]
    assert (table["population"] * 7 / 240).tolist() == pytest.approx(expected)
    with pytest.raises(InputError, match="line 2: 4 fields"):
        io.read_satscan(write("a 1 2020\nb c 1 2020\n", "study.cas"))
