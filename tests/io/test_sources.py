"""Files as databases, scripts, portals and SaTScan write them are read rightly, or refused."""

import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from rstgam import InputError, io
from rstgam.cleaning.cells import frame
from rstgam.cli.arguments import build_parser
from rstgam.cli.inputs import read_inputs

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

TOWNS = ["Bonn", "Düren", "Köln"]


def read(path, **options):
    return io.read_counts(path, **{"count": "n", "location": "place", **options})


def workbook(path, edit=lambda xml: xml, **sheets):
    """Save the ``sheets``, and pass the text of each through ``edit``."""
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, edit(xml))
    return path


def saving(value):
    return lambda xml: re.sub(r"</f><v ?(/>|></v>)", f"</f><v>{value}</v>", xml)


@pytest.mark.parametrize("edit", [str, saving(0)], ids=["no value", "a stand-in of 0"])
@pytest.mark.parametrize(
    "rows",
    [
        [["place", "n"], ["a", 1], ["b", "=1+1"]],
        [["place", "2020-01-01", "2020-01-02"], ["a", 1, 2], ["b", 3, "=1+1"]],
        [["place", "n"], ["a", 1], ["=A2", 1]],
    ],
)
def test_a_formula_without_its_value_is_refused(tmp_path, rows, edit):
    with pytest.raises(InputError, match=r"line 3: .* formula with no saved value"):
        read(workbook(tmp_path / "a.xlsx", edit, one=rows), zero="")


def test_a_saved_or_an_unused_formula_does_no_harm(tmp_path):
    rows = [["place", "n", "twice"], ["a", 1, 2], ["b", 3, "=2*B3"]]
    table = read(workbook(tmp_path / "a.xlsx", one=rows))
    assert table.to_dict("list") == {"place": ["a", "b"], "n": [1, 3]}
    assert read(workbook(tmp_path / "a.xlsx", saving(6), one=rows))["twice"].tolist() == [2, 6]
    computed = workbook(
        tmp_path / "a.xlsx", lambda xml: saving(0)(xml).replace('fullCalcOnLoad="1"', ""), one=rows
    )
    assert read(computed)["twice"].tolist() == [2, 0]


def test_a_tie_of_sheets_needs_a_choice(tmp_path):
    old, new = ([["place", "n"], ["a", count]] for count in (1, 2))
    path = workbook(tmp_path / "a.xlsx", old=old, new=new)
    with pytest.raises(InputError, match=r"'old', 'new' suit equally.*--sheet"):
        read(path)
    assert read(path, sheet="new")["n"].tolist() == [2]


