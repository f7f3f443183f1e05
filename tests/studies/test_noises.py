import numpy as np
import pytest

from rstgam.studies.noises import NOISES


@pytest.mark.parametrize("noise", NOISES)
def test_each_noise_keeps_the_mean(noise):
    counts = NOISES[noise](np.random.default_rng(0), np.full((20_000, 7), 10.0))
    assert counts.mean() == pytest.approx(10, rel=0.01)
    assert (counts.var() > 12) == (noise != "Poisson")
