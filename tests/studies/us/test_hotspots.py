import pytest

from rstgam.studies import us
from rstgam.studies.us import hotspots


@pytest.mark.parametrize(("days", "is_backlog"), [(7, True), (1, False)])
def test_a_backlog_is_told_from_an_outbreak(small, days, is_backlog):
    table = small.window("peak", days)
    outbreak, backlog = small.counties.index[[100, 300]]
    table.loc[table["fips"] == outbreak, "cases"] += 1_000
    table.loc[(table["fips"] == backlog) & (table["date"] == "2020-11-01"), "cases"] += 7_000
    fits = {"peak": us.fit_window(table, small.mesh, "package defaults")}
    found = hotspots.hotspot_table(fits, 0.05).set_index("fips")
    assert found.loc[[outbreak, backlog], "backlog"].tolist() == [False, is_backlog]
    assert found.loc[outbreak, "county"] == us.counties().loc[outbreak, "name"]
