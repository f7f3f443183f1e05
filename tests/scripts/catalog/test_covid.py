import numpy as np
import pandas as pd
import pytest

from catalog import covid
from rstgam.studies import Output, us
from rstgam.studies.us.covid_claims import FINDINGS, RULES, measure

DEPENDS = "depends on unpublished choices"
STATES = us.counties()["state"]


@pytest.fixture(scope="module")
def paper():
    """Stored results that agree with the paper in everything."""
    ratios = {"rises": 1.5, "falls": 0.7, "flat": 1.0}
    effects = {(found.phase, "RST-GAM", found.covariate): ratios[found.shape] for found in FINDINGS}
    effects |= {("early", "NST-GAM", "RHealCov"): 1.0, ("stabilization", "RST-GAM", "RUrban"): 1.1}
    ratio = pd.Series(effects).sort_index().rename_axis(["window", "method", "covariate"])
    early = [*STATES.index[STATES.isin(["CT", "RI", "DE", "NJ"])][:30], "29189"]
    flags = {"early": early, "peak": STATES.index[:618], "stabilization": STATES.index[:451]}
    surface = STATES.isin(["NY", "PA", "LA"]) - 0.2
    return {
        "phases": pd.DataFrame({"phase": list(us.PHASES), "mobility": "trips"}).assign(
            tuning="published", flagged=[31, 618, 451], dispersion=3
        ),
        "flagged": pd.concat(pd.DataFrame({"window": w, "fips": f}) for w, f in flags.items()),
        "surfaces": pd.DataFrame({"early": surface, "peak": 2.0, "stabilization": 1.0}),
        "effects": pd.DataFrame(
            {"ratio": ratio, "wide_ratio": 1.0, "spread": np.exp(abs(np.log(ratio)))}
        ),
    }


def numbers(tables):
    flagged = {w: pd.Index(rows["fips"]) for w, rows in tables["flagged"].groupby("window")}
    return measure(flagged, tables["surfaces"], tables["effects"])


@pytest.fixture(scope="module")
def values(paper):
    return numbers(paper)


def judge(folder, tables):
    Output(folder).table("phases", tables["phases"])
    Output(folder).table("measures", pd.DataFrame([{"tuning": "published", **numbers(tables)}]))
    return list(covid.claims(folder))


@pytest.fixture(scope="module")
def claims(paper, tmp_path_factory):
    return judge(tmp_path_factory.mktemp("covid"), paper)


def named(claims, words):
    (claim,) = [claim for claim in claims if words in claim.statement]
    return claim


def test_results_like_the_papers_are_reproduced(claims):
    assert [claim.verdict for claim in claims] == ["reproduced"] * 25 + ["not checkable"]


WRONG = [
    ("early_flagged", 39, "flagged, early"),
    ("peak_flagged", 494, "flagged, peak"),
    ("stabilization_flagged", 360, "flagged, stabilization"),
    ("stabilization_flagged", 600, "become fewer"),
    ("early_flagged", 310, "multiply"),
    ("early_coastal", 15, "coastal"),
    ("early_st_louis", 0, "St. Louis"),
    ("early_new_york_level", -0.01, "New York"),
    ("early_new_orleans_rank", 0.7, "New Orleans"),
    ("early_positive_states", 13, "spreads to most states"),
    ("peak_positive_states", 35, "spreads to most states"),
    ("peak_to_stabilization_falls", 47, "fallen in all states"),
    ("early_Mobility_ratio", 1.24, "Mobility"),
    ("early_AccInfected_ratio", 1.24, "AccInfected"),
    ("early_RAA_ratio", 1.09, "RAA"),
    ("early_RHL_ratio", 0.5, "RHL"),
    ("early_RHealCov_ratio", 0.92, "RST-GAM's effect of RHealCov"),
    ("early_Affluence_spread", 1.26, "Affluence"),
    ("early_Disadvantage_spread", 1.26, "Disadvantage"),
    ("early_RMF_spread", 1.11, "RMF"),
    ("early_RUrban_ratio", 1.24, "RUrban, early"),
    ("early_RUrban_wide_ratio", 0.9, "RUrban, early"),  # a reversal over the wide range
    ("peak_RUrban_ratio", 1.09, "RUrban, peak"),
    ("early_ROld_ratio", 0.8, "ROld, early"),
    ("peak_ROld_spread", 1.11, "ROld, peak"),
    ("stabilization_ROld_ratio", 0.92, "ROld, stabilization"),
    ("early_RHealCov_spread_nst", 1.2, "NST-GAM's"),
    ("stabilization_RUrban_ratio", 1.3, "weakens"),
    ("stabilization_RUrban_ratio", 0.85, "weakens"),  # a reversal is no weakening
]


@pytest.mark.parametrize(("name", "value", "statement"), WRONG)
def test_a_wrong_number_fails_its_rule(values, name, value, statement):
    rule = named(RULES, statement)
    assert (rule.holds(values), rule.holds(values | {name: value})) == (True, False)


