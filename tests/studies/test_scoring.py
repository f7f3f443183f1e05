import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rstgam import ConvergenceWarning, InputError
from rstgam.studies import compare, horseshoe, score_fit, summarise
from rstgam.studies.scoring import grid_ends

SMALL = partial(horseshoe.simulate, locations=200, outliers=5)
FIT = partial(horseshoe.fit, roughness=1, sparsity=4)


def test_the_tested_hotspots_are_scored_only_when_asked(monkeypatch):
    table = SMALL(0)
    fit = horseshoe.oracle(table, roughness=1)
    planted = table.groupby("location")["true_slack"].first() != 0
    found = pd.DataFrame(index=[*planted.index[planted][:3], planted.idxmin()])
    monkeypatch.setattr(fit, "hotspots", None)
    plain = score_fit(fit, table)
    monkeypatch.setattr(fit, "hotspots", lambda fdr: found if fdr == 0.1 else found[:0])
    some = {"hotspot_fpr": 1 / 195, "hotspot_fnr": 2 / 5, "hotspot_fdp": 1 / 4}
    assert score_fit(fit, table, fdr=0.1) == pytest.approx(plain | some)
    none = {"hotspot_fpr": 0, "hotspot_fnr": 1, "hotspot_fdp": 0}
    assert score_fit(fit, table, fdr=0.01) == pytest.approx(plain | none)


def test_scores_measure_known_departures_from_the_truth():
    table = SMALL(0)
    fit = horseshoe.oracle(table, roughness=1)
    found = fit.locations.loc[table["location"]].set_index(table.index)
    table["true_surface"] = found["surface"] - 0.5
    table["true_slack"] = found["slack"]
    table[[f"true_{name}" for name in fit.smooth]] = fit.effects(table).to_numpy()
    table["true_x4"] += 0.2
    table["true_x2"] += 0.3 * np.where(table.index % 2, 1, -1)
    table.loc[table["location"] == fit.locations["slack"].idxmin(), "true_slack"] = 2
    scores = score_fit(fit, table)
    expected = {"mise_beta": 0.25, "mise_beta_identified": 0.09, "mise_alpha2": 0.09}
    expected |= {"mise_alpha1": 0, "mise_alpha4": 0, "slack_error": 2}
    expected |= {"fpr": 0, "fnr": 1 / 6, "exact_set": 0, "converged": 1, "roughness": 1}
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def one_day(seed):
    """Five outliers, at the first of five times only."""
    table = SMALL(seed, shift=200)
    later = table["time"] > 1
    usual = np.random.default_rng(seed).poisson(table["true_mean"] / np.exp(table["true_slack"]))
    return table.assign(
        count=table["count"].mask(later, usual), true_slack=table["true_slack"].mask(later, 0)
    )


def test_the_order_of_the_rows_does_not_matter():
    table = one_day(0)
    table["true_surface"] += table["time"] / 10
    fit = horseshoe.oracle(table[::-1], roughness=1, smooth=["x1", "x2", "x3"])
    scores = score_fit(fit, table)
    assert (scores["fpr"], scores["fnr"]) == pytest.approx((5 * 4 / 995, 0))
    for other in (table[::-1], table.sample(frac=1, random_state=0, ignore_index=True)):
        assert score_fit(fit, other) == pytest.approx(scores, rel=1e-12)


def test_a_location_counts_once_however_many_rows_it_has():
    table = SMALL(0)
    fit, fewer = FIT(table), table[(table["location"] < 50) | (table["time"] == 1)]
    whole, part = score_fit(fit, table), score_fit(fit, fewer)
    for name in ("mise_beta", "slack_error", "fpr", "fnr"):
        assert part[name] == pytest.approx(whole[name])


@pytest.mark.filterwarnings("error::rstgam.DataWarning")
def test_a_method_may_fit_columns_of_its_own():
    def renamed(table, seed):
        table = table.assign(past=table["x4"]).sort_values("x").reset_index(drop=True)
        return FIT(table, seed, smooth=["x1", "x2", "x3", "past"])

    plain, own = compare({"a": SMALL}, {"plain": FIT, "own": renamed}, 1).to_dict("records")
    assert own == pytest.approx(plain | {"method": "own", "mise_alpha4": np.nan}, nan_ok=True)


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
def test_a_method_may_make_each_row_a_location():
    table = one_day(0)
    cells = table.assign(cell=np.arange(len(table))).sample(frac=1, random_state=0)
    weights = cells.set_index("cell")["true_slack"].eq(0).map({True: np.inf, False: 0})
    method = partial(FIT, location="cell", weights=weights, smooth=["x1", "x2", "x3"])
    assert score_fit(method(cells), table)["exact_set"] == 1
    with pytest.raises(InputError, match="cover every location"):
        score_fit(method(cells.reset_index(drop=True)), table)


def test_a_fit_of_other_locations_is_refused():
    table = SMALL(0)
    for fitted, scored in [
        (table, table.query("location > 0")),
        (table.query("location > 0"), table),
    ]:
        with pytest.raises(InputError, match="cover every location"):
            score_fit(FIT(fitted), scored)


