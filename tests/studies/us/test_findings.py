import numpy as np
import pandas as pd
import pytest

from rstgam.studies import us
from rstgam.studies.us.fitting import PERCENTILES


@pytest.mark.parametrize(
    ("estimate", "width", "shape"),
    [
        (PERCENTILES / 100, 0.39, "rises"),
        (PERCENTILES / 100, 0.5, "flat"),
        (-PERCENTILES / 100, 0.39, "falls"),
        (np.abs(PERCENTILES - 50) / 100, 0.1, "bends"),
    ],
)
def test_a_finding_survives_only_if_the_band_has_its_shape(estimate, width, shape):
    curve = pd.DataFrame({"percentile": PERCENTILES, "estimate": estimate})
    curve = curve.assign(
        window="early", covariate="RAA", lower=estimate - width, upper=estimate + width
    )
    (finding,) = us.findings_under_bands(curve).itertuples()
    assert (finding.band, finding.survives) == (shape, shape == "rises")
