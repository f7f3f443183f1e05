import os
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam import DataWarning, InputError
from rstgam.studies import fit_windows

RUN = {"time": "day", "length": 3}


def solve(rows, **options):
    return square.model(rows, family="poisson", **options).solve(sparsity=30)


METHODS = {"slope": solve, "curves": partial(solve, smooth=["a", "b"], linear=[])}


def drifting(shift):
    """One surface and one effect of b at all times, but b is higher from day 3 on."""
    table = square.panel(days=6)
    rise = shift * (table["day"] >= 3)
    cases = np.random.default_rng(1).poisson(table["mean"] * np.exp(0.3 * rise))
    return table.assign(b=table["b"] + rise, cases=cases)


@pytest.fixture(scope="module")
def fits():
    return fit_windows(drifting(2), [3, 0], METHODS, **RUN)


def test_the_tables_keep_the_order_given(fits):
    keys = [[3, "slope"], [3, "curves"], [0, "slope"], [0, "curves"]]
    for table in fits.summary, fits.locations, fits.curves:
        assert table.iloc[:, :2].drop_duplicates().to_numpy().tolist() == keys
        assert list(table)[:2] == ["window", "method"]
    assert fits.summary["cases"][0] == drifting(2).query("day >= 3")["cases"].sum()
    assert set(fits.curves.query("method == 'slope'")["covariate"]) == {"a"}


@pytest.mark.parametrize("method", METHODS)
def test_a_surface_does_not_rise_with_its_covariates(fits, method):
    def rise(fits):
        surfaces = fits.by_location("surface", method).mean()
        return surfaces[3] - surfaces[0]

    assert rise(fits) == pytest.approx(0, abs=0.06)
    assert rise(fits.centred()) == pytest.approx(0.6, abs=0.06)


def test_surfaces_and_curves_are_those_at_the_reference(fits):
    at, places = fits.reference, fits.locations
    assert at["b"] == pytest.approx(1, abs=0.2)
    truth = np.log(10) + places["x"] + np.sin(3 * at["a"]) / 2 + 0.3 * at["b"]
    assert truth.between(places["lower"], places["upper"]).mean() > 0.85
    curves = fits.curves.query("covariate == 'b'")
    assert (abs(curves["estimate"] - 0.3 * (curves["x"] - at["b"])) < 0.15).all()
    last = curves.iloc[-1]
    change = fits.fits[0, "curves"].contrast("b", at["b"], last["x"])
    assert last["upper"] > last["pointwise_upper"] == pytest.approx(change["upper"])


def test_a_window_that_misses_the_reference_says_so():
    with pytest.warns(DataWarning, match="Window 3, curves: The values of 'b' do not reach"):
        far = fit_windows(
            drifting(9), [0, 3], {"curves": METHODS["curves"]}, **RUN, reference={"b": 0}
        )
    assert far.reference["b"] == 0
    assert np.isfinite(far.locations["surface"]).all()


def test_categories_get_a_reference_and_a_fit_needs_no_curve():
    table = drifting(0).assign(kind=lambda rows: np.where(rows["b"] > 1, "rare", "usual"))
    fits = fit_windows(table, {"late": 3}, {"m": partial(solve, smooth=[], linear=["kind"])}, **RUN)
    assert fits.reference == {"kind": "usual"}
    assert fits.curves.empty and set(fits.locations["window"]) == {"late"}


def test_a_window_goes_by_time_and_not_by_row():
    table = drifting(0).query("day != 1").sample(frac=1, random_state=0)
    table["day"] = pd.Timestamp("2020-02-28") + pd.to_timedelta(table["day"], "D")
    with pytest.warns(DataWarning, match="rows at 2 of its 3 times"):
        fits = fit_windows(table, ["2020-02-28", "2020-02-29"], {"m": solve}, **RUN)
    assert [fit.data["day"].max().day for fit in fits.fits.values()] == [1, 2]


def test_a_resumed_run_and_a_worker_keep_their_warnings(tmp_path):
    def noisy(rows):
        warnings.warn(f"process {os.getpid() == here}", DataWarning, stacklevel=1)
        return solve(rows)

    here = os.getpid()
    with pytest.warns(DataWarning, match="Window 0, mine: process False"):
        fit_windows(drifting(0), [0], {"mine": noisy}, **RUN, workers=2)
    for _ in range(2):
        with pytest.warns(DataWarning) as caught:
            fit_windows(drifting(0), [0, 3], {"mine": noisy}, **RUN, cache=tmp_path)
        assert [str(one.message) for one in caught] == [
            f"Window {window}, mine: process True" for window in (0, 3)
        ]


def test_an_error_names_its_window_and_method():
    table = drifting(0).assign(cases=lambda rows: rows["cases"].where(rows["day"] < 3, -1))
    with pytest.raises(InputError, match="Window 3, slope: "):
        fit_windows(table, [0, 3], METHODS, **RUN)


def test_any_table_of_a_fit_can_be_collected():
    fits = fit_windows(square.panel(days=6, hot=2), [0, 3], {"m": solve}, **RUN)
    found = fits.collect(partial(rstgam.Fit.hotspots, fdr=0.001))
    assert found.groupby("window")["place"].agg(set).to_dict() == {0: {0, 1}, 3: {0, 1}}


@pytest.mark.parametrize(
    ("starts", "methods", "cause"),
    [
        (0, METHODS, "a list"),
        ([], METHODS, "one or more"),
        ([0, 0], METHODS, "repeated"),
        ([4], METHODS, "does not cover"),
        ([-1], METHODS, "does not cover"),
        (["May"], METHODS, "not one of the times"),
        ([0], ["RST-GAM"], "a dict"),
        ([0], {"m": len}, "must return a Fit"),
    ],
)
def test_bad_requests_are_refused(starts, methods, cause):
    with pytest.raises(InputError, match=cause):
        fit_windows(drifting(0), starts, methods, **RUN)
