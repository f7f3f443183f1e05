import pytest

from rstgam.studies import Output
from rstgam.studies.horseshoe import table1
from rstgam.studies.horseshoe.claims import claims

LAYOUT = table1.layout(table1.SHIFTS, table1.QUANTITIES)


@pytest.fixture
def table():
    """Table 1 as if our one replicate of each scenario had given the paper's means."""
    printed = table1.paper().merge(LAYOUT).drop_duplicates(["scenario", "method"])
    scores = printed.drop(columns=["design", "shift", "outliers"]).assign(replicate=0, seed=0)
    return table1.tabulate(LAYOUT, scores)


def differing(table, folder):
    Output(folder).table("table1", table)
    return [claim for claim in claims(folder) if claim.verdict != "reproduced"]


def test_twelve_rows_come_from_eleven_scenarios(table):
    assert (len(LAYOUT), len(table1.scenarios(LAYOUT, 2000, 5)), len(table)) == (12, 11, 24)
    assert (table["mise_beta"] == table["paper_mise_beta"]).all()


def test_the_paper_reproduces_itself(table, tmp_path):
    assert differing(table, tmp_path) == []
    assert len(list(claims(tmp_path))) == 18


@pytest.mark.parametrize(
    ("method", "column", "value", "named"),
    [
        ("RST-GAM", "mise_beta", 0.031, "RST-GAM's MISE"),
        ("NST-GAM", "mise_beta", 0.4, "NST-GAM's MISE"),
        ("RST-GAM", "fpr", 0.003, "FPR"),
        ("RST-GAM", "fnr", 0.003, "FNR"),
    ],
)
def test_a_row_outside_its_rule_differs(table, tmp_path, method, column, value, named):
    table.loc[(table["shift"] == 15) & (table["method"] == method), column] = value
    first = differing(table, tmp_path)[0]
    assert "shift 15" in first.statement
    assert f"Outside the rule: {named}." in first.note
