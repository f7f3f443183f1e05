import json

import pandas as pd

from rstgam.studies import Claim, Output
from rstgam.studies.results import Results
from rstgam.studies.showing import text_table


def test_other_settings_stand_beside_a_verdict_and_do_not_revise_it(tmp_path):
    Output(tmp_path / "a").claims([Claim("A", "1", "1", "rule", False)])
    outcomes = {1: True, 2: True, 3: True, 4: None, 5: False}
    rows = [{"choice": "floor", "value": n, "holds": holds} for n, holds in outcomes.items()]
    rows.append({"note": "The band shows a rise."})
    other = pd.DataFrame(rows).assign(study="a", claim="A")
    Output(tmp_path / "b").table("other_settings", other)
    run = {"synthetic": False, "full_size": True, "code": {}}
    runs = {name: run | {"notebook": name} for name in "ab"}
    manifest = {"runs": runs, "files": {"b/other_settings.csv": ""}}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    claim = Results(tmp_path).claims("a").iloc[0]
    assert claim[["verdict", "holds_at", "fails_at", "elsewhere"]].tolist() == [
        "does not hold",
        "floor 1 to 3",
        "floor 5",
        "The band shows a rise.",
    ]


def test_a_cell_of_a_markdown_table_keeps_its_bars_and_loses_its_line_ends():
    assert text_table(pd.DataFrame({"x": ["|a|\nb"]})) == "| x |\n| --- |\n| \\|a\\| b |"
