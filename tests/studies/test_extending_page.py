import re
from pathlib import Path

import matplotlib.pyplot as plt

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def test_a_new_penalty_and_surface_reach_a_table_and_a_figure_in_25_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (example,) = [block for block in blocks if "out.latex" in block]
    namespace = {}
    with plt.rc_context():
        exec(example, namespace)
    plt.close("all")
    assert len(example.splitlines()) <= 25
    assert namespace["scores"]["converged"].tolist() == [1] * 12
    table = (tmp_path / "scratch/mcp/table.tex").read_text()
    assert re.search(r"^A ridge( & [\d.]+ \([\d.]+\)){4} \\\\$", table, re.MULTILINE)
    assert plt.imread(tmp_path / "scratch/mcp/errors.png").std() > 0