def test_so_does_a_tie_of_files_of_any_format(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        archive.writestr("old.csv", "place,n\na,1\n")
        archive.write(workbook(tmp_path / "a.xlsx", one=[["place", "n"], ["a", 2]]), "new.xlsx")
    with pytest.raises(InputError, match=r"new\.xlsx, old\.csv.*--sheet"):
        read(path)
    assert [read(path, sheet=name)["n"].item() for name in ("old.csv", "new.xlsx")] == [1, 2]


def test_the_same_seasons_in_two_files_are_joined_by_name(write):
    counts = write("place,t,n\na,2018/19,1\na,2019/20,2\n")
    second = write("place,t,z\na,2018/19,10\na,2019/20,20\n", "second.csv")
    assert read(counts, time="t", covariates=second)["z"].tolist() == [10, 20]


def test_bytes_in_parquet_are_text(tmp_path):
    def saved(encoding):
        places = [town.encode(encoding) for town in TOWNS]
        pd.DataFrame({"place": places, "n": 1, "outline": b"\xff\0\x81"}).to_parquet(tmp_path / "a")
        return tmp_path / "a"

    assert read(saved("utf-8")).to_dict("list") == {"place": TOWNS, "n": [1, 1, 1]}
    assert read(saved("cp1252"), encoding="cp1252")["place"].tolist() == TOWNS
    with pytest.raises(InputError, match=r"'place' holds bytes.*--encoding"):
        read(saved("cp1252"))


@pytest.mark.parametrize("name", ["≤5", "ÉÉ", "Αθήνα"])
def test_valid_utf8_is_read_as_that_whatever_encoding_is_named(write, name):
    path = write(f"place;n;a;b;c\n{name};1;*;-;*\n")
    assert read(path)["place"].item() == read(path, encoding="cp1250")["place"].item() == name


def test_the_record_names_another_encoding(write):
    table = read(write("place,n\nBonn,1\nDüren,2\nKöln,3\n".encode("cp1252")))
    assert table["place"].tolist() == TOWNS and "cp1252" in table.attrs["record"][1]
    with pytest.raises(InputError, match="unknown encoding: cp99"):
        read(write("place,n\na,1\n"), encoding="cp99")


@pytest.mark.parametrize("form", ["n_week{}", "week{}_n", "nWeek{}", "n.w{}"])
def test_columns_named_by_the_count_and_the_week(write, form):
    header = ",".join([*map(form.format, (9, 10, 11)), "x1,x2,x3,x4"])
    table = read(write(f"place,{header}\na,5,6,7,1,1,1,1\n"))
    assert table["n"].tolist() == [5, 6, 7]


@pytest.mark.parametrize("form", ["{}2021:00:00:00", "{}21:00:00:00.000"])
def test_sas_times(write, form):
    path = write(f"place,t,n\na,{form.format('01MAR')},1\na,{form.format('28FEB')},2\n")
    assert read(path, time="t")["t"].astype(str).tolist() == ["2021-02-28", "2021-03-01"]


def test_a_column_of_points(write):
    path = write("place,n,at\na,1,POINT (-89.5 40)\nb,2,SRID=4326;POINT(-88 41.5)\n")
    line = ["fit", "--count", "n", "--location", "place", "--lonlat", "--out", "no", "--coords"]
    inputs = read_inputs(build_parser().parse_args([*line, "at", str(path), "--exposure", "n"]))
    assert inputs.table[inputs.arguments["coords"]].to_numpy().tolist() == [
        [-89.5, 40],
        [-88, 41.5],
    ]
    with pytest.raises(InputError, match=r"line 3: 'POINT \(2\)' is not like"):
        read(write("place,n,at\na,1,POINT (1 2)\nb,2,POINT (2)\n"), columns=["at"])


def test_a_name_is_no_point(write):
    table = read(write("place,n,town\na,1,Point Pleasant\n"), columns=["town"])
    assert table.columns.tolist() == ["place", "n", "town"]


def test_a_column_of_lists_does_no_harm():
    tags = pa.array([["a"], ["b", "c"]], pa.list_(pa.string_view()))
    table = frame(pa.table({"n": [1, 2], "tags": tags}))
    assert table.to_dict("list") == {"n": [1, 2], "tags": [["a"], ["b", "c"]]}


def boxes(west, south):
    return [shapely.box(west + step, south, west + step + 1, south + 1) for step in range(3)]


def layer(path, shapes, crs="EPSG:4326", columns=None, **options):
    columns = columns or {"name": np.array(TOWNS, object)}
    pytest.importorskip("pyogrio.raw").write(
        path,
        shapely.to_wkb(shapes),
        list(columns.values()),
        list(columns),
        geometry_type="Polygon",
        crs=crs,
        **options,
    )
    return path


def test_a_projected_area_across_180(tmp_path):
    change = pytest.importorskip("pyproj").Transformer.from_crs(4326, 3460, always_xy=True)
    shapes = shapely.transform(boxes(178.5, -17), change.transform, interleaved=False)
    areas = io.read_areas(layer(tmp_path / "a.gpkg", shapes, "EPSG:3460"), "name", lonlat=True)
    assert io.centroids(areas)["x"].tolist() == pytest.approx([179, 180, 181])


def test_an_area_in_degrees_across_180_and_one_with_latitude_first(write):
    def region(*corners):
        return io.read_boundary(write(shapely.to_geojson(shapely.box(*corners))), lonlat=True)

    assert region(179, 0, -179, 1).bounds == (179, 0, 181, 1)
    assert region(-180, -90, 180, 90).bounds == (-180, -90, 180, 90)
    with pytest.raises(InputError, match="swapped"):
        region(40, -100, 41, -99)


def test_a_geopackage_s_primary_key(tmp_path):
    columns, key = {"code": np.array([11, 12, 13])}, {"FID": "code"}
    path = layer(tmp_path / "a.gpkg", boxes(6, 50), columns=columns, layer_options=key)
    assert io.read_areas(path, "code").index.tolist() == ["11", "12", "13"]


def test_a_shapefile_in_another_encoding_than_it_seems(tmp_path):
    path = layer(tmp_path / "a.shp", boxes(6, 50), encoding="utf-8")
    path.with_suffix(".cpg").unlink()
    assert io.read_areas(path, "name").index.tolist() == TOWNS
    path = layer(tmp_path / "b.shp", boxes(6, 50), encoding="cp850")
    assert io.read_areas(path, "name").index.tolist() == TOWNS
    for declared in ("ISO-8859-1", "UTF-8"):
        path.with_suffix(".cpg").write_text(declared)
        with pytest.raises((InputError, Warning), match="--encoding"):
            io.read_areas(path, "name", like=TOWNS)
        assert io.read_areas(path, "name", encoding="cp850").index.tolist() == TOWNS


def test_a_tie_of_layers_for_the_boundary(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "maps.zip", "w") as archive:
        for name, shape in zip(TOWNS, boxes(6, 50), strict=True):
            archive.writestr(f"{name}.json", json.dumps(shape.__geo_interface__))
    with pytest.raises(InputError, match="--boundary-layer"):
        io.read_boundary(path)


@pytest.fixture
def satscan(write):
    def satscan(cases, populations, **options):
        write("a 0 0\nb 1 0\n", "s.geo")
        write(populations.replace(", ", "\n"), "s.pop")
        return io.read_satscan(write(cases.replace(", ", "\n"), "s.cas"), **options)

    return satscan


@pytest.mark.parametrize(
    ("times", "censuses", "first", "expected"),
    [
        ("98 99 00 01", "98 01", 1998, [100, 200, 300, 400]),
        ("98 99 0 1", "1998 2001", 1998, [100, 200, 300, 400]),
        ("98 99 2000 2001", "98 01", 1998, [100, 200, 300, 400]),
        ("00 01", "98 01", 2000, [300, 400]),
        ("01 02", "90 99", 2001, [400, 400]),
        ("43831 43832 43833 43834", "43831 43834", 43831, [100, 200, 300, 400]),
    ],
)
def test_satscan_s_years_and_generic_times(satscan, times, censuses, first, expected):
    early, late = censuses.split()
    table = satscan(
        ", ".join(f"a 1 {time}" for time in times.split()),
        ", ".join(f"{place} {early} 100, {place} {late} 400" for place in "ab"),
    ).query("location == 'a'")
    assert table["date"].tolist() == list(range(first, first + len(expected)))
    assert table["population"].tolist() == pytest.approx(expected)


def test_satscan_s_short_dates_need_their_order(satscan):
    files = "a 1 05/03/10, b 1 06/03/10", "a 05/03/10 1, a 06/03/10 2, b 05/03/10 1"
    with pytest.raises(InputError, match=r"'05/03/10'.*--date-order"):
        satscan(*files)
    table = satscan(*files, date_order="dmy").query("location == 'a'")
    assert table["date"].astype(str).tolist() == ["2010-03-05", "2010-03-06"]
    assert table["population"].tolist() == pytest.approx([1, 2])


def test_satscan_s_covariates_are_standardized_within_the_window(satscan):
    people = "a 2020 300 old, a 2020 100 young, b 2020 100 old, b 2020 500 young"
    cases = "a 30 2020 Old, a 1 2020 young, b 10 2020 old, b 5 2020 young, b 70 2021 young"
    table = satscan(cases, people, end=2020)
    # The old have a rate of 0.1 and the young of 0.01 in both places, so neither stands out.
    assert (table["cases"] / table["population"]).tolist() == pytest.approx([0.046, 0.046])
    with pytest.raises(InputError, match=r"line 2: .* no population with the covariates 'middle'"):
        satscan("a 3 2020 old, b 1 2020 middle", people)
