"""Regions, on North Carolina's SIDS counts and on synthetic maps."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import rstgam
from rstgam import examples, io
from rstgam.interface import bands

COLUMNS = {"count": "cases", "location": "place", "time": "day", "coords": ("x", "y")}
FLAT = ["poisson", "overdispersed", "lasting", "binomial", "covariates", "hotspots"]


def fitted(kind="poisson", seed=0, locations=100, rise=lambda table: 1, **options):
    """A fit to four days of synthetic counts, whose surface is flat but for ``rise``."""
    random = np.random.default_rng(seed)
    places = pd.DataFrame(random.random((locations, 3)), columns=["x", "y", "a"])
    places["people"] = np.ceil(random.lognormal(7, 1, locations)).astype(int)
    places["ratio"] = random.lognormal(0, 0.3 * (kind == "lasting"), locations)
    table = places.reset_index(names="place").merge(pd.DataFrame({"day": range(4)}), how="cross")
    rate = 0.01 * table["ratio"] * rise(table)
    if kind == "hotspots":
        rate *= np.where(table["place"] % 25, 1, 4)
    if kind == "overdispersed":
        rate = random.gamma(2, rate / 2)
    if kind == "covariates":  # the first is higher in the east
        table = table.assign(a=(table["a"] + table["x"]) / 2, b=random.normal(size=len(table)))
        rate *= np.exp(np.sin(3 * table["a"]) + 0.3 * table["b"])
        options |= {"smooth": ["a"], "linear": ["b"]}
    table["cases"] = random.poisson(rate * table["people"])
    if kind == "binomial":
        table["people"] = table["people"] // 30 + 1
        table["cases"] = random.binomial(table["people"], 30 * rate)
        options |= {"family": "binomial"}
    return rstgam.fit(table, **COLUMNS, exposure="people", **options)


def corners(table):
    """Twice the rate in the south-west corner, and 1.7 times in the north-east."""
    diagonal = table["x"] + table["y"]
    return np.select([diagonal < 0.5, diagonal > 1.5], [2, 1.7], 1)


def test_the_two_clusters_of_sids_that_kulldorff_reports_are_regions():
    table = pd.read_csv(examples.SIDS).query("period == 1974")
    areas = io.read_areas(examples.SIDS_COUNTIES, "county", lonlat=True)
    centres = io.centroids(areas).set_axis(["east", "north"], axis="columns")
    found = rstgam.fit(
        table.join(centres, on="county"),
        count="deaths",
        location="county",
        coords=("east", "north"),
        exposure="births",
        lonlat=True,
        mesh=shapely.union_all(areas.to_numpy()),
    ).regions()
    north, south = map(set, found["locations"])
    assert {"Halifax", "Hertford", "Northampton"} <= north and {"Columbus", "Robeson"} <= south
    inside = table[table["county"].isin(south)]
    expected = inside["births"].sum() * table["deaths"].sum() / table["births"].sum()
    observed = inside["deaths"].sum()
    assert found.iloc[1, 1:4].tolist() == pytest.approx([observed, expected, observed / expected])


@pytest.mark.parametrize("kind", FLAT)
def test_a_flat_map_has_a_region_in_at_most_a_tenth_of_runs(kind):
    assert sum(not fitted(kind, seed).regions().empty for seed in range(10)) <= 1


@pytest.mark.parametrize(
    ("kind", "sampled"),
    [("poisson", 50), ("binomial", 500), ("covariates", 500), ("hotspots", 500)],
)
def test_two_wide_rises_are_two_regions(kind, sampled, monkeypatch):
    monkeypatch.setattr(bands, "MOST_POINTS", sampled)
    fit = fitted(kind, locations=300, rise=corners)
    risen = pd.Series(corners(fit.locations), fit.locations.index)
    assert sorted(risen[group].median() for group in fit.regions()["locations"]) == [1.7, 2]


def test_the_interval_of_poisson_counts_leaves_two_and_a_half_percent_in_each_tail():
    found = fitted(rise=corners, family="poisson").regions()
    lowest, highest = (found[end] * found["expected"] for end in ("ratio_lower", "ratio_upper"))
    assert len(found)
    np.testing.assert_allclose(stats.poisson.sf(found["observed"] - 1, lowest), 0.025)
    np.testing.assert_allclose(stats.poisson.cdf(found["observed"], highest), 0.025)


@pytest.mark.parametrize("kind", ["overdispersed", "binomial"])
def test_the_interval_covers_the_ratio_of_a_clear_rise(kind):
    covered = []
    for seed in range(6):
        fit = fitted(kind, seed, locations=200, rise=corners)
        rate = (0.3 if kind == "binomial" else 0.01) * corners(fit.data)
        means = (rate * fit.data["people"]).groupby(fit.data["place"]).sum()
        for region in fit.regions().itertuples():
            ratio = means[region.locations].sum() / region.expected
            covered.append(region.ratio_lower < ratio < region.ratio_upper)
    assert len(covered) >= 6 and np.mean(covered) >= 0.75


def test_a_higher_level_gives_smaller_regions():
    fit = fitted("overdispersed", locations=300, rise=corners)
    wide, usual, narrow = (
        set(fit.regions(level)["locations"].sum()) for level in (0.5, 0.95, 0.999)
    )
    assert narrow < usual < wide
    with pytest.raises(rstgam.InputError, match="level must be between 0 and 1"):
        fit.regions(95)


def test_places_that_share_a_position_are_in_one_region():
    table = fitted(rise=lambda table: 1 + (table["x"] < 0.3)).data
    table = pd.concat([table.assign(place=table["place"] + 100 * copy) for copy in range(8)])
    assert len(rstgam.fit(table, **COLUMNS, exposure="people").regions()) == 1
