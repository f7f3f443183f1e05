import subprocess
import sys

import numpy as np
import pytest
import square

from rstgam import DataWarning, InputError

TABLE = square.panel(hot=2).assign(
    people=2.0, kind=lambda table: np.where(table["day"] < 2, "early", "late")
)


@pytest.fixture(scope="module")
def fit():
    return square.fit(TABLE, exposure="people", linear=["b", "kind"])


def test_predictions_honour_exposure_and_slack(fit):
    plain = fit.predict(TABLE)
    np.testing.assert_allclose(plain.groupby(TABLE["place"]).sum(), fit.locations["expected"])
    np.testing.assert_allclose(fit.predict(TABLE.assign(people=6)), 3 * plain)
    np.testing.assert_allclose(fit.predict(TABLE, slack=True), fit.residuals()["fitted"])
    respelt = TABLE.assign(place=TABLE["place"].map("{:05d}".format))
    np.testing.assert_allclose(fit.predict(respelt, slack=True), fit.residuals()["fitted"])


@pytest.mark.parametrize(
    ("beyond", "edge", "message"),
    [
        ({"a": 7}, {"a": TABLE["a"].max()}, "outside its fitted range"),
        ({"x": 3}, {"x": 1}, "outside the mesh"),
        ({"place": 999}, {"place": 100}, "not in the fit"),
    ],
)
def test_beyond_the_data_the_edge_is_used_aloud(fit, beyond, edge, message):
    with pytest.warns(DataWarning, match=message):
        found = fit.predict(TABLE[:1].assign(**beyond), slack=True)
    np.testing.assert_allclose(found, fit.predict(TABLE[:1].assign(**edge), slack=True))


def test_missing_and_unknown_values(fit):
    for column in ("a", "b", "kind"):
        with pytest.warns(DataWarning, match="is missing"):
            assert fit.predict(TABLE[:1].assign(**{column: np.nan})).isna().all()
    with pytest.raises(InputError, match=r"never saw in row 0 \('middle'"):
        fit.predict(TABLE[:1].assign(kind="middle"))
    with pytest.raises(InputError, match="no column 'people'"):
        fit.predict(TABLE.drop(columns="people"))


def test_effects_are_centred_and_slopes_are_in_the_users_units(fit):
    np.testing.assert_allclose(fit.effects().mean(), 0, atol=1e-12)
    assert fit.linear_effects()["estimate"].to_dict() == pytest.approx(
        {"b": 0.3, "kind: late vs early": 0}, abs=0.03
    )


def test_the_rich_display_escapes_names():
    page = square.fit(TABLE.rename(columns={"a": "<b>"}), smooth=["<b>"])._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_importing_loads_no_plotting():
    check = "import sys; from rstgam import fit; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
