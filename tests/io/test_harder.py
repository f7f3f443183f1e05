"""Files that are easily misread: each gives its right values, a warning, or a refusal."""

import json
import re
import shlex
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

import rstgam
from rstgam import DataWarning, InputError, io
from rstgam.cli.arguments import build_parser
from rstgam.cli.inputs import read_inputs
from rstgam.tables import meshing

FILES = Path(__file__).parents[1] / "published" / "harder"
CLEAN = pd.read_csv(FILES / "../clean.csv")
NAMES = "--count cases --location fips --exposure population --coords lon lat --lonlat --out no"
PLACES = "--covariates ../places.csv --covariate-id fips"
ROLES = ["count", "location", "time", "coords", "exposure", "lonlat"]

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.DataWarning")


@pytest.fixture(autouse=True)
def among_the_files(monkeypatch):
    monkeypatch.chdir(FILES)


def command(line):
    return read_inputs(build_parser().parse_args(["fit", *shlex.split(f"{NAMES} {line}")]))


def read(path, **options):
    return io.read_counts(path, **{"count": "n", "location": "place", "time": "t", **options})


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"ages_overlap.csv --time week --sum {PLACES}", "'00_59', '60+', as totals"),
        ("weekly.csv --time date --covariates pop_by_year.csv", "joined by the 'year'"),
        ("weekly.csv --time date --covariates pop_by_year.csv --sum", "joined by the 'year'"),
        (f"code_and_name.csv --location Município --zero=- {PLACES}", "a part of their labels"),
        (f"two_row_header.csv --location District --time Week --zero= {PLACES}", "second row"),
        ("stamps_differ.csv --time date --absent zero", "hours in 'date' were dropped"),
    ],
)
def test_the_clean_table(line, said):
    inputs = command(line)
    columns = ["cases", "population", "lon", "lat"]
    assert inputs.table[columns].to_dict("list") == CLEAN[columns].to_dict("list")
    assert said in " ".join(inputs.record)


@pytest.mark.parametrize(
    ("line", "refusal"),
    [
        ("sentinel_covariate.csv --time date --linear svi", "--missing=-999"),
        ("logpop.csv --time date --exposure log_pop", "looks logarithmic"),
        ("big_place_all_zero.csv --time date", "01061 (about 690 expected)"),
    ],
)
def test_what_is_implausible_is_refused(line, refusal):
    inputs = command(line)
    with pytest.raises(InputError, match=re.escape(refusal)):
        rstgam.fit(inputs.table, **inputs.arguments)


def test_a_named_code_gives_the_hotspot_back():
    inputs = command("sentinel_covariate.csv --time date --linear svi --missing=-999")
    found = rstgam.fit(inputs.table, **inputs.arguments).hotspots()
    assert found["observed"].to_dict() == {"01049": 82}


@pytest.mark.parametrize("name", ["clean", "rare_full", "sunday_zero"])
def test_a_clean_file_draws_no_alarm(name):
    with warnings.catch_warnings(action="error"):
        inputs = command(f"../{name}.csv --time date")
        rstgam.Model(inputs.table, **{name: inputs.arguments[name] for name in ROLES})


def test_the_example_draws_no_alarm():
    names = {"count": "deaths", "location": "county", "time": "period", "exposure": "births"}
    with warnings.catch_warnings(action="error"):
        table = io.read_counts(Path(rstgam.__file__).parent / "examples" / "sids.csv", **names)
        rstgam.Model(table, **names, coords=("lon", "lat"), lonlat=True, linear=["nonwhite_share"])


@pytest.mark.parametrize(
    ("line", "first", "observed"),
    [
        ("calendar_year_iso_week.csv --time year week --history 5", "2024-12-30", 43),
        ("rise_months_de.csv --time month --history 4", "2021-02-01", 45),
    ],
)
def test_the_last_times_come_last(line, first, observed):
    inputs = command(line)
    assert inputs.table[inputs.arguments["time"]].min() == pd.Timestamp(first)
    assert inputs.table.query("fips == '01049'")["cases"].sum() == observed


@pytest.mark.parametrize(
    ("name", "time", "first"),
    [
        ("isoskip.csv", "iso_week", "2026-12-14"),
        ("mmwr_cells.csv", "week", "2026-01-04"),
        ("x1904_general.xlsx", "date", "2020-03-01"),
    ],
)
def test_a_stated_calendar_beats_a_guess(name, time, first):
    assert read(name, count="cases", time=time)[time].min() == pd.Timestamp(first)


def test_uneven_times_and_a_cut_period_warn():
    with pytest.warns(DataWarning, match="2026-12-21 is followed by 2027-01-04"):
        read("isoskip.csv", count="cases", time="iso_week")
    with pytest.warns(DataWarning, match="cuts the period from 2020-03-01"):
        read("monthly.csv", count="cases", time="date", start="2020-03-15", periods="months")


