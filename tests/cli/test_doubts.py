"""The command stops at a doubt, and goes on once it is told what is meant."""

from pathlib import Path

import pandas as pd
import pytest

from rstgam.cli import main, report

CLEAN = pd.read_csv(Path(__file__).parents[1] / "published" / "clean.csv")
NAMES = "--count cases --location fips --time date --coords lon lat --lonlat --out out"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command on a table; return its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "render", lambda *_: "")

    def run(table, options):
        table.to_csv("counts.csv", index=False)
        return main(f"fit counts.csv {NAMES} {options}".split()), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("options", ["", "--moving 3"])
def test_sizes_are_asked_for(run, options):
    status, said = run(CLEAN, options)
    assert status == 2 and "--exposure none" in said and not Path("out").exists()


@pytest.mark.parametrize("options", ["--exposure none", "--history 3", "--linear population"])
def test_sizes_need_not_be_an_exposure(run, options):
    assert run(CLEAN, options)[0] == 0


@pytest.mark.parametrize("options", ["--exposure population", "--exposure population --moving 3"])
def test_a_code_in_any_window_stops_the_run_until_it_is_meant(run, options):
    table = CLEAN.assign(cases=CLEAN["cases"].mask(CLEAN.index == 0, 9999))
    status, said = run(table, options)
    assert status == 2 and "line 2" in said and '--as-is "cases"' in said
    status, said = run(table, f"{options} --as-is Cases")
    assert status == 0 and "taken as it stands" in " ".join(said.split())


def test_gaps_may_be_declared_unknown(run):
    assert run(CLEAN.query("cases > 0"), "--exposure population")[0] == 2
    assert run(CLEAN.query("cases > 0"), "--exposure population --absent missing")[0] == 0
