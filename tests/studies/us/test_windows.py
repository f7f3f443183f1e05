from functools import partial

import pytest

from rstgam import InputError
from rstgam.studies import fit_windows, us
from rstgam.studies.us import fitting


def test_a_fit_depends_on_its_dates_alone(small):
    starts = {"peak": us.PHASES["peak"], "overlapping": "2020-11-04"}
    methods = {"RST-GAM": partial(us.fit_window, mesh=small.mesh)}
    fits = fit_windows(small.panel(starts.values()), starts, methods, time="date", length=7)
    alone = us.fit_window(small.window("2020-11-04"), small.mesh)
    assert (fits.by_location("slack")["overlapping"] == alone.locations["slack"]).all()
    row = us.county_summary(fits, small).iloc[1]
    assert row["start"] == "2020-11-04" and fitting.describe(alone).items() <= dict(row).items()
    curves = fits.only(["overlapping"]).centred().curves
    assert fitting.curve_table(alone)["estimate"].tolist() == pytest.approx(curves["estimate"])


def test_weekly_windows_and_their_gaps(synthetic):
    plan = us.plan_windows(synthetic, "2020-04-01", "2021-04-30")
    assert len(plan) == 57
    gaps = plan.loc[plan["gap"] != "", "window"].tolist()
    assert gaps == ["2020-12-30", "2021-01-06", "2021-01-13", "2021-01-20", "2021-04-28"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("2020-04-01", "2020-05-01", 0), "step"),
        (("2020-05-01", "2020-04-01"), "comes before"),
        (("2022-01-01", "2022-02-01"), "cover none"),
    ],
)
def test_bad_plans_are_refused(small, arguments, message):
    with pytest.raises(InputError, match=message):
        us.plan_windows(small, *arguments)


def test_an_unknown_method_is_refused(small):
    with pytest.raises(InputError, match="'GLM'"):
        us.fit_window(small.window("peak"), small.mesh, "GLM")
