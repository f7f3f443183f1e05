"""A number and its noun agree in the messages."""

from rstgam import io
from rstgam.errors import counted


def test_only_one_is_singular():
    assert [counted(n, "cell") for n in (0, 1, 1200)] == ["0 cells", "1 cell", "1,200 cells"]


def test_the_record_of_one_masked_count_is_singular(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("place,cases\nA,12\nB,<5\nC,0\nD,7\n")
    table = io.read_counts(path, count="cases", location="place", masked="<5")
    assert "'<5' was read as a count from 1 to 4 in 1 cell." in table.attrs["record"]
