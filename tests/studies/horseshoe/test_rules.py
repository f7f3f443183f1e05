import re

import pandas as pd
import pytest

from rstgam.studies.horseshoe import table1
from rstgam.studies.horseshoe.rules import cells, sides, verdicts

LAYOUT = table1.layout([1, 5, 15, 30, 50, 100], [1, 10, 50, 100, 150, 200])
SCENARIOS = LAYOUT.drop_duplicates("scenario")


@pytest.fixture
def table():
    """Twenty replicates of each scenario, all with the paper's means."""
    rows = table1.paper().merge(LAYOUT).drop_duplicates(["scenario", "method"])
    rows = rows.drop(columns=["design", "shift", "outliers"])
    return table1.tabulate(LAYOUT, pd.concat(rows.assign(replicate=n) for n in range(20)))


def failing(table):
    return [claim for claim in verdicts(table) if not claim.holds]


def test_the_paper_reproduces_itself_and_its_shared_scenario_counts_once(table):
    statements = [claim.statement for claim in verdicts(table)]
    assert (len(LAYOUT), len(SCENARIOS), len(set(statements)), len(statements)) == (12, 11, 18, 18)
    assert len(cells(table)) == 11 * 12
    assert failing(table) == []


def test_doing_better_is_a_number_that_differs_and_a_conclusion_that_holds(table):
    table.loc[(table["outliers"] == 200) & (table["method"] == "RST-GAM"), "fpr"] = 0
    assert [claim.kind for claim in failing(table)] == ["number"]


@pytest.mark.parametrize("row", list(SCENARIOS.itertuples()), ids=SCENARIOS["scenario"])
def test_each_scenario_can_fail(table, row):
    table.loc[(table["shift"] == row.shift) & (table["outliers"] == row.outliers), "mise_beta"] *= (
        1.3
    )
    named = rf"with {row.outliers} outliers? of shift {row.shift:g}$"
    assert re.search(named, failing(table)[-1].statement)


@pytest.mark.parametrize(
    ("shift", "method", "column", "value", "said"),
    [
        (15, "RST-GAM", "mise_beta", 0.018, "RST-GAM's MISE of β is lower"),
        (15, "NST-GAM", "mise_beta", 0.85, "NST-GAM's MISE of β is higher"),
        (15, "RST-GAM", "fpr", 3e-4, "FPR is higher"),
        (15, "RST-GAM", "fpr", 2e-5, "FPR is lower"),
        (1, "RST-GAM", "fnr", 0.98, "FNR is lower"),
        (5, "RST-GAM", "fnr", 0.75, "FNR is higher"),
        (15, "NST-GAM", "mise_alpha2", 0.03, "first three curves"),
        (15, "RST-GAM", "mise_alpha4", 7e-4, "RST-GAM's error in the fourth"),
        (15, "NST-GAM", "mise_alpha4", 0.2, "NST-GAM's error in the fourth"),
        (1, "RST-GAM", "mise_alpha3", 5e-4, "comparable"),
        (5, "RST-GAM", "fpr", 0.011, "Few ordinary locations"),
        (15, "RST-GAM", "fnr", 0.001, "No outlier is missed"),
        (15, "RST-GAM", "mise_beta", 0.06, "changes little"),
    ],
)
def test_a_wrong_cell_fails_its_rule(table, shift, method, column, value, said):
    table.loc[(table["shift"] == shift) & (table["method"] == method), column] = value
    assert any(said in claim.statement + claim.note for claim in failing(table))


@pytest.mark.parametrize(
    ("said", "column", "wrong"),
    [("comparable", "mise_alpha3", 1.0), ("Few ordinary", "fpr", 0.02), ("missed", "fnr", 0.1)],
)
@pytest.mark.parametrize(("shift", "verdict"), [(15, "partly"), (30, "does not hold")])
def test_a_conclusion_holds_partly_if_it_fails_in_few_scenarios(
    table, said, column, wrong, shift, verdict
):
    """One scenario has shift 15, and six of the eleven have shift 30."""
    table.loc[(table["shift"] == shift) & (table["method"] == "RST-GAM"), column] = wrong
    assert [claim.verdict for claim in verdicts(table) if said in claim.statement] == [verdict]


@pytest.mark.parametrize(("error", "verdict"), [(0.1, "partly"), (2.0, "does not hold")])
def test_an_error_that_grows_less_than_without_slacks_is_partly_stable(table, error, verdict):
    table.loc[(table["outliers"] == 200) & (table["method"] == "RST-GAM"), "mise_beta"] = error
    assert [c.verdict for c in verdicts(table) if "changes little" in c.statement] == [verdict]


def test_each_claim_has_its_own_topic_and_each_conclusion_quotes_the_paper(table):
    claims = verdicts(table)
    assert len({claim.topic for claim in claims} - {""}) == len(claims)
    assert all(re.match("“.+”", claim.paper) for claim in claims if claim.kind == "conclusion")


@pytest.mark.parametrize(("error", "side"), [(0.01, 1), (0.03, 0)])
def test_both_monte_carlo_errors_widen_the_rule(error, side):
    cell = {"mise_beta": 1.33, "mise_beta_se": error, "paper_mise_beta": 1, "replicates": 100}
    assert sides(pd.DataFrame([cell]), "mise_beta").item() == side


def test_few_replicates_decide_nothing(table):
    assert {claim.verdict for claim in verdicts(table.assign(replicates=2))} == {"not checkable"}


def test_scenarios_that_the_paper_lacks_make_no_claim(table):
    printed = table.filter(like="paper_").columns
    assert verdicts(table.assign(**dict.fromkeys(printed, float("nan")))) == []