@pytest.mark.parametrize(
    ("ours", "title", "theirs"),
    [
        (["2019-12-30", "2020-01-06"], "year", [2019, 2020]),
        (["2019-W52", "2020-W02"], "month", ["Dec 2019", "Jan 2020"]),
        (["2019-12-30", "2020-01-06"], "t", ["2019Q4", "2020Q1"]),
        (["2019-12-30", "2020-01-06"], "as of", ["2019-01-01", "2020-01-01"]),
        (["2020-03-30", "2020-05-04"], "from", ["2020-01-01", "2020-04-01"]),
        ([2019, 2020], "estimate", ["2019-07-01", "2020-07-01"]),
        (["2020-03-07", "2020-03-09"], "week", ["2020-W10", "2020-W11"]),
    ],
)
def test_a_second_file_joins_by_the_period_that_holds_each_time(write, ours, title, theirs):
    counts = write("place,t,n\na,{},1\na,{},2\n".format(*ours))
    rows = "a,{1},f,4\na,{1},m,16\na,{0},f,3\na,{0},m,7\n".format(*theirs)
    second = write(f"place,{title},sex,size\n{rows}", "second.csv")
    assert read(counts, covariates=second, exposure="size", sum=True)["size"].tolist() == [10, 20]


def test_years_are_never_added_in_silence(write):
    years = write("place,year,size,n\na,2019,10,1\na,2020,11,1\n", "years.csv")
    with pytest.raises(InputError, match="several times, in 'year'"):
        read(write("place,n\na,1\n"), time=None, covariates=years, exposure="size", sum=True)
    with pytest.raises(InputError, match=r"no row matches.*at 2019, 2020"):
        read(write("place,t,n\na,1,1\n"), covariates=years, exposure="size", sum=True)
    with pytest.raises(InputError, match="differ in 'year', but are added"):
        read(years, time=None, exposure="size", sum=True)


def test_a_second_file_may_have_the_year_and_the_month_apart(write):
    rows = "".join(f"a,2020,{month},{10 * month}\n" for month in range(1, 13))
    options = {"exposure": "size", "sum": True}
    counts = write("place,t,n\na,2020-02-24,1\na,2020-03-02,1\n")
    second = write(f"place,Year,Month,size\n{rows}", "second.csv")
    assert read(counts, covariates=second, **options)["size"].tolist() == [20, 30]
    codes = write("place,YEAR,size\na,1,10\na,2,11\n", "second.csv")
    with pytest.raises(InputError, match="differ in 'YEAR', but are added"):
        read(counts, covariates=codes, **options)


def test_fiscal_years_and_seasons_are_not_joined_in_silence(write):
    counts, options = write("place,t,n\na,2019-11-04,1\n"), {"exposure": "size", "sum": True}
    second = write("place,of,size\na,FY2019,10\na,FY2020,20\n", "second.csv")
    with pytest.raises(InputError, match="differ in 'of', but are added"):
        read(counts, covariates=second, **options)
    second = write("place,of,size\na,2018/19,10\na,2019/20,20\n", "second.csv")
    with pytest.raises(InputError, match="overlap"):
        read(counts, covariates=second, **options)


def test_a_finer_second_file_is_refused(write):
    days = write("place,t,rain\na,2020-03-01,1\na,2020-03-02,2\n", "days.csv")
    with pytest.raises(InputError, match="several times within one"):
        read(write("place,t,n\na,Mar 2020,1\n"), covariates=days)


def test_a_fraction_is_refused_with_a_remedy(write):
    with pytest.raises(InputError, match=r"line 2: '0\.5' is not a whole number.*shared out"):
        read(write("place,t,n\na,1,0.5\n"))
    with pytest.raises(InputError, match=r"not a whole number in row.*shared out"):
        names = {"location": "fips", "time": "date", "coords": ("lon", "lat")}
        rstgam.Model(CLEAN.assign(cases=CLEAN["cases"] / 2), count="cases", **names)


@pytest.mark.parametrize(
    ("name", "first", "places", "cases", "population"),
    [
        ("yy", "2005-03-10", 3, 4, 100),
        ("yy2", "1991-03-10", 3, 4, 100),
        ("generic2", "1", 3, 80, 1010),
        ("mixedpop", "1995", 3, 2, 151.3),
        ("popmonth", "2002", 3, 2, 142.1),
        ("spatial_cov", None, 60, 785, 14796.2),
        ("notime2", None, 3, 4, 200),
        ("hash", "2010", 4, 7, 100),
        ("meta", "2020-01-01", 3, 2, None),
    ],
)
def test_satscans_rules(name, first, places, cases, population):
    table = io.read_satscan(f"{name}.cas", date_order="ymd" if name == "yy" else None)
    assert (table["location"].nunique(), table["cases"].sum()) == (places, cases)
    assert table["date"].astype(str).iloc[0] == first if first else "date" not in table
    assert population is None or round(table["population"].iloc[0], 1) == population


