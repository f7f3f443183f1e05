from rstgam import examples, io


def test_sids_has_the_published_totals():
    table = io.read_counts(examples.SIDS, count="deaths", location="county", time="period")
    totals = table.groupby("period")[["deaths", "births"]].sum()
    assert totals.to_numpy().tolist() == [[667, 329_962], [836, 422_392]]
    areas = io.read_areas(examples.SIDS_COUNTIES, "fips", like=table["fips"])
    centres = io.centroids(areas).loc[table["fips"]]
    assert len(areas) == 100
    assert abs(centres.to_numpy() - table[["lon", "lat"]].to_numpy()).max() < 1e-3
