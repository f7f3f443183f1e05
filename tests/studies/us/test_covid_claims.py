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
    surface = STATES.isin(["NY", "PA", "NJ", "CT", "LA"]) - 0.2
    return {
        "flagged": pd.concat(pd.DataFrame({"window": w, "fips": f}) for w, f in flags.items()),
        "surfaces": pd.DataFrame({"early": surface, "peak": 2.0, "stabilization": 1.0}),
        "effects": pd.DataFrame(
            {
                "ratio": ratio,
                "ratio_lower": ratio / 1.2,
                "ratio_upper": ratio * 1.2,
                "spread": np.exp(abs(np.log(ratio))),
            }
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


FAILS = "does not hold"
WRONG = [  # a measure, a value of it, words of the claim, and the verdict that follows
    ("early_flagged", 39, "31 counties", "differs"),
    ("peak_flagged", 494, "618 counties", "differs"),
    ("stabilization_flagged", 360, "451 counties", "differs"),
    ("stabilization_flagged", 600, "become fewer", "partly"),
    ("stabilization_flagged", 620, "become fewer", FAILS),
    ("early_flagged", 310, "multiply", "partly"),
    ("early_coastal", 15, "coastal", "partly"),
    ("early_coastal", 7, "coastal", FAILS),  # of 31, where an eighth of all counties are
    ("early_st_louis", 0, "St. Louis", FAILS),
    ("early_new_york_level", -0.01, "New York", "partly"),
    ("early_new_york_city_rank", 0.7, "New York", "partly"),
    ("early_new_orleans_rank", 0.7, "New Orleans", FAILS),
    ("early_positive_states", 13, "spreads to most states", "partly"),
    ("peak_positive_states", 35, "spreads to most states", "partly"),
    ("peak_positive_states", 2, "spreads to most states", FAILS),
    ("peak_to_stabilization_falls", 47, "fallen in all states", "partly"),
    ("peak_to_stabilization_falls", 20, "fallen in all states", FAILS),
    ("early_Mobility_ratio", 1.24, "mobility", "partly"),
    ("early_AccInfected_ratio", 1.24, "earlier cases", "partly"),
    ("early_RAA_ratio", 1.09, "African American", "partly"),
    ("early_RHL_ratio", 0.5, "Hispanic", FAILS),
    ("early_RHL_ratio_lower", 0.99, "Hispanic", "partly"),  # the paper says "significant"
    ("early_RHealCov_ratio", 0.92, "significantly with the uninsured", "partly"),
    ("early_RHealCov_ratio_upper", 1.01, "significantly with the uninsured", "partly"),
    ("early_RHealCov_ratio", 1.3, "significantly with the uninsured", FAILS),
    ("early_Affluence_spread", 1.26, "affluence", "partly"),
    ("early_Disadvantage_spread", 1.26, "disadvantage", "partly"),
    ("early_RMF_spread", 1.11, "sex ratio", "partly"),
    ("early_RUrban_ratio", 1.24, "strongly with the urban", "partly"),
    ("early_RUrban_ratio", 0.96, "strongly with the urban", FAILS),
    ("peak_RUrban_ratio", 1.09, "rise with the urban", "partly"),
    ("early_ROld_ratio", 0.8, "rise with the share aged", FAILS),
    ("peak_ROld_spread", 1.11, "peak, the share aged", "partly"),
    ("stabilization_ROld_ratio", 0.92, "fall with the share aged", "partly"),
    ("early_RHealCov_spread_nst", 1.2, "Without slacks", "partly"),
    ("early_RHealCov_spread_nst", 1.5, "Without slacks", FAILS),
    ("stabilization_RUrban_ratio", 1.4, "weakens", "partly"),
    ("stabilization_RUrban_ratio", 1.6, "weakens", FAILS),
]


@pytest.mark.parametrize(("name", "value", "statement", "verdict"), WRONG)
def test_a_wrong_number_changes_its_verdict(values, name, value, statement, verdict):
    rule = named(statement)
    assert rule.judge(values).holds
    assert rule.judge(values | {name: value}).verdict == verdict


def test_every_rule_has_a_wrong_number_above():
    assert {named(words).statement for _, _, words, _ in WRONG} == {r.statement for r in RULES}


def test_every_claim_has_its_own_topic_and_quotes_the_paper():
    assert len({rule.topic for rule in RULES}) == len(RULES)
    assert all(rule.paper.startswith("“") and rule.paper.endswith("”") for rule in RULES)


def test_a_claim_without_its_numbers_gets_no_verdict():
    assert {rule.judge({}).verdict for rule in RULES} == {"not checkable"}


def test_new_york_fails_only_on_both_readings(values):
    low = {"early_new_york_level": -0.1, "early_new_york_city_level": -0.1}
    assert named("New York").judge(values | low).verdict == FAILS


def test_a_curve_with_a_slope_is_not_partly_flat(values):
    slope = {"early_RMF_ratio": 0.85, "early_RMF_spread": 1 / 0.85}
    assert named("sex ratio").judge(values | slope).verdict == FAILS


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


def test_a_positive_effect_that_turns_negative_has_weakened(values):
    reversal = {"peak_RUrban_ratio": 1.1, "stabilization_RUrban_ratio": 0.85}
    assert named("weakens").judge(values | reversal).holds


def test_an_interval_is_needed_only_where_the_papers_words_ask_for_it(values):
    assert named("rise with the urban").judge(values | {"peak_RUrban_ratio_lower": 0.9}).holds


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
        by_claim.get_group(named(words).statement).set_index("value")["holds"].to_dict()
        for words in ["31 counties", "618 counties"]
    )
    assert early == {"0.1": True, "20": False, "50 points": False}
    assert peak == {"0.1": True, "20": True, "2020-11-08": True}


@pytest.mark.parametrize("trips", [False, True])
def test_only_real_trips_can_check_the_effect_of_mobility(values, trips):
    settings = pd.DataFrame([{"choice": "tuning", "value": "published", **values}])
    judged = set(other_settings(settings, trips)["claim"])
    left_out = {rule.statement for rule in RULES} - judged
    assert left_out == (set() if trips else {named("mobility").statement})
