"""What the command shows of a synthetic outbreak among 400 districts over eight days."""

import html
import re
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam.cli import display, main, report
from rstgam.cli.analysis import Analysis
from rstgam.cli.sketches import HEIGHT, sketches

LATE, ALWAYS = "01037", "01342"
GROUP = [f"0{1000 + 20 * east + north}" for east in (9, 10, 11) for north in (5, 6, 7)]
OPTIONS = "--count cases --location ID --time date --exposure people --coords x y --out out"
QUICK = "--degree 2 --folds 0"
MODEL = {"count": "cases", "location": "ID", "time": "date", "coords": ("x", "y"), "degree": 2}


@pytest.fixture
def table():
    """One district is always high, one rises on the last two days, and nine on the last four."""
    east, north = np.divmod(np.arange(400), 20)
    places = {"ID": [f"{1000 + place:05d}" for place in range(400)], "x": east, "y": north}
    days = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=8)})
    table = pd.DataFrame(places).assign(people=50_000).merge(days, how="cross")
    place, day = table["ID"], table["date"].dt.day
    rises = [place == ALWAYS, (place == LATE) & (day > 6), place.isin(GROUP) & (day > 4)]
    return table.assign(
        cases=np.random.default_rng(0).poisson(20 * np.select(rises, [4, 5, 2.2], 1))
    )


@pytest.fixture
def run(table, tmp_path, monkeypatch):
    """Run the command without its figures, and return the page."""
    monkeypatch.chdir(tmp_path)
    names = ["hotspots", "surface", "error", "diagnostics", "curves"]
    monkeypatch.setattr(report, "_images", lambda *_: dict.fromkeys(names, ""))

    def run(options="", rows=table):
        rows.to_csv("counts.csv", index=False)
        assert main(["fit", "counts.csv", *f"{OPTIONS} {QUICK} {options}".split()]) == 0
        return html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))

    return run


def written(name):
    return pd.read_csv(f"out/{name}.csv", dtype={"ID": str}, index_col=0)


def cells(page, first):
    """The text of the table row that starts with ``first``, after any rank, without its plot."""
    row = re.search(rf"<tr>(?:<td>\d+</td>)?<td>{first}</td>(.*?)</tr>", page, re.DOTALL)[1]
    return [cell for cell in re.findall(r"<td>(.*?)</td>", row, re.DOTALL) if "<svg" not in cell]


def test_history_changes_the_question_and_the_answer(run):
    assert "always high is flagged too" in run("--start 2020-03-05")
    assert {ALWAYS, LATE} <= set(written("hotspots").index)
    assert "own past (date 2020-03-01 to 2020-03-04)" in run("--history 4")
    assert ALWAYS not in written("hotspots").index
    assert written("hotspots").loc[LATE, "onset"] == "2020-03-07"


def test_a_history_is_advised_only_where_there_are_times_for_one(run):
    assert "--history" not in run("--end 2020-03-01")
    assert "add --history N" in run("--end 2020-03-02")
    assert "own past" in run("--end 2020-03-02 --history 1")


def test_the_page_has_rates_plots_and_clusters(run, table):
    page = run("--history 4")
    observed, _, rate, *_, onset, _, _ = cells(page, LATE)
    total = table.loc[table["ID"] == LATE, "cases"].iloc[4:].sum()
    assert (observed, rate, onset) == (f"{total}", f"{total / 2:.1f}", "2020-03-07")
    assert "cases per 100,000 people" in page
    assert page.count("<svg") == len(written("hotspots")) + len(written("clusters"))
    members = written("clusters").loc[1, "locations"].split("; ")
    assert len(set(members) & set(GROUP)) >= 6
    assert set(cells(page, "C1")[0].split(", ")) == set(members)
    assert set(written("locations").query("cluster == 1").index) == set(members)


def test_the_table_numbers_the_hotspots_as_the_map_does(run):
    ranks = re.findall(r"<tr><td>(\d+)</td><td>(\d{5})</td>", run())
    found = written("hotspots").index.tolist()
    assert [int(rank) for rank, _ in ranks] == list(range(1, len(found) + report.RUNNERS_UP + 1))
    assert [place for _, place in ranks[: len(found)]] == found


def test_each_moving_window_has_its_own_history(run):
    run("--moving 2 --history 2")
    assert written("locations")["window_start"].nunique() == 3
    assert written("hotspots").loc[[LATE], "window_start"].tolist() == ["2020-03-07"]
    assert ALWAYS not in written("hotspots").index
    assert "2020-03-05" in written("clusters")["window_start"].tolist()


def test_the_page_opens_with_what_was_read(run, table, capsys):
    table.loc[table["ID"] == "01055", "cases"] = 0
    opening = run().partition("The question")[0]
    assert "stopped reporting" in opening.partition("What was read")[0]
    for text in (opening, capsys.readouterr().out.partition("RST-GAM")[0]):
        assert "400 places" in text and f"{table['cases'].sum():,}" in text
        assert re.search("stopped reporting.*01055", text)


