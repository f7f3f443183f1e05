import numpy as np
import pandas as pd
import pytest

from rstgam.studies import calibration


@pytest.mark.parametrize("noise", calibration.NOISES)
def test_each_noise_keeps_the_mean(noise):
    counts = calibration.NOISES[noise](np.random.default_rng(0), np.full((20_000, 7), 10.0))
    assert counts.mean() == pytest.approx(10, rel=0.01)
    assert (counts.var() > 12) == (noise != "Poisson")


def test_the_summary_scores_each_rule_against_the_targets():
    rows = pd.DataFrame(
        {"design": "d", "noise": "n", "hotspots": [10, 10, 0, 0], "covered": [3, 3, 3, 2]}
        | {"true": [9, 10, 0, 0], "false": [1, 0, 0, 1]}
        | {"false_clusters": [None, None, 0, 1]}
        | {"published_true": [10, 0, 0, 0], "published_false": [30, 0, 8, 4]}
    )
    ours, published = calibration.summarise(rows).to_dict("records")
    assert [ours[name] for name in calibration.TARGETS] == pytest.approx(
        [0.05, 0.95, 0.5, 0.5, 11 / 12]
    )
    assert ours["targets_missed"] == "none"
    assert (published["false_share"], published["false_flags_se"]) == pytest.approx((0.375, 2))
    assert published["targets_missed"] == "false_share, power, false_flags"


def test_history_comes_before_the_window_and_holds_no_planted_outbreak():
    table = calibration.simulate(0, "batch reports", 300, 10, 30, weeks=2)
    means = table.groupby(["planted", table["time"] >= 0])["count"].mean().unstack()
    rise = means[True] / means[False]
    assert table["time"].min() == -14 and rise[True] / rise[False] == pytest.approx(6, rel=0.25)


def test_groups_are_scored_as_clusters():
    row = calibration.replicate("d", "Poisson", 1000, 10, 4, 0, grouped=True)
    (summary,) = calibration.summarise(pd.DataFrame([row])).to_dict("records")
    assert summary["rule"] == "clusters()" and summary["power"] >= 0.75
    assert summary["false_share"] == 0 and np.isnan(summary["false_flags"])


def test_an_island_is_found_or_counted_as_named():
    row = calibration.replicate("d", "Poisson", 300, 10, 1, 0, blind_spot="island")
    (summary,) = calibration.summarise(pd.DataFrame([row])).to_dict("records")
    assert (summary["power"], summary["found_or_named"]) == (0, 1)
