import numpy as np
import pandas as pd
import pytest

from compendium.definitions import definitions


def test_one_case_passes_through_the_compartments_with_the_stated_generation_interval():
    notebook = definitions("15_compartments", {})
    by_age = notebook.compartments(np.eye(14)[::-1], population=10)
    ages, interval = np.arange(1, 15), by_age["infectious"] / notebook.D
    mean = interval @ ages
    assert (interval.sum(), mean) == pytest.approx((1, 5.2), abs=0.01)
    assert np.sqrt(interval @ (ages - mean) ** 2) == pytest.approx(1.72, abs=0.01)
    assert (by_age["susceptible"] == 9).all()
    assert by_age["exposed"].iloc[0] > 0.98 and by_age["removed"].iloc[-1] > 0.99
    assert (by_age["removed"].diff().dropna() > -1e-12).all()


def test_steady_cases_have_an_exposure_of_their_number_times_the_susceptible_share():
    notebook = definitions("15_compartments", {})
    week = notebook.last_week(np.full((1, 21), 100), population=1e7, earlier=5e6).iloc[0]
    assert (week["cases"], week["pressure"], week["exposure"]) == pytest.approx(
        (700, 700, 350), 0.01
    )


def test_the_neighbours_lend_their_rate_to_all_but_a_place_that_stands_out():
    week = pd.DataFrame({"x": np.arange(100), "y": 0, "cases": 100, "exposure": 100})
    week.loc[[10, 90], "cases"] = 300, 110
    rivals = definitions("15_compartments", {}).rivals(week)
    assert np.exp(rivals["neighbours"][[10, 11, 90]]) == pytest.approx([3, 1.1, 1], abs=0.01)
    assert np.exp(rivals["trimmed"][[10, 11, 90]]) == pytest.approx([3, 1, 1], abs=0.01)


def test_a_wave_starts_after_its_last_week_below_one_percent():
    alpha = np.array([50, 0, 20, 400, 600, 960, 940, 990])
    genomes = pd.DataFrame({"day": 7 * np.arange(8), "Alpha": alpha, "other": 1000 - alpha})
    wave = definitions("14_variants", {}).wave
    assert wave(genomes, "Alpha")["day"].tolist() == [14, 21, 28, 35]
    assert wave(genomes, "Alpha", "rise")["day"].tolist() == [14, 21, 28]
