"""``rstgam fit`` on a synthetic table of 36 districts, of which one has five times its rate."""

import base64
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from locking import lock

import rstgam
from rstgam.atomic import CHECKSUMS
from rstgam.cli import command, main, report

HOT = "01007"
NAMES = "--count cases --location district --time date --exposure people --out out"
PLACED = "--coords lon lat --lonlat"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    east, north = np.divmod(np.arange(36), 6)
    places = {
        "district": [f"{1000 + place:05d}" for place in range(36)],
        "lon": -80.5 + east,
        "lat": 35.5 + north,
        "people": random.integers(5_000, 50_000, 36),
        "income": random.normal(size=36).round(2),
    }
    days = pd.DataFrame({"date": pd.date_range("2020-03-10", periods=4)})
    table = pd.DataFrame(places).merge(days, how="cross")
    rate = np.where(table["district"] == HOT, 5e-3, 1e-3)
    return table.assign(cases=random.poisson(rate * table["people"]))


@pytest.fixture
def no_figures(monkeypatch):
    names = ["hotspots", "surface", "error", "diagnostics", "curves"]
    monkeypatch.setattr(report, "_images", lambda *_: dict.fromkeys(names, ""))


@pytest.fixture
def run(table, no_figures, capsys):
    """Run the command on a table; return its exit status and its standard error."""

    def run(rows=table, options=PLACED):
        rows.to_csv("counts.csv", index=False)
        status = main(["fit", "counts.csv", *NAMES.split(), *options.split()])
        return status, capsys.readouterr().err

    return run


def result(name="hotspots"):
    return pd.read_csv(f"out/{name}.csv", dtype={"district": str}, index_col=0)


def test_the_files_agree_with_the_python_fit(run, table):
    assert run(options=f"{PLACED} --smooth income") == (0, "")
    names = {"count": "cases", "location": "district", "time": "date", "exposure": "people"}
    fit = rstgam.fit(table, **names, coords=("lon", "lat"), lonlat=True, smooth=["income"])
    assert result().index.tolist() == [HOT]
    np.testing.assert_allclose(result()["expected"], fit.hotspots()["expected"])
    locations = result("locations")
    assert locations.index[locations["hotspot"]].tolist() == [HOT]
    np.testing.assert_allclose(locations["fitted"], fit.locations["expected"])
    np.testing.assert_allclose(rstgam.load("out/fit.rstgam").predict(table), fit.predict(table))


def test_wide_totals_with_a_second_table_give_the_same_result(run, table):
    run()
    clean = result("locations")
    wide = table.pivot(index="district", columns="date", values="cases").cumsum(axis=1)
    wide.insert(0, pd.Timestamp("2020-03-09"), 0)
    places = table.groupby("district", as_index=False)[["lon", "lat", "people"]].first()
    places.astype({"district": float}).to_csv("places.csv", sep=";", decimal=",", index=False)
    assert run(wide.reset_index(), f"{PLACED} --cumulative --covariates places.csv")[0] == 0
    pd.testing.assert_frame_equal(result("locations"), clean)


def test_areas_give_the_centres(run, table, tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"code": int(row.district)},
            "geometry": shapely.Point(row.lon, row.lat)
            .buffer(0.5, cap_style="square")
            .__geo_interface__,
        }
        for row in table.drop_duplicates("district").head(35).itertuples()
    ]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    status, errors = run(table.drop(columns=["lon", "lat"]), "--areas a.json --area-id code")
    assert status == 0 and "add --lonlat" in errors and "no area for 1 of the locations" in errors
    assert result("locations").loc[HOT, ["x", "y", "hotspot"]].tolist() == [-79.5, 36.5, True]
    assert result("locations").loc["01035", "observed"] == table["cases"].tail(4).sum()


def test_a_moving_window_goes_on_past_one_that_fails(run, table):
    table.loc[table["date"] < "2020-03-12", "cases"] = 0
    status, errors = run(table, f"{PLACED} --moving 2 --step 1")
    assert status == 0 and "2020-03-10 to 2020-03-11: Not fitted" in errors
    assert result().loc[HOT, "window_end"].tolist() == ["2020-03-12", "2020-03-13"]
    assert len(result("locations")) == 2 * 36


def test_categories_coded_as_numbers(run, table):
    run(table.assign(zone=table.index % 3), f"{PLACED} --categorical zone --linear weekday")
    assert len(rstgam.load("out/fit.rstgam").linear_effects()) == 2 + 3


