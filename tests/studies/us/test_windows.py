import pytest

from rstgam import InputError
from rstgam.studies import us


def test_the_tables_agree_with_each_other_and_the_data(small, fits):
    summary = fits.summary.set_index(["method", "window"])
    assert summary.loc[("RST-GAM", "peak"), "cases"] == small.window("peak")["cases"].sum()
    assert (summary.loc["NST-GAM", "flagged"] == 0).all()
    counts = summary.loc["RST-GAM", "flagged"].to_dict()
    assert min(counts.values()) > 0
    assert fits.by_county("flagged").sum().to_dict() == counts


def test_a_fit_depends_on_its_dates_alone(small, fits):
    alone = us.fit_windows(small, ["2020-11-01"]).by_county("slack")["2020-11-01"]
    assert alone.equals(fits.by_county("slack")["peak"])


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


@pytest.mark.parametrize(
    ("windows", "methods", "message"),
    [("peak", ["RST-GAM"], "a list"), ([], ["RST-GAM"], "a list"), (["peak"], ["GLM"], "'GLM'")],
)
def test_bad_requests_are_refused(small, windows, methods, message):
    with pytest.raises(InputError, match=message):
        us.fit_windows(small, windows, methods)