def test_a_row_depends_only_on_its_scenario_replicate_and_method():
    alone = compare({"b": SMALL}, {"fit": FIT}, [1])
    crowd = compare({"a": SMALL, "b": SMALL}, {"other": FIT, "fit": FIT}, 2, workers=2)
    assert crowd["seed"].nunique() == 4
    pd.testing.assert_frame_equal(crowd.tail(1).reset_index(drop=True), alone, check_exact=True)


def test_any_method_can_be_scored_and_cannot_spoil_the_table():
    def spoil(table, seed):
        return table.pop("count").sum()

    def score(total, table):
        return {"error": total - table["count"].sum()}

    assert compare({"a": SMALL}, {"sum": spoil}, 1, score=score)["error"].tolist() == [0]


def test_the_summary_has_monte_carlo_errors():
    rows = pd.DataFrame({"scenario": "a", "method": "m", "replicate": 0, "seed": 0, "x": [1, 3]})
    assert summarise(rows).to_dict("records") == [
        {"scenario": "a", "method": "m", "replicates": 2, "x": 2, "x_se": 1}
    ]


def test_the_summary_counts_what_each_mean_rests_on_and_drops_no_score():
    rows = pd.DataFrame({"scenario": "a", "method": "m", "sparsity": [1, 3, np.nan]})
    found = summarise(rows).iloc[0]
    assert found[["replicates", "sparsity", "sparsity_n"]].tolist() == [3, 2, 2]
    assert summarise(rows, text=True)["sparsity"].item() == "2.0 (1.0)"


def test_paired_differences_and_ratios_match_replicates_and_not_rows():
    old, new = np.array([1.0, 5, 9]), np.array([2.0, 8, 14])
    rows = pd.DataFrame({"method": np.repeat(["old", "new"], 4), "replicate": [0, 1, 2, 3] * 2})
    rows = rows.assign(scenario="a", x=[*old, np.nan, *new, 99]).sample(frac=1, random_state=0)
    gap = summarise(rows, against={"method": "old"})
    assert gap[["x", "x_se", "x_n"]].to_numpy().tolist() == [pytest.approx([3, 2 / 3**0.5, 3])]
    gradient = np.array([1 / 5, -8 / 25])
    error = np.sqrt(gradient @ np.cov(new, old) @ gradient / 3)
    ratio = summarise(rows, against={"method": "old"}, ratio=True).iloc[0]
    assert ratio[["x", "x_se"]].tolist() == pytest.approx([8 / 5, error])


def test_scenarios_are_paired_only_if_they_share_their_seeds():
    scenarios = {name: lambda seed, k=k: pd.Series([seed + k]) for k, name in enumerate("ab")}
    run = partial(compare, scenarios, {"m": lambda *_: None}, 3, score=lambda _, t: {"x": t[0]})
    paired = summarise(run(shared_seeds=True), against={"scenario": "a"}).iloc[0]
    assert paired[["scenario", "x", "x_se"]].tolist() == ["b", 1, 0]
    with pytest.raises(InputError, match="shared_seeds=True"):
        summarise(run(), against={"scenario": "a"})


def test_a_fit_that_did_not_converge_shows_whatever_the_score():
    methods = {
        "warns": lambda *_: warnings.warn("stalled", ConvergenceWarning, stacklevel=1),
        "says so": lambda *_: SimpleNamespace(converged=False),
        "cannot say": lambda *_: SimpleNamespace(converged=None),
        "other warning": lambda *_: warnings.warn("mine", stacklevel=1),
    }
    with pytest.warns(UserWarning, match="mine"):
        rows = compare({"a": SMALL}, methods, 1, score=lambda *_: {"error": 1})
    assert rows["converged"].tolist() == [0, 0, 1, 1]


def test_a_failed_fit_gives_the_call_that_repeats_it():
    def fails(table, seed):
        raise ArithmeticError(table["count"].sum(), seed)

    given = {"scenarios": {"wide": SMALL}, "methods": {"mine": fails}}
    with pytest.raises(ArithmeticError) as failure:
        compare(**given, replicates=[3])
    call, task = failure.value.__notes__
    assert "scenario='wide', replicate=3" in task
    with pytest.raises(ArithmeticError) as again:
        eval(call.partition(": ")[2], given)
    assert again.value.args == failure.value.args


def test_a_further_term_counts_as_surface_by_its_mean_at_each_place():
    table = SMALL(0, term=lambda generator, rows: rows["y"] + rows["time"] / 10)
    moved = table.assign(true_surface=table.eval("true_surface + y + 0.3"))
    fit = FIT(table)
    assert score_fit(fit, table) == pytest.approx(score_fit(fit, moved.drop(columns="true_term")))


def test_picks_are_counted_at_the_ends_of_their_grid():
    picks = pd.Series([1e-9, 1.0000001e-9, 2e-9, 30, 7])
    assert grid_ends(picks, [1e-9, 2e-9, 7, 30]) == {"lowest": 2, "highest": 1}


@pytest.mark.parametrize("replicates", [0, -1, 2.5, []])
def test_a_bad_number_of_replicates_is_refused(replicates):
    with pytest.raises(InputError, match="replicates must be"):
        compare({"a": SMALL}, {"fit": FIT}, replicates)
