import numpy as np
import pandas as pd
import pytest

from rstgam.studies import us
from rstgam.studies.us import readers


@pytest.mark.parametrize(
    ("phase", "cases", "largest", "zeros"),
    [
        ("early", 210_404, 6_333, 0.595),
        ("peak", 747_252, 6_697, 0.162),
        ("stabilization", 450_159, 4_607, 0.409),
    ],
)
def test_check_sums(real, phase, cases, largest, zeros):
    table = real.window(phase)
    assert len(table) == 3_104 * 7
    assert table.notna().all(axis=None)
    assert (table["cases"].sum(), table["cases"].max()) == (cases, largest)
    assert table["cases"].eq(0).mean() == pytest.approx(zeros, abs=5e-4)


def test_real_data_match_the_shipped_counties_and_the_papers_mesh(real):
    assert real.counties.index.equals(us.counties().index)
    assert (len(real.mesh.triangles), len(real.mesh.vertices)) == (522, 306)
    assert all((np.diff(run) >= 0).all() for run in real.cumulative)


def test_2020_file_has_descending_dates_and_short_codes(tmp_path):
    path = tmp_path / "cases.tsv"
    path.write_bytes(b"ID\tCounty\tState\tX2020.04.02\tX2020.04.01\r\n1001\tA\tB\t9\t4\r\n")
    cases = readers.read_cases_2020(path)
    assert cases.loc["01001"].tolist() == [4, 9]
    assert cases.columns[0] == pd.Timestamp("2020-04-01")


def test_snapshot_is_recoded_and_never_falls(tmp_path):
    series = {
        "A,S,01001": [5, 9, 7, 8],
        "New York City,S,": [1, 2, 3, 4],
        "Unknown,S,": [6, 6, 6, 6],
        "Oglala Lakota,S,46102": [2, 2, 2, 3],
    }
    lines = [f"2021-03-0{t + 1},{key},{y[t]}" for key, y in series.items() for t in range(4)]
    path = tmp_path / "snapshot.csv"
    path.write_text("\n".join(["date,county,state,fips,cases", *lines]))
    assert readers.read_snapshot(path).T.to_dict("list") == {
        "01001": [5, 7, 7, 8],
        "36061": [1, 2, 3, 4],
        "46113": [2, 2, 2, 3],
    }


def test_mobility_blanks_take_the_state_and_withheld_days_are_interpolated(tmp_path):
    path = tmp_path / "index.csv"
    path.write_text("fips,2020-04-19,2020-04-21,2020-04-22\n,1,1,1\n01,50,70,400\n01001,2,30,\n")
    fips = pd.Index(["01001", "01003"])
    index = readers.read_mobility_index(path, fips)
    assert index.to_numpy().tolist() == [[2, 16, 30, 400], [50, 60, 70, 400]]
    mobility = readers.mobility_substitute(index, pd.Series(np.log([1000, 10]), fips))
    np.testing.assert_allclose(np.exp(mobility), [[50, 160, 300, 3000], [5, 6, 7, 30]])
