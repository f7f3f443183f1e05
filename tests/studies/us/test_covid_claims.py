import numpy as np
import pandas as pd
import pytest

from rstgam.studies import us
from rstgam.studies.us.covid_claims import FINDINGS, RULES, measure, other_settings

STATES = us.counties()["state"]


@pytest.fixture(scope="module")
def paper():
    """Results that agree with the paper in everything."""
    ratios = {"rises": 1.5, "falls": 0.7, "flat": 1.0}
    effects = {(found.phase, "RST-GAM", found.covariate): ratios[found.shape] for found in FINDINGS}
    effects |= {("early", "NST-GAM", "RHealCov"): 1.0, ("stabilization", "RST-GAM", "RUrban"): 1.1}
    ratio = pd.Series(effects).sort_index().rename_axis(["window", "method", "covariate"])
    early = [*STATES.index[STATES.isin(["CT", "RI", "DE", "NJ"])][:30], "29189"]
    flags = {"early": early, "peak": STATES.index[:618], "stabilization": STATES.index[:451]}
    surface = STATES.isin(["NY", "PA", "LA"]) - 0.2
    return {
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


def named(words):
    (rule,) = [rule for rule in RULES if words in rule.statement]
    return rule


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
    rule = named(statement)
    assert (rule.holds(values), rule.holds(values | {name: value})) == (True, False)


def test_every_rule_has_a_wrong_number_above():
    assert {named(case[-1]).statement for case in WRONG} == {r.statement for r in RULES}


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


def test_a_curve_that_rises_only_at_its_end_still_rises(values):
    steep_end = {"early_RUrban_ratio": 1.07, "early_RUrban_wide_ratio": 1.74}
    assert named("RUrban, early").holds(values | steep_end)


def test_a_rule_is_judged_in_the_settings_that_can_turn_it(values):
    settings = pd.DataFrame(
        [
            {"choice": "sparsity floor", "value": "0.1", **values},
            {"choice": "sparsity floor", "value": "20", **values, "early_flagged": 5},
            {"choice": "peak from", "value": "2020-11-08", **values},
            {"choice": "first rise:", "value": "50 points", "early_flagged": 0},
        ]
    )
    by_claim = other_settings(settings).groupby("claim")
    early, peak = (
        by_claim.get_group(f"Counties flagged, {phase} phase").set_index("value")["holds"].to_dict()
        for phase in ["early", "peak"]
    )
    assert early == {"0.1": True, "20": False, "50 points": False}
    assert peak == {"0.1": True, "20": True, "2020-11-08": True}


@pytest.mark.parametrize("trips", [False, True])
def test_only_real_trips_can_check_the_effect_of_mobility(values, trips):
    settings = pd.DataFrame([{"choice": "tuning", "value": "published", **values}])
    judged = set(other_settings(settings, trips)["claim"])
    left_out = {rule.statement for rule in RULES} - judged
    assert left_out == (set() if trips else {named("Mobility").statement})
