"""Onsets, steps, clusters and uneven reporting."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam.hotspots.surroundings import Surroundings

PUBLISHED = Path(__file__).parents[1] / "published"


def fit(mean, points, seed=0, keep=None, slack="none"):
    """Poisson counts with the ``mean`` (places, days), and all defaults for the test."""
    places, days = mean.shape
    table = pd.DataFrame(
        {
            "place": np.repeat(range(places), days),
            "day": np.tile(range(days), places),
            "x": points[:, 0].repeat(days),
            "y": points[:, 1].repeat(days),
            "cases": np.random.default_rng(seed).poisson(mean).ravel(),
        }
    )
    table = table if keep is None else table[keep.ravel()]
    return rstgam.Model(table, **square.COLUMNS, slack=slack).solve(sparsity=1e6)


def scatter(places):
    return np.random.default_rng(9).random((places, 2))


def nearest(points, centre, number):
    return np.argsort(np.linalg.norm(points - centre, axis=1))[:number]


def test_a_late_outbreak_is_not_diluted_and_its_onset_is_told():
    mean = np.outer(np.random.default_rng(1).uniform(10, 30, 300), [1, 1, 1, 1, 1, 0.5, 0.5])
    mean[0, 5:] *= 6
    mean[1] *= 10
    found = fit(mean, scatter(300)).hotspots()
    assert found["onset"].to_dict() == {0: 5, 1: 0}
    assert found.loc[0, "ratio_since_onset"] > 2 * found.loc[0, "ratio"]


def test_a_few_places_that_report_once_a_week_are_no_outbreaks():
    mean = np.full((300, 7), 10.0)
    mean[:15] = [0, 0, 0, 0, 0, 0, 70]
    assert fit(mean, scatter(300)).hotspots().empty


def test_a_weekend_that_is_reported_on_monday_is_no_outbreak():
    mean = np.outer(np.random.default_rng(0).uniform(10, 30, 400), np.ones(7))
    mean[:40] *= [1, 1, 1, 1, 0, 0, 3]
    mean[50] = [25, 25, 25, 25, 25, 25, 125]
    assert fit(mean, scatter(400)).hotspots(0.01).index.tolist() == [50]


@pytest.mark.parametrize("slack", ["none", "both"])
def test_a_step_is_no_hotspot_but_a_hotspot_beside_it_is(slack):
    points = scatter(800)
    mean = np.where(points[:, [0]] > 0.5, 60.0, 20.0).repeat(7, axis=1)
    beside = nearest(points, (0.52, 0.5), 1)
    mean[beside] = 200
    stepped = fit(mean, points, slack=slack)
    assert stepped.hotspots().index.tolist() == beside.tolist()
    assert stepped.clusters().empty


def test_a_high_side_beyond_low_neighbours_does_not_explain_a_place():
    points = np.array([(x, y) for x in range(9) for y in range(9)]) / [2, 1]
    levels, around = (
        1.0 * (points[:, 0] > 2),
        Surroundings.of(fit(np.ones((81, 1)), points).model.bases, 1),
    )
    parted, adjoining = nearest(points, (1, 4), 1), nearest(points, (2, 4), 1)
    assert around.highest_side(levels, adjoining, 1) == 1
    assert around.highest_side(levels, parted, 1) == 0


@pytest.mark.parametrize("places", [60, 500])
def test_neighbours_that_rise_together_are_one_cluster(places):
    points, mean = scatter(places), np.full((places, 6), 8.0)
    centre = nearest(points, (0.4, 0.5), 1)
    group = nearest(points, points[centre], 8)
    mean[group] *= 2.5
    grouped = fit(mean, points)
    (found,) = grouped.clusters().itertuples()
    assert sorted(found.locations) == sorted(group) and found.Index == 1
    assert found.ratio == pytest.approx(2.5, rel=0.2)
    every = grouped.clusters(1)
    assert every["locations"].explode().is_unique and every["p_value"].is_monotonic_increasing


def test_one_hotspot_is_no_cluster_and_a_handful_of_places_has_none():
    mean = np.full((200, 4), 8.0)
    mean[7] *= 100
    assert fit(mean, scatter(200)).clusters().empty
    few = fit(mean[:10], scatter(10))
    assert few.hotspots().index.tolist() == [7]
    assert list(few.clusters(1)) == [
        "locations",
        "observed",
        "expected",
        "ratio",
        "p_value",
        "q_value",
    ]
    with pytest.raises(rstgam.InputError, match="fdr must be"):
        few.clusters(0)


def test_places_that_report_only_at_the_peak_are_not_flagged_for_it():
    points = scatter(300)
    mean = np.outer(np.full(300, 4.0), [1, 3, 20, 8, 2, 1])
    keep = np.ones(mean.shape, dtype=bool)
    keep[(np.arange(300) % 5 == 0) | (points[:, 0] < 0.2)] = [0, 0, 1, 0, 0, 0]
    mean[:2] *= 2
    uneven = fit(mean, points, keep=keep)
    assert sorted(uneven.hotspots().index) == [0, 1] and uneven.clusters().empty


@pytest.mark.filterwarnings("ignore:No count is 0")
def test_places_with_a_time_each_are_not_their_own_curve():
    mean = np.full((60, 60), 20.0)
    mean[30] *= 5
    assert fit(mean, scatter(60), keep=np.eye(60, dtype=bool)).hotspots().index.tolist() == [30]


@pytest.mark.parametrize("name", ["clean", "epidemic_late_joiner"])
def test_the_published_forms_flag_their_one_hotspot(name):
    table = pd.read_csv(PUBLISHED / f"{name}.csv", dtype={"fips": str})
    columns = {"count": "cases", "location": "fips", "time": "date", "coords": ("lon", "lat")}
    found = rstgam.fit(table, **columns, exposure="population", lonlat=True)
    assert found.hotspots().index.tolist() == ["01049"] and found.clusters().empty
    assert found.locations.query("flagged").index.tolist() == ["01049"]


def test_heavy_tails_on_both_sides_do_not_switch_the_flags_off():
    random = np.random.default_rng(2)
    mean = 50 * np.exp(random.laplace(0, 0.3, (1000, 1)))
    mean[:20], mean[20:120] = 50 * 8, 50 * random.uniform(0.05, 0.5, (100, 1))
    assert np.isin(range(20), fit(mean, scatter(1000)).hotspots().index).mean() >= 0.8
