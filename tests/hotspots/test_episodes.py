"""Old outbreaks, gaps and batches in a history, and many outbreaks in a window. All synthetic."""

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam.hotspots.episodes import Peers, usual_times
from rstgam.hotspots.noise import CommonNoise, median_place, own_log_variance

PLACES = 100


@pytest.fixture
def random():
    return np.random.default_rng(0)


def steady(random, times, mean=12.0):
    """Means by place and time, for places of unequal size."""
    return np.outer(mean * random.lognormal(0, 0.3, PLACES), np.ones(times))


def every_place(cases, sizes, window):
    """Every place's test, with the last ``window`` times judged against the others."""
    times, points = cases.shape[1], np.random.default_rng(1).random((PLACES, 2))
    table = pd.DataFrame(
        {
            "place": np.repeat(range(PLACES), times),
            "time": np.tile(range(times), PLACES),
            "cases": cases.ravel(),
            "x": points[:, 0].repeat(times),
            "y": points[:, 1].repeat(times),
            "size": sizes.repeat(times),
        }
    )
    now = table["time"] >= times - window
    columns = {"count": "cases", "location": "place", "time": "time", "coords": ("x", "y")}
    model = rstgam.Model(table[now], **columns, exposure="size", slack="none", history=table[~now])
    return model.solve().hotspots(1).sort_index()


def flagged(cases, sizes, window):
    return every_place(cases, sizes, window).query("q_value <= 0.01").index.tolist()


def usual(cases, mean):
    common = CommonNoise.of(cases, mean)
    return usual_times(cases, mean, common, Peers.of(cases, mean, common.dispersion))


def in_batches(cases, period):
    """With each period's cases reported at its end."""
    so_far = cases.cumsum(axis=1)[:, period - 1 :: period]
    batches = np.zeros_like(cases)
    batches[:, period - 1 :: period] = np.diff(so_far, prepend=0)
    return batches


@pytest.mark.parametrize(
    ("times", "factor"),
    [
        (np.r_[8:16], 8),
        (np.r_[0:15], 8),
        (np.r_[3:6, 18:21], 8),
        (np.r_[25], 30),
        (np.r_[4, 17], 30),
        (np.r_[0:22], 0),
        (np.r_[9:15], 0),
        (np.r_[12:26], 0),
        (np.r_[0:26], 0),
    ],
)
def test_an_episode_is_set_aside_to_the_time(random, times, factor):
    mean = steady(random, 26)
    factors = np.ones(mean.shape)
    factors[0, times] = factor
    found = usual(random.poisson(mean * factors), mean)
    assert np.flatnonzero(~found[0]).tolist() == times.tolist()
    assert found[1:].mean() > 0.99


def test_batches_and_the_zeros_of_a_small_place_are_usual(random):
    mean = steady(random, 28)
    mean[3] = 0.05
    cases = random.poisson(mean)
    for place, period in enumerate([3, 7, 14]):
        cases[[place]] = in_batches(cases[[place]], period)
    cases[3] = 0
    assert usual(cases, mean)[:4].all()


def test_weekly_batches_are_noise_for_a_day_and_not_for_a_week(random):
    mean = steady(random, 56)
    cases = random.poisson(mean)
    cases[:1] = in_batches(cases[:1], 7)
    day, week = (own_log_variance(cases, mean, length, drift=0) for length in (1, 7))
    assert day[0] == pytest.approx(np.log(7), abs=0.1)
    assert day[1:].max() < 0.01 and week.max() < 0.02


def test_a_median_does_not_depend_on_the_order_of_ties():
    values, sizes = np.array([0.0, 0, 1, 1]), np.array([1.0, 9, 4, 4])
    assert median_place(values, sizes) == pytest.approx(0.5)
    assert median_place(values, sizes[[1, 0, 2, 3]]) == pytest.approx(0.5)


def test_an_old_outbreak_does_not_hide_a_rise(random):
    mean = steady(random, 30)
    mean[0, 8:16] *= 8
    mean[1, 1:14] *= 4
    mean[2, 17:26] *= 8
    mean[:3, 26:] *= 2.5
    assert flagged(random.poisson(mean), mean[:, 0], 4) == [0, 1, 2]


def test_zeros_while_a_place_did_not_report_make_no_hotspot_and_hide_none(random):
    mean = steady(random, 24)
    sizes = mean[:, 0].copy()
    mean[5] *= 6
    mean[6:10, 20:] *= 4
    cases = random.poisson(mean)
    cases[[4, 9], 20] += cases[[4, 9], 14:20].sum(axis=1)  # these catch up when they resume
    gaps = [np.s_[:16], np.s_[5:15], np.s_[9:20], np.s_[:20], np.s_[14:20]]
    for place, gap in zip(range(10), [*gaps, gaps[0], *gaps[1:]], strict=True):
        cases[place, gap] = 0
    assert flagged(cases, sizes, 4) == [6, 7, 8, 9]


def test_a_real_past_of_zeros_does_not_hide_an_outbreak(random):
    mean = steady(random, 24, mean=0.05)
    cases = random.poisson(mean)
    cases[0] = np.r_[np.zeros(20), 2, 5, 6, 4]
    assert flagged(cases, mean[:, 0], 4) == [0]


@pytest.mark.parametrize(("period", "window"), [(7, 7), (7, 3), (5, 7), (14, 7)])
def test_places_that_always_report_in_batches_are_no_hotspots(random, period, window):
    mean = steady(random, 70)
    mean[15, -window:] *= 4
    cases = random.poisson(mean)
    cases[:15] = in_batches(cases[:15], period)
    assert flagged(cases, mean[:, 0], window) == [15]


def test_an_outbreak_is_found_in_a_weekly_batch(random):
    mean = steady(random, 35)
    mean[0, 28:] *= 3
    cases = random.poisson(mean)
    cases[:10] = in_batches(cases[:10], 7)
    assert flagged(cases, mean[:, 0], 7) == [0]


@pytest.mark.parametrize("old_outbreaks", [0, 20])
def test_outbreaks_at_a_third_of_the_places_do_not_hide_each_other(random, old_outbreaks):
    mean = steady(random, 28, mean=0.06)
    sizes = mean[:, 0].copy()
    mean[:35, 19:24] += np.geomspace(200, 2, 35)[:, None]
    mean[25 : 25 + old_outbreaks, 3:8] += np.geomspace(100, 2, old_outbreaks)[:, None]
    found = flagged(random.poisson(mean), sizes, 14)
    assert set(range(10)) <= set(found) <= set(range(35))


def test_the_units_of_exposure_change_no_test(random):
    mean = steady(random, 35, mean=2.0)
    mean[:5, 5:12] *= 8
    mean[3:30, 28:] *= 5
    cases = random.poisson(mean)
    cases[40:50], cases[50:55, :20] = in_batches(cases[40:50], 7), 0
    one, other = (every_place(cases, unit * mean[:, 0], 7) for unit in (1, 3700))
    np.testing.assert_allclose(one["p_value"], other["p_value"], rtol=1e-4)