def test_satscans_populations_at_a_generic_time_and_over_covariates():
    generic = io.read_satscan("generic2.cas")
    assert generic.loc[generic["date"] == 80, "population"].iloc[0] == pytest.approx(1800)
    table = io.read_satscan("notime2.cas")
    assert table[["cases", "population"]].to_numpy().tolist() == [[3, 200], [1, 200], [0, 200]]


@pytest.mark.parametrize(
    ("name", "like", "areas"),
    [
        ("two_levels_ids.topojson", [1, 2], {1: 4, 2: 4}),
        ("two_levels_ids.topojson", [1, 2, 3], {1: 1, 2: 1, 3: 4}),
        ("two_levels.topojson", ["01", "02"], {"01": 4, "02": 4}),
        ("two_levels.topojson", ["Autauga (01001)"], {"Autauga (01001)": 1}),
        ("two_layers.gpkg", ["Zürich", "Genève"], {"Zürich": 1e6, "Genève": 1e6}),
        ("folder.zip", None, {"Zürich": 1e6, "Genève": 1e6}),
        ("two_levels.topojson", pa.chunked_array([["02", "02"]]).dictionary_encode(), {"02": 4}),
        ("points_outnumber.topojson", None, {"a": 1, "b": 1}),
        ("nested.topojson", None, {"a": 1, "b": 1}),
        ("xyzm.geojson", None, {"a": 1, "b": 1}),
    ],
)
def test_the_layer_is_the_one_that_matches(name, like, areas):
    if not name.endswith("json"):
        pytest.importorskip("pyogrio")
    assert io.read_areas(name, "id", like=like).map(shapely.area).to_dict() == areas


def test_a_tie_of_layers_needs_a_choice(tmp_path):
    with zipfile.ZipFile(tmp_path / "maps.zip", "w") as archive:
        for side, name in enumerate(["old", "new"], start=1):
            shape = shapely.box(0, 0, side, side).__geo_interface__
            feature = {"type": "Feature", "id": "a", "geometry": shape}
            archive.writestr(f"{name}.geojson", json.dumps(feature))
    with pytest.raises(InputError, match=r"no better than 'old'.*--layer"):
        io.read_areas(tmp_path / "maps.zip", "id", like=["a"])
    assert io.read_areas(tmp_path / "maps.zip", "id", like=["a"], layer="new")["a"].area == 4
    with pytest.raises(InputError, match="no layer 'now', only new, old"):
        io.read_boundary(tmp_path / "maps.zip", layer="now")


def test_places_are_filled_in_from_the_layer_that_matches(write):
    path = write("id,n\n01,5\n")
    line = f"fit {path.as_posix()} --count n --location id --absent zero --out no"
    options = build_parser().parse_args([*shlex.split(line), "--areas", "two_levels.topojson"])
    assert read_inputs(options).table["id"].tolist() == ["01", "02"]


def test_degrees_of_any_datum_need_no_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert io.read_boundary("crs_4283.geojson", lonlat=True).bounds == (150, -30, 151, -29)


def test_an_archives_table_is_the_one_with_the_columns(tmp_path):
    assert read("licensed_premises.zip", count="cases", time=None)["cases"].sum() == 3
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("dictionary.csv", "name,meaning\nplace,where\nt,when\nn,cases\n")
        archive.writestr("readme_counts.txt", "place\tt\tn\na\t1\t7\n")
        archive.writestr("sizes.csv", "place,size\na,100\n")
    with warnings.catch_warnings(action="error"):
        table = read(tmp_path / "all.zip", covariates=tmp_path / "all.zip", exposure="size")
    assert table[["n", "size"]].to_numpy().tolist() == [[7, 100]]


def test_a_shores_corners_are_not_grown(monkeypatch):
    grow, corners = meshing._grow, []

    def counted(region, margin):
        corners.append(shapely.get_num_coordinates(region))
        return grow(region, margin)

    monkeypatch.setattr(meshing, "_grow", counted)
    radii = 1 + 0.03 * np.random.default_rng(0).random(60_000)
    shore = radii * np.exp(2j * np.pi * np.arange(60_000) / 60_000)
    meshing.triangulate(shapely.Polygon(np.column_stack([shore.real, shore.imag])), 100)
    assert 0 < max(corners) < 1_000


def test_a_rough_shore_is_covered_closely():
    shore = io.read_boundary("rough_shore.topojson.gz")
    outline = rstgam.Mesh.around(np.unique(CLEAN[["lon", "lat"]], axis=0), 100, shore).outline
    assert outline.covers(shore) and outline.area < 1.1 * shore.area
