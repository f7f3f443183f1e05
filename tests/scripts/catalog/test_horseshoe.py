from dataclasses import replace

import pandas as pd
import pytest

from catalog import horseshoe
from rstgam.studies import Output
from rstgam.studies.horseshoe import table1
from rstgam.studies.horseshoe.claims import cells, claims, sides

LAYOUT = table1.layout(**horseshoe.TABLE_1)
SCENARIOS = LAYOUT.drop_duplicates("scenario")


@pytest.fixture(scope="module")
def printed():
    """A replicate of each scenario that has the paper's means."""
    rows = table1.paper().merge(LAYOUT).drop_duplicates(["scenario", "method"])
    rows["mise_alpha4_grid"] = rows["mise_alpha4"]
    return rows.drop(columns=["design", "shift", "outliers"]).assign(seed=0)


@pytest.fixture
def table(printed):
    return table1.tabulate(LAYOUT, pd.concat(printed.assign(replicate=n) for n in range(20)))


@pytest.fixture
def judge(tmp_path):
    def judge(table):
        Output(tmp_path).table("table1", table)
        return list(horseshoe.claims(tmp_path))

    return judge


@pytest.fixture
def failing(judge):
    return lambda table: [claim for claim in judge(table) if not claim.holds]


def test_the_paper_reproduces_itself_and_its_shared_scenario_counts_once(table, judge, failing):
    statements = [claim.statement for claim in judge(table)]
    assert (len(LAYOUT), len(SCENARIOS), len(set(statements)), len(statements)) == (12, 11, 20, 20)
    assert len(cells(table)) == 11 * 12
    assert failing(table) == []


def test_doing_better_is_a_number_that_differs_and_a_conclusion_that_holds(
    table, judge, failing, tmp_path
):
    table.loc[(table["outliers"] == 200) & (table["method"] == "RST-GAM"), "fpr"] = 0
    assert [claim.kind for claim in failing(table)] == ["number"]
    summary = horseshoe.summary(judge(table), {"horseshoe": tmp_path})
    assert "study hold.**" in summary.conclusion and "131 match" in summary.conclusion
    assert "lower in 1 and the higher in 0." in summary.differences[-1]
    assert "| <b>0</b><br>(0.00064) | 0<br>(0) |" in horseshoe.table_1(tmp_path)


def test_the_summary_says_when_other_grids_reverse_a_conclusion(table, judge, tmp_path):
    first, *others = judge(table)
    for claim, said in [(first, False), (replace(first, fails_at="sparsity floor 20"), True)]:
        summary = horseshoe.summary([claim, *others], {"horseshoe": tmp_path})
        assert ("reverse 1 of 4 conclusions" in summary.conclusion) == said


def test_the_summary_names_a_conclusion_that_fails(table, judge, tmp_path):
    table.loc[table["shift"] == 15, "fnr"] = 0.1
    summary = horseshoe.summary(judge(table), {"horseshoe": tmp_path})
    assert "we do not find every clear outlier" in summary.conclusion


@pytest.mark.parametrize("row", list(SCENARIOS.itertuples()), ids=SCENARIOS["scenario"])
def test_each_scenario_can_fail(table, failing, row):
    table.loc[(table["shift"] == row.shift) & (table["outliers"] == row.outliers), "mise_beta"] *= (
        1.3
    )
    assert failing(table)[-1].statement.endswith(f"outliers {row.outliers}, shift {row.shift:g}")


@pytest.mark.parametrize(
    ("shift", "method", "column", "value", "said"),
    [
        (15, "RST-GAM", "mise_beta", 0.018, "RST-GAM's mise_beta is lower"),
        (15, "NST-GAM", "mise_beta", 0.85, "NST-GAM's mise_beta is higher"),
        (15, "RST-GAM", "fpr", 3e-4, "fpr is higher"),
        (15, "RST-GAM", "fpr", 2e-5, "fpr is lower"),
        (1, "RST-GAM", "fnr", 0.98, "fnr is lower"),
        (5, "RST-GAM", "fnr", 0.75, "fnr is higher"),
        (15, "NST-GAM", "mise_alpha2", 0.03, "alpha3: both methods"),
        (15, "RST-GAM", "mise_alpha4", 7e-4, "alpha4: RST-GAM"),
        (15, "NST-GAM", "mise_alpha4", 0.2, "alpha4: NST-GAM"),
        (1, "RST-GAM", "mise_alpha3", 5e-4, "comparable"),
        (5, "RST-GAM", "fpr", 0.011, "FPR is low in every"),
        (15, "NST-GAM", "mise_alpha4_grid", 0.2, "NST-GAM, on an even grid"),
        (15, "RST-GAM", "fnr", 0.001, "or more is missed"),
        (15, "RST-GAM", "mise_beta", 0.06, "is stable"),
    ],
)
def test_a_wrong_cell_fails_its_rule(table, failing, shift, method, column, value, said):
    table.loc[(table["shift"] == shift) & (table["method"] == method), column] = value
    assert any(said in claim.statement + claim.note for claim in failing(table))


@pytest.mark.parametrize(("error", "side"), [(0.01, 1), (0.03, 0)])
def test_both_monte_carlo_errors_widen_the_rule(error, side):
    cell = {"mise_beta": 1.33, "mise_beta_se": error, "paper_mise_beta": 1, "replicates": 100}
    assert sides(pd.DataFrame([cell]), "mise_beta").item() == side


def test_few_replicates_decide_nothing(table, judge, tmp_path):
    judged = [*judge(table.assign(replicates=2)), *claims(tmp_path)]
    assert {claim.verdict for claim in judged} == {"not checkable"}


def test_a_floor_that_moves_a_row_makes_it_depend_either_way(table, printed, tmp_path):
    def at(floor, changes):
        rows = printed[printed["method"] == "RST-GAM"].assign(floor=floor)
        # The few replicates are far off at every floor; only differences between floors count.
        rows["mise_beta"] += 1 + rows["scenario"].map(changes).fillna(0)
        return pd.concat(rows.assign(replicate=n) for n in range(3))

    table.loc[table["shift"].isin([5, 50]) & (table["method"] == "RST-GAM"), "mise_beta"] = 0.01
    moves = {"50 outliers, shift 5": 0.1, "50 outliers, shift 15": 0.01}
    Output(tmp_path / "a").table("table1", table)
    scores = pd.concat([at(0.1, {}), at(1, {}), at(5, {}), at(20, moves)])
    Output(tmp_path / "b").table("table1_replicates", scores)
    folders = {"horseshoe": tmp_path / "a", "sensitivity": tmp_path / "b"}
    judged = horseshoe.qualify(list(horseshoe.claims(tmp_path / "a")), folders)
    low, high = "sparsity floor 0.1 to 5", "sparsity floor 20"
    assert [(claim.verdict, claim.holds_at, claim.fails_at) for claim in judged[5:9]] == [
        ("depends on unpublished choices", high, low),
        ("depends on unpublished choices", low, high),
        ("reproduced", "sparsity floor 0.1 to 20", ""),
        ("differs", "", "sparsity floor 0.1 to 20"),
    ]
