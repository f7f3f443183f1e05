import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import square

import rstgam

SAVED = Path(__file__).parent / "saved"


@pytest.fixture(scope="module")
def fit():
    table = square.panel(60, hot=2, size=8)
    table["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(table["day"], "D")
    table = table.assign(
        place=table["place"].map("{:03d}".format), weekday=table["day"].dt.day_name()
    )
    return square.fit(table, linear=["b", "weekday"], lonlat=True, mesh=None)


def test_a_fit_comes_back_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.rstgam")
    back = rstgam.load(tmp_path / "fit.rstgam")
    assert (back.summary(), back.columns, back.settings) == (
        fit.summary(),
        fit.columns,
        fit.settings,
    )
    for name in ("locations", "data", "path", "history"):
        pd.testing.assert_frame_equal(getattr(back, name), getattr(fit, name))
    for name in ("hotspots", "regions", "linear_effects", "surface", "residuals"):
        pd.testing.assert_frame_equal(getattr(back, name)(), getattr(fit, name)())
    pd.testing.assert_frame_equal(back.curve("a"), fit.curve("a"))


def test_format_version_1_still_opens():
    """The files hold a fit to synthetic data, and what it predicted when it was saved."""
    fit, then = rstgam.load(SAVED / "version1.rstgam"), pd.read_csv(SAVED / "version1.csv")
    np.testing.assert_allclose(fit.predict(fit.data, slack=True), then["predicted"], rtol=1e-7)
    assert sorted(fit.hotspots().index) == ["000", "001"] and fit.family == "negbin"
    assert (fit.curve("a")["standard_error"] > 0).all()
    assert (
        fit.clusters().empty
        and fit.time_course("000")["observed"].sum() == fit.locations["observed"]["000"]
    )


def test_format_version_2_still_opens():
    """A fit to synthetic masked counts with a history, and what it said when it was saved."""
    fit = rstgam.load(SAVED / "version2.rstgam")
    then = pd.read_csv(SAVED / "version2.csv", dtype={"place": str}, index_col="place")
    now = fit.hotspots(1).join(fit.locations["slack"])
    now["predicted"] = fit.predict(fit.data).groupby(fit.data["place"]).sum()
    pd.testing.assert_frame_equal(now[then.columns], then, check_index_type=False)
    assert len(fit.clusters()) == 1 and fit.past["day"].unique().tolist() == [0, 1, 2, 3]
    assert "Masked" in fit.summary() and fit.time_course("007")["past"].sum() == 4


def test_format_version_3_opens_with_its_regions_and_its_call(monkeypatch):
    """A fit to synthetic counts that rise to the east, and what it said when it was saved."""
    monkeypatch.setattr("rstgam.hotspots.regions.find_regions", None)
    fit = rstgam.load(SAVED / "version3.rstgam")
    then = pd.read_csv(SAVED / "version3.csv", dtype={"place": str}, index_col="place")
    region = then.pop("region")
    assert fit.regions()["locations"].tolist() == [sorted(region.index[region == 1])]
    now = fit.hotspots(1).join(fit.locations["slack"])
    now["predicted"] = fit.predict(fit.data).groupby(fit.data["place"]).sum()
    pd.testing.assert_frame_equal(now[then.columns], then, check_index_type=False)
    assert fit.refit(fit.data).settings == fit.settings


def test_format_version_4_opens_with_its_effect_of_time():
    """A fit to synthetic counts that grow and dip on Sundays, and its forecast of the next days."""
    fit, then = rstgam.load(SAVED / "version4.rstgam"), pd.read_csv(SAVED / "version4.csv")
    np.testing.assert_allclose(fit.predict(then), then["predicted"], rtol=1e-7)
    assert (fit.settings.curves, fit.settings.time_effect) == ("penalized", True)
    assert fit.solution.converged and "weekdays" in fit.penalties


def test_an_older_format_is_a_fit_of_the_papers_model_and_refits_as_one():
    fit = rstgam.load(SAVED / "version3.rstgam")
    for one in (fit, fit.refit(fit.data)):
        assert (one.settings.curves, one.settings.time_effect) == ("plain", False)
        assert one.penalties.index.tolist() == ["surface"] and "time_effect" not in one.effects()


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_format_computes_its_regions_and_keeps_its_tests_when_saved(version, tmp_path):
    fit = rstgam.load(SAVED / f"version{version}.rstgam")
    fit.save(tmp_path / "again")
    again = rstgam.load(tmp_path / "again")
    assert json.loads(zipfile.Path(tmp_path / "again", "fit.json").read_text())["version"] == 4
    pd.testing.assert_frame_equal(again.regions(), fit.regions())
    pd.testing.assert_frame_equal(again.hotspots(1), fit.hotspots(1))


def test_unreadable_files_are_named(fit, tmp_path):
    fit.save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        archive.writestr("fit.json", json.dumps({"format": "rstgam fit", "version": 99}))
    for name, message in [("cut", "damaged"), ("newer", "Upgrade"), ("absent", "No such file")]:
        with pytest.raises(rstgam.InputError, match=f"{name}.*{message}"):
            rstgam.load(tmp_path / name)


def test_a_failed_save_leaves_the_earlier_file(fit, tmp_path, monkeypatch):
    fit.save(tmp_path / "fit")
    earlier = (tmp_path / "fit").read_bytes()
    monkeypatch.setattr(np, "save", None)
    with pytest.raises(TypeError):
        fit.save(tmp_path / "fit")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


def test_format_version_1_with_months_as_text_keeps_its_backlog():
    """That release sorted the months by their spelling, and stored the rows so."""
    fit = rstgam.load(SAVED / "version1_months.rstgam")
    then = pd.read_csv(SAVED / "version1_months.csv", index_col="term")
    assert fit.data["day"][:3].tolist() == ["Jan 2020", "Feb 2020", "Mar 2020"]
    assert "Backlogs" in fit.summary()
    pd.testing.assert_frame_equal(fit.linear_effects(), then, rtol=1e-5)