@pytest.mark.parametrize("unknown", [0, np.nan])
def test_a_place_without_a_position_is_tested_against_the_whole_map(run, table, unknown):
    table.loc[table["district"] == HOT, ["lon", "lat"]] = unknown
    assert run(table)[0] == 0 and result().index.tolist() == [HOT]
    locations = result("locations")
    assert len(locations) == 36 and locations.loc[HOT, ["lon", "fitted"]].isna().all()
    assert rstgam.load("out/fit.rstgam").hotspots().index.tolist() == [HOT]


def test_a_place_with_a_blank_covariate_keeps_its_position(run, table):
    table.loc[table["district"] == HOT, "income"] = np.nan
    assert run(table, f"{PLACED} --linear income")[0] == 0
    assert result("locations").loc[HOT, ["lon", "lat", "hotspot"]].tolist() == [-79.5, 36.5, True]


def test_a_place_without_an_exposure_is_in_the_headline(table, no_figures, tmp_path, capsys):
    lacking = table["district"] == HOT
    table.assign(people=table["people"].mask(lacking)).to_csv("counts.csv", index=False)
    assert main(["fit", "counts.csv", *f"{NAMES} {PLACED}".split()]) == 0
    share = table["cases"][lacking].sum() / table["cases"].sum()
    headline = rf"No hotspots among 35 locations.*Not tested.*{HOT}, with {share:.1%} of the cases"
    assert re.search(headline, capsys.readouterr().out)
    assert re.search(headline, (tmp_path / "out/report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--coords X Y or --areas"),
        ("--coords lat lon --lonlat", "write --coords lon lat"),
        (f"{PLACED} --smooth incme", "Did you mean 'income'"),
        (f"{PLACED} --step 2", "--step needs --moving"),
        (f"{PLACED} --roughness much", "roughness must be"),
        (f"{PLACED} --boundary nowhere.json", "nowhere.json: no such file"),
        (f"{PLACED} --out counts.csv", "is not a folder"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, tmp_path, options, message):
    status, errors = run(options=options)
    assert status == 2 and message in errors and errors.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_debug_shows_the_exception(run):
    with pytest.raises(rstgam.InputError):
        run(options="--debug")


def test_an_input_is_never_overwritten(run):
    run()
    assert "would replace" in run(options=f"{PLACED} --covariates out/locations.csv")[1]


@pytest.mark.parametrize("message", ["No space left", r"hotspots\.csv\. If .* close this file"])
def test_a_failed_run_leaves_earlier_output_whole(run, table, tmp_path, monkeypatch, message):
    def full_disk(*_):
        raise OSError("No space left on device")

    run()
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    if message == "No space left":
        monkeypatch.setattr(rstgam.Fit, "save", full_disk)
    else:
        lock(monkeypatch, tmp_path / "out/hotspots.csv")
    status, errors = run(table.assign(cases=table["cases"] + 1))
    assert status == 1 and re.search(message, errors)
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    assert set(before) == {*command.OUTPUTS, CHECKSUMS}


def test_the_report_stands_alone_and_keeps_text_as_text(table, tmp_path, capsys):
    place, covariate = "=<script>$\\x$\x1b", "<b>$\\y$"
    table = table.replace({"district": {HOT: place}}).rename(columns={"income": covariate})
    table.loc[0, "cases"] = np.nan
    table.to_csv("counts.csv", index=False)
    assert main(["fit", "counts.csv", *f"{NAMES} {PLACED} --smooth {covariate}".split()]) == 0
    printed = capsys.readouterr().out
    assert "1 hotspot among 36" in printed and "\x1b" not in printed
    assert result().index.tolist() == [f"'{place}"]

    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert "Warnings (1)" in page and "Left out 1 of 144 rows" in page
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(addresses) == 5 and all(address.startswith("data:") for address in addresses)
    images = [ElementTree.fromstring(base64.b64decode(a.partition(",")[2])) for a in addresses]
    labels = "".join(text for image in images for text in image.itertext())
    assert place[:-1] in labels and covariate in labels


def test_the_example_does_not_replace_other_files(tmp_path):
    assert main(["example", str(tmp_path)]) == main(["example", str(tmp_path)]) == 0
    (tmp_path / "sids.csv").write_text("mine")
    assert main(["example", str(tmp_path)]) == 2
    assert (tmp_path / "sids.csv").read_text() == "mine"