def test_every_rule_has_a_wrong_number_above():
    assert {named(RULES, case[-1]).statement for case in WRONG} == {r.statement for r in RULES}


def test_the_numbers_follow_the_counties(paper, values):
    changed = {name: table.copy() for name, table in paper.items()}
    changed["flagged"] = changed["flagged"].replace({"29189": "06037"})  # Los Angeles
    changed["surfaces"].loc[STATES == "DE", "stabilization"] = 5
    changed["surfaces"].loc[STATES == "LA", "early"] = -0.3
    moved = pd.Series(numbers(changed)) - pd.Series(values)
    assert moved[["early_st_louis", "early_coastal"]].tolist() == [-1, 1]
    assert moved[["peak_to_stabilization_falls", "early_positive_states"]].tolist() == [-1, -1]
    assert moved["early_new_orleans_level"] < -0.5
    assert moved["early_new_york_level"] == 0


def test_a_substitute_cannot_check_the_effect_of_trips(paper, tmp_path):
    claims = judge(tmp_path, paper | {"phases": paper["phases"].assign(mobility="substitute")})
    assert named(claims, "Mobility").verdict == "not checkable"


def test_without_all_phases_nothing_is_judged(paper, tmp_path):
    claims = judge(tmp_path, paper | {"phases": paper["phases"].head(1)})
    assert [claim.verdict for claim in claims] == ["not checkable"]


def test_a_curve_that_rises_only_at_its_end_still_rises(values):
    steep_end = {"early_RUrban_ratio": 1.07, "early_RUrban_wide_ratio": 1.74}
    assert named(RULES, "RUrban, early").holds(values | steep_end)


@pytest.fixture
def folders(paper, values, tmp_path):
    """A floor of 20 spoils two results, and RHL's band holds a level line."""
    spoilt = {"early_flagged": 5, "early_RAA_ratio": 1}
    settings = [("sparsity floor", floor, {}) for floor in ["0.1", "1", "5"]]
    settings += [("sparsity floor", "20", spoilt), ("peak from", "2020-11-08", {})]
    rows = [{"choice": c, "value": v, **values, **change} for c, v, change in settings]
    Output(tmp_path).table("measures", pd.DataFrame(rows))
    bands = pd.DataFrame(FINDINGS).rename(columns={"shape": "band"})
    bands.loc[bands["covariate"] == "RHL", "band"] = "flat"
    Output(tmp_path).table("findings", bands)
    search = {"phase": "early", "search": "first rise", "candidates": "50 points", "seed": 0}
    Output(tmp_path).table("covid", pd.DataFrame([search | {"flagged": 0}]))
    judge(tmp_path / "covid", paper)
    others = dict.fromkeys(["sensitivity", "covid_hotspots", "discrepancies"], tmp_path)
    return others | {"covid": tmp_path / "covid"}


def test_a_claim_that_holds_only_at_some_choices_depends_on_them(claims, folders):
    judged = covid.qualify(claims, folders)
    early = named(judged, "flagged, early")
    assert (early.kind, early.verdict) == ("number", DEPENDS)
    assert early.holds_at == "tuning published; sparsity floor 0.1 to 5"
    assert early.fails_at == "sparsity floor 20; first rise: 50 points"
    assert "peak from 2020-11-08" in named(judged, "flagged, peak").holds_at
    assert named(judged, "flagged, peak").verdict == "reproduced"


def test_another_models_band_is_noted_and_decides_nothing(claims, folders):
    claim = named(covid.qualify(claims, folders), "RHL")
    assert claim.holds and "holds a level line" in claim.note and "notebook 09" in claim.changed


@pytest.mark.parametrize(("wide", "said"), [(1.2, False), (0.5, True)])
def test_figure_7_names_a_curve_that_is_flat_only_in_the_middle(paper, tmp_path, wide, said):
    effects = paper["effects"].copy()
    effects.loc[("early", "RST-GAM", "Disadvantage"), "wide_ratio"] = wide
    judge(tmp_path, paper | {"effects": effects})
    Output(tmp_path).table("effects", effects)
    line = covid.figure_7_comparison(tmp_path)
    assert "little change with disadvantage" in line
    assert ("a factor 2.00 with disadvantage." in line) == ("generous" in line) == said


def test_the_summary_and_the_figures_lines_follow_the_verdicts(paper, claims, folders):
    summary = covid.summary(covid.qualify(claims, folders), folders)
    assert summary.conclusion.startswith("**All of the COVID-19 findings hold:** 22 of 22")
    assert "from 0 to 31" in summary.differences[0] and "unexplained" not in summary.differences[0]
    moved = paper | {"flagged": paper["flagged"].replace({"29189": "06037"})}
    claims = judge(folders["covid"], moved)
    assert "We do not find St. Louis" in covid.comparison(6, folders["covid"])
    assert "We do not find" not in covid.comparison(7, folders["covid"])
    summary = covid.summary(covid.qualify(claims, folders), folders)
    assert "21 of 22 at our settings, and 1 more" in summary.conclusion
    assert "St. Louis" in covid.summary(claims, folders).differences[1]
