import numpy as np
import pandas as pd

from compendium.definitions import definitions


def test_a_wave_starts_after_its_last_week_below_one_percent():
    alpha = np.array([50, 0, 20, 400, 600, 960, 940, 990])
    genomes = pd.DataFrame({"day": 7 * np.arange(8), "Alpha": alpha, "other": 1000 - alpha})
    wave = definitions("14_variants", {}).wave
    assert wave(genomes, "Alpha")["day"].tolist() == [14, 21, 28, 35]
    assert wave(genomes, "Alpha", "rise")["day"].tolist() == [14, 21, 28]
