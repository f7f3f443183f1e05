import pandas as pd
import pytest

from catalog import synthetic_us
from rstgam.studies import Output
from rstgam.studies.us import planted

WRONG = [  # in how many of the 20 draws, what, and the claim that it overturns
    (10, {"false_negative": 1}, "every planted outlier"),
    (10, {"false_positive": 2}, "hardly any"),
    (1, {"mise_beta_rst": 0.2}, "far better"),
    (1, {"mise_Gini_nst": 0.001}, "curves better"),
    (20, {"true_negative": 2904}, "four counts"),
]


def judge(folder, wrong_draws=0, change=(), count=20):
    errors = {f"mise_{name}_rst": 0.01 for name in ["beta", *planted.CURVES]}
    errors |= {f"mise_{name}_nst": 1.0 for name in ["beta", *planted.CURVES]}
    good = dict(zip(synthetic_us.CELLS, [200, 1, 0, 2903], strict=True))
    good |= {"missed_at_extreme": 0, **errors}
    draws = [good] * (count - wrong_draws) + [good | dict(change)] * wrong_draws
    curves = [
        {"method": method, "covariate": name, "estimate": x * scale}
        for method, scale in [("truth", 1), ("NST-GAM", 0.1)]
        for name in planted.CURVES
        for x in (-1, 1)
    ]
    Output(folder).table("draws", pd.DataFrame(draws))
    Output(folder).table("curves", pd.DataFrame(curves))
    return list(synthetic_us.claims(folder))


def test_results_like_the_papers_hold_and_each_rule_has_a_wrong_result(tmp_path):
    checked = [claim for claim in judge(tmp_path) if claim.holds is not None]
    assert [claim.holds for claim in checked] == [True] * len(WRONG)


@pytest.mark.parametrize(("draws", "change", "statement"), WRONG)
def test_a_wrong_result_fails_its_rule_though_the_first_draw_is_good(
    tmp_path, draws, change, statement
):
    claims = judge(tmp_path, draws, change)
    (failed,) = [claim for claim in claims if claim.verdict == "differs"]
    assert statement in failed.statement


def test_the_draws_that_miss_are_shown_beside_the_verdict(tmp_path):
    claim = judge(tmp_path, 6, {"false_negative": 2})[0]
    assert (claim.holds, claim.ours) == (True, "In 14 of 20 draws; the worst misses 2")


def test_what_rests_on_the_papers_true_curves_is_measured_but_not_judged(tmp_path):
    precise, flat = judge(tmp_path, 1, {"mise_Gini_rst": 0.5})[-2:]
    assert (precise.holds, flat.holds) == (None, None)
    assert "25% of the curve's variance" in precise.ours and precise.changed and flat.changed


def test_table_2_has_the_papers_count_beside_each_of_ours(tmp_path):
    Output(tmp_path).table("table2", pd.DataFrame([[198, 3, 2, 2901]], columns=synthetic_us.CELLS))
    assert synthetic_us.table_2(tmp_path).splitlines()[2:] == [
        "| Predicted outlier | 198 (200) | 3 (1) |",
        "| Predicted non-outlier | 2 (0) | 2901 (2903) |",
    ]


def test_one_draw_decides_nothing(tmp_path):
    assert {claim.verdict for claim in judge(tmp_path, count=1)} == {"not checkable"}