def test_every_warning_of_the_fit_comes_first_and_once(run, table, monkeypatch):
    def untested(fit, fdr):
        fit.warnings[:] = ["The island cannot be tested."]
        return hotspots(fit, fdr)

    hotspots = rstgam.Fit.hotspots
    monkeypatch.setattr(rstgam.Fit, "hotspots", untested)
    opening = run(rows=table.tail(400)).partition("<h2>")[0]
    assert opening.count("The island cannot be tested.") == 1


def test_the_page_answers_for_places_groups_and_regions_in_turn(run, table):
    x = table.groupby("ID")["x"].first()
    table.loc[table["x"] > 14, "cases"] += 10
    page = run(rows=table)
    assert re.findall("<h2>(\\w+): which", page) == ["Hotspots", "Clusters", "Regions"]
    members = written("regions").loc[1, "locations"].split("; ")
    assert set(x.index[x > 15]) <= set(members) <= set(x.index[x > 13])
    assert set(written("locations").query("in_region == 1").index) == set(members)
    names, observed, *_, interval = cells(page, "R1")
    region = written("regions").loc[1]
    assert interval == f"{region['ratio_lower']:.2f} to {region['ratio_upper']:.2f}"
    assert names.startswith(ALWAYS) and "above the overall rate." in page.partition("<h2>")[0]
    assert observed == f"{table.loc[table['ID'].isin(members), 'cases'].sum():,}"


def test_a_saved_fit_whose_regions_have_no_interval_still_gives_a_page():
    fit = rstgam.load(next(Path(__file__).parents[1].rglob("version3.rstgam")))
    inputs = SimpleNamespace(record=[], labels=pd.DataFrame(), areas=None)
    page = report.render(Analysis(fit, inputs, 0.05, {}), "rstgam fit", [])
    regions = page.partition("<h2>Regions")[2].partition("<h2>")[0]
    assert "<td>R1</td>" in regions and "interval" not in regions


def test_a_masked_total_is_shown_as_a_range(run, table):
    counts = table["cases"].where(table["ID"] == ALWAYS)
    hidden = table.astype({"cases": str})
    hidden.loc[counts.first_valid_index(), "cases"] = "<5"
    known = counts.dropna().iloc[1:].sum()
    assert (
        cells(run("--masked <5=1-4", hidden.tail(800)), ALWAYS)[0]
        == f"{known + 1:.0f} to {known + 4:.0f}"
    )


def test_a_binomial_fit_speaks_of_shares_and_odds(run, table):
    page = run("--family binomial --linear weekday", table.tail(800).assign(people=200))
    assert "share of cases among people" in page and "odds ratio" in page
    assert cells(page, ALWAYS)[2] == f"{table.loc[table['ID'] == ALWAYS, 'cases'].mean() / 2:.1f}"


def test_an_effect_that_cannot_be_estimated_says_so(table):
    table = table.head(800)
    table = table.assign(day=np.array(["a", "b", "c"])[table["date"].dt.day % 3])
    table.loc[table["day"] == "c", "cases"] = 0
    with pytest.warns(rstgam.DataWarning, match="cannot be estimated"):
        rows = display.effect_rows(rstgam.fit(table, **MODEL, linear=["day"]))
    assert float(rows.iloc[0, 1]) == pytest.approx(1, abs=0.1)
    assert rows.iloc[1, 1] == "cannot be estimated"


def test_a_sketch_draws_the_counts_in_order_and_marks_the_onset(table):
    table = table.head(800).copy()
    quarters = [f"Q{quarter} {year}" for year in (2019, 2020) for quarter in range(1, 5)]
    table["date"] = np.array(quarters)[table["date"].dt.day - 1]
    past = table["date"].str.endswith("2019")
    fit = rstgam.fit(table[~past], **MODEL, history=table[past])
    (plot,) = sketches(fit, [[LATE]], [fit.hotspots().loc[LATE, "onset"]])
    _, heights, kinds = zip(*plot.bars, strict=True)
    counts = table.loc[table["ID"] == LATE, "cases"]
    np.testing.assert_allclose(heights, HEIGHT * counts / counts.max())
    assert kinds == ("past",) * 4 + ("before",) * 2 + ("since",) * 2
    assert (plot.first, plot.last) == ("Q1 2019", "Q4 2020")


@pytest.mark.parametrize("options", ["", "--moving 8"])
def test_other_libraries_warnings_are_not_ours(run, table, monkeypatch, capsys, options):
    def noisy(*arguments, **keywords):
        warnings.warn("going away", FutureWarning, stacklevel=1)
        warnings.warn("going away too", np.exceptions.VisibleDeprecationWarning, stacklevel=1)
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return clusters(*arguments, **keywords)

    clusters = rstgam.Fit.clusters
    monkeypatch.setattr(rstgam.Fit, "clusters", noisy)
    page, errors = run(options, table.tail(400)), capsys.readouterr().err
    assert "going away" not in page + errors and "rstgam: warning" not in errors
    assert "RuntimeWarning" in errors and "overflow</li>" not in page
