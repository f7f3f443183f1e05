import pandas as pd
import pytest

from rstgam.studies import Output, us
from rstgam.studies.us import covid_claims
from rstgam.studies.us.findings import FINDINGS


@pytest.fixture
def tables():
    """Stored results that agree with the paper in everything."""
    states = us.counties()["state"]
    ratios = {"rises": 1.5, "falls": 0.7, "flat": 1.0}
    effects = {("RST-GAM", found.phase, found.covariate): ratios[found.shape] for found in FINDINGS}
    effects |= {("NST-GAM", "early", "RHealCov"): 1.0, ("RST-GAM", "stabilization", "RUrban"): 1.1}
    ratio = pd.Series(effects).sort_index().rename_axis(["method", "window", "covariate"])
    counts = pd.Series([31, 618, 451], list(us.PHASES), name="flagged")
    early = states.isin(["NY", "PA", "LA"]) - 0.2
    return {
        "phases": counts.rename_axis("phase").to_frame().assign(mobility="substitute"),
        "seeds": counts.rename_axis("window").to_frame(),
        "flagged": pd.DataFrame({"window": "early", "fips": ["06037", "36061", "29189"]}),
        "surfaces": pd.DataFrame({"early": early, "peak": 2.0, "stabilization": 1.0}),
        "effects": pd.DataFrame({"ratio": ratio, "wide_ratio": ratio, "spread": 1.0}),
    }


def judge(tables, folder):
    for name, table in tables.items():
        Output(folder).table(name, table)
    return list(covid_claims.claims(folder))


def test_results_like_the_papers_are_reproduced(tables, tmp_path):
    verdicts = [claim.verdict for claim in judge(tables, tmp_path)]
    assert verdicts == ["reproduced"] * 26 + ["not checkable"]


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "statement"),
    [
        ("phases", "early", "flagged", 39, "flagged, early"),
        ("phases", "peak", "flagged", 494, "flagged, peak"),
        ("flagged", 0, "fips", "17031", "coastal"),
        ("flagged", 2, "fips", "29510", "St. Louis"),
        ("surfaces", "36061", "early", -200, "New York"),
        ("surfaces", "22071", "early", -200, "New Orleans"),
        ("surfaces", "10001", "stabilization", 5, "fallen in all states"),
        ("effects", ("RST-GAM", "early", "Mobility"), "ratio", 1.2, "Mobility (substitute)"),
        ("effects", ("RST-GAM", "early", "RHealCov"), "ratio", 0.95, "RST-GAM's effect of RHeal"),
        ("effects", ("NST-GAM", "early", "RHealCov"), "ratio", 0.8, "NST-GAM misses"),
        ("effects", ("NST-GAM", "early", "RHealCov"), "spread", 1.15, "NST-GAM's effect"),
        ("effects", ("RST-GAM", "stabilization", "RUrban"), "ratio", 1.3, "weakens"),
    ],
)
def test_one_change_overturns_one_claim(tables, tmp_path, table, row, column, value, statement):
    tables[table].loc[row, column] = value
    (differing,) = [claim for claim in judge(tables, tmp_path) if claim.verdict == "differs"]
    assert statement in differing.statement
    assert differing.note


def test_without_all_phases_nothing_is_judged(tables, tmp_path):
    tables["phases"] = tables["phases"].head(1)
    assert [claim.verdict for claim in judge(tables, tmp_path)] == ["not checkable"]
