"""The same counts, in each form in which they are published, are read as the clean table."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from rstgam import DataWarning, InputError, io

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

FILES = Path(__file__).parents[1] / "published"
NAMES = {"count": "cases", "location": "fips", "time": "date", "exposure": "population"}
PLACES = {"covariates": FILES / "places.csv"}
WONDER = {"count": "Deaths", "location": "County Code", "time": "Year", "columns": []}
CLEAN = pd.read_csv(FILES / "clean.csv", dtype={"fips": str}, parse_dates=["date"])


def read(name, **options):
    """A file's table and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        table = io.read_counts(FILES / name, **{**NAMES, "columns": ["lon", "lat"], **options})
    return table, " ".join(str(warning.message) for warning in caught)


def same(table, expected=CLEAN):
    assert table[list(expected)].to_dict("list") == expected.to_dict("list")


@pytest.mark.parametrize(
    ("name", "options", "warning", "recorded"),
    [
        ("clean.csv", {}, "", "60 places, 6 times (2020-02-17 to 2020-03-23), and a total of 785"),
        ("clean.zip", {}, "", "unpacked from clean.zip"),
        ("zeros_absent.csv", {"absent": "zero", **PLACES}, "", "Filled in 123 absent rows"),
        (
            "cumulative_from_first_case.csv",
            {"absent": "zero", "cumulative": True, **PLACES},
            "",
            "baseline",
        ),
        ("dash_is_zero.csv", {"zero": "-"}, "not read as counts: 'Total'", "as 0 in 123 cells"),
        ("blank_is_zero.csv", {"zero": ""}, "", "as 0 in 123 cells"),
        ("line_list.csv", {"line_list": True, **PLACES}, "", "Each of the 785 rows"),
        ("strata.csv", {"sum": True, **PLACES}, "", "added up 720 rows into 360"),
        ("state_rows.csv", {}, "", "Left out 01000 as totals"),
        ("places_as_columns.csv", PLACES, "were read as places", ""),
        ("wide_ecdc.csv", {}, "", "read as ISO weeks"),
        ("week_ecdc.csv", {}, "", "read as ISO weeks"),
        ("week_ecdc.csv", {"periods": "iso"}, "", "read as ISO weeks"),
    ],
)
def test_the_clean_table(name, options, warning, recorded):
    table, said = read(name, **options)
    same(table)
    assert warning in said if warning else not said
    assert recorded in " ".join(table.attrs["record"])


@pytest.mark.parametrize(
    ("name", "options", "times"),
    [
        ("week_mmwr53.csv", {}, pd.date_range("2025-12-07", periods=6, freq="7D")),
        (
            "year_and_week.csv",
            {"time": ["year", "week"]},
            pd.date_range("2020-12-14", periods=6, freq="7D"),
        ),
        ("quarters.csv", {}, ["2019Q3", "2019Q4", "2020Q1", "2020Q2", "2020Q3", "2020Q4"]),
        ("wide_provisional.csv", {}, range(2018, 2024)),
        ("wonder_totals.txt", WONDER, range(2015, 2021)),
    ],
)
def test_other_periods_in_their_order(name, options, times):
    table, _ = read(name, **options)
    time, count = table.columns[1:3]
    assert table[time].tolist() == list(times) * 60
    assert table[count].tolist() == CLEAN["cases"].tolist()
    totals = [rows[count].sum() for rows in io.moving_windows(table, time, 2)]
    assert totals == CLEAN.groupby(CLEAN.index % 6 // 2)["cases"].sum().tolist()


def test_places_with_no_row_come_from_the_second_file():
    table, said = read("rare_zeros_absent.csv", absent="zero", **PLACES)
    same(table, pd.read_csv(FILES / "rare_full.csv", dtype={"fips": str}, parse_dates=["date"]))
    assert not said and "19 places have no row of counts" in " ".join(table.attrs["record"])


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("mask_lt5.csv", {"masked": "<5"}, 4),
        ("wonder_suppressed.txt", {"masked": "Suppressed=1-2", **WONDER}, 2),
    ],
)
def test_masks_become_limits(name, options, most):
    table, _ = read(name, **options)
    count, hidden = table.columns[2], CLEAN["cases"].between(1, most)
    assert table[count].tolist() == CLEAN["cases"].mask(hidden, 1).tolist()
    assert table[f"{count}_upper"].tolist() == CLEAN["cases"].mask(hidden, most).tolist()


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("mask_lt5.csv", {}, '--masked "<5"'),
        ("wonder_suppressed.txt", WONDER, '--masked="Suppressed=1-9"'),
        ("dash_is_zero.csv", {}, "--zero=-"),
        ("line_list.csv", {}, "--line-list"),
        ("strata.csv", {}, "differ in 'sex'.*--sum"),
        ("same_name_two_states.csv", {"location": "county"}, '--location "county" "state"'),
        ("same_name_two_states.csv", {"location": "county", "sum": True}, "share a name"),
    ],
)
def test_a_refusal_advises_what_keeps_the_counts(name, options, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        read(name, **options)
    assert "--missing" not in str(refusal.value)


def test_two_columns_name_a_place():
    table, _ = read("same_name_two_states.csv", location=["county", "state"])
    totals = table.groupby("county_state")["cases"].sum()
    assert len(totals) == 60 and totals["County 24, AA"] == 53


def test_a_place_that_stopped_reporting_is_on_record():
    table, _ = read("stuck_drop_backlog.csv", cumulative=True)
    [line] = [line for line in table.attrs["record"] if "stopped reporting" in line]
    assert "01015 (0 throughout" in line and line.count("expected") == 1
    assert not any("stopped" in line for line in read("clean.csv")[0].attrs["record"])


def test_satscan_files():
    table = io.read_satscan(FILES / "satscan.cas", lonlat=True)
    same(table.rename(columns={"location": "fips"}))


def test_topojson_equals_geojson():
    ours, plain = (io.read_areas(FILES / f"areas.{kind}json", "fips") for kind in ("topo", "geo"))
    assert ours.index.equals(plain.index) and np.all(shapely.equals(ours, plain))
