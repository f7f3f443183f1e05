import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam.studies import horseshoe, us
from rstgam.studies.us import fitting
from rstgam.studies.windows import PERCENTILES


def test_effect_sizes_of_a_line_and_of_a_hump():
    at = PERCENTILES
    curves = pd.concat(
        pd.DataFrame({"covariate": name, "percentile": at, "estimate": estimate})
        for name, estimate in {"line": -at / 100, "hump": -np.abs(at - 50) / 100}.items()
    )
    sizes = np.log(us.effect_sizes(curves.assign(window="a"), ["window"])).loc["a"]
    assert sizes.loc["line"].tolist() == pytest.approx([-0.8, -0.98, 0.8])
    assert sizes.loc["hump"].tolist() == pytest.approx([0, 0, 0.4])


def test_the_note_tells_a_final_fit_from_its_tuning():
    rows = pd.DataFrame(
        {
            "window": list("abc"),
            "converged": [True, True, False],
            "tuning_converged": [True, False, False],
        }
    )
    assert us.convergence_note(rows, ["window"]).splitlines() == [
        "b: some fits in tuning did not converge.",
        "c: THE FINAL FIT did not converge.",
    ]
    assert us.convergence_note(rows.head(1), ["window"]).startswith("Every fit converged")


def test_the_intervals_are_about_the_ratios_of_effect_sizes():
    table = horseshoe.simulate(0, locations=200, outliers=5)
    options = {"mesh": horseshoe.mesh(), "family": "poisson", "degree": 2}
    fit = rstgam.Model(table, **horseshoe.COLUMNS, **options).solve()
    sizes = us.effect_sizes(fitting.curve_table(fit), [])
    limits = us.effect_intervals(fit).loc[sizes.index]
    for ratio in ["ratio", "wide_ratio"]:
        lower, upper = limits[f"{ratio}_lower"], limits[f"{ratio}_upper"]
        assert (lower < upper).all()
        assert np.sqrt(lower * upper).tolist() == pytest.approx(sizes[ratio].tolist())
