import pandas as pd
from matplotlib.figure import Figure

from rstgam.studies import Output


def test_a_table_keeps_only_a_named_index(tmp_path):
    frame = pd.DataFrame({"x": [1 / 3], "seed": [4_000_000_001]})
    Output(tmp_path).table("plain", frame)
    Output(tmp_path).table("named", frame.rename_axis("row"))
    assert (tmp_path / "plain.csv").read_bytes() == b"x,seed\n0.3333333,4000000001\n"
    assert (tmp_path / "named.csv").read_bytes() == b"row,x,seed\n0,0.3333333,4000000001\n"


def test_equal_figures_give_equal_bytes(tmp_path):
    for name in "ab":
        figure = Figure(figsize=(1, 1))
        figure.subplots().plot([0, 1])
        Output(tmp_path).figure(name, figure)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
