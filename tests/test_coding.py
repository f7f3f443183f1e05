"""The default fit and the tests do not depend on how a table is coded. All counts are synthetic."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam import examples
from rstgam.core.splines.curves import choose_knots
from rstgam.hotspots.regions import _pieces
from rstgam.interface import bands

pytestmark = pytest.mark.filterwarnings("ignore::rstgam.DataWarning")

PLACES, DAYS = 144, 4
COLUMNS = {"count": "cases", "location": "place", "time": "day", "coords": ("x", "y")}
SMOOTH, LINEAR = ["density", "mobility"], ["age", "kind"]
MAPS = ["scattered", "lattice", "tied", "eastward", "masked", "shares"]
TOLERANCE = 1e-5  # the solves stop short of the exact optimum


@cache
def simulated(name):
    """Two windows of days. The second has hotspots, a cluster and a high corner.

    On the "lattice" distances tie, and the counts are overdispersed. The "tied" covariates have few
    values or mostly one. The "eastward" density is the first coordinate.
    """
    random = np.random.default_rng(MAPS.index(name))
    places = pd.DataFrame(random.random((PLACES, 3)), columns=["x", "y", "age"])
    places["density"] = random.lognormal(0, 0.7, PLACES)
    places["kind"] = random.choice(["city", "town", "village"], PLACES)
    places["people"] = random.integers(500, 2000, PLACES)
    if name == "lattice":
        places["x"], places["y"] = np.divide(np.divmod(range(PLACES), 12), 11)
    if name == "tied":
        places["density"] = np.where(random.random(PLACES) < 0.7, 1, places["density"].round(1))
    if name == "eastward":
        places["density"] = places["x"] + 0.5
    days = pd.DataFrame({"day": range(-DAYS, DAYS)})
    table = places.reset_index(names="place").merge(days, how="cross")
    table["mobility"] = random.normal(size=len(table))
    if name == "tied":
        table["mobility"] = table["mobility"].round().clip(-2, 1)

    log_rate = np.sin(2 * np.log(table["density"])) / 3 + np.tanh(table["mobility"]) / 3
    log_rate += table["age"] / 2 + (table["kind"] == "city") / 4 + table["day"] / 20
    log_rate += 0.7 * np.exp(-4 * (table["x"] ** 2 + table["y"] ** 2))
    cluster = np.hypot(places["x"] - 0.71, places["y"] - 0.6).nsmallest(5).index
    rise = np.select([table["place"] % 50 == 7, table["place"].isin(cluster)], [5, 1.8], 1)
    rate = 0.005 * np.exp(log_rate) * np.where(table["day"] >= 0, rise, 1)
    if name == "lattice":
        rate = random.gamma(10, rate / 10)
    table["cases"] = random.binomial(table["people"], rate)
    if name == "masked":
        small = table["cases"].between(1, 4)
        table["at_most"] = table["cases"].mask(small, 4)
        table["cases"] = table["cases"].mask(small, 1)
    return table.assign(identity=table["place"])


def answers(name, table, options):
    """Each result as numbers, by the places' ``identity`` and whatever their labels are."""
    options = {**COLUMNS, "exposure": "people", "smooth": SMOOTH, "linear": LINEAR} | options
    options |= {"masked": {"upper": "at_most"}, "shares": {"family": "binomial"}}.get(name, {})
    window, history = table[table["day"] >= 0], table[table["day"] < 0]
    identity = table.groupby("place")["identity"].first()

    def by_place(frame):
        return frame.set_axis(identity[frame.index]).sort_index()

    def by_members(groups):
        members = [str(sorted(identity[group])) for group in groups["locations"]]
        return groups.drop(columns="locations").set_axis(members).sort_index()

    fit = rstgam.fit(window, **options)
    results = {
        "fitted": pd.DataFrame({"mean": fit.fitted}, fit.data.index).sort_index(),
        "flags": by_place(fit.locations[["slack"]] != 0),
        "hotspots": by_place(fit.hotspots(1)[["expected", "q_value"]]),
        "clusters": by_members(fit.clusters(0.5)),
        "regions": by_members(fit.regions()),
    }
    if name != "shares":  # which can have no history
        judged = rstgam.Model(window, **options, history=history).solve()
        results["hotspots with a history"] = by_place(judged.hotspots(1)[["expected", "q_value"]])
        results["clusters with a history"] = by_members(judged.clusters(0.5))
    return results


@cache
def original(name):
    return answers(name, simulated(name), {})


def recoded_numbers(table, change):
    return table.assign(**{name: change(table[name]) for name in ["density", "mobility", "age"]})


def reflected(table):
    return recoded_numbers(table, lambda values: 1 - values), {}


def shifted_and_rescaled(table):
    return recoded_numbers(table, lambda values: 1e5 + 370 * values), {}


def other_map_units(table):
    return table.assign(x=5e5 + 1609.344 * table["x"], y=4e6 + 1609.344 * table["y"]), {}


def relabelled_places(table):
    labels = np.random.default_rng(1).permutation(PLACES)
    return table.assign(place=[f"area {label}" for label in labels[table["place"]]]), {}


def relabelled_categories(table):
    return table.assign(kind=table["kind"].map({"city": "c", "town": "a", "village": "b"})), {}


def reordered_rows_and_columns(table):
    shuffled = table.sample(frac=1, random_state=1).iloc[:, ::-1]
    return shuffled, {"smooth": SMOOTH[::-1], "linear": LINEAR[::-1]}


CODINGS = [
    reflected,
    shifted_and_rescaled,
    other_map_units,
    relabelled_places,
    relabelled_categories,
    reordered_rows_and_columns,
]


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("name", MAPS)
def test_a_coding_changes_no_answer(name, coding):
    recoded = answers(name, *coding(simulated(name)))
    for result, expected in original(name).items():
        pd.testing.assert_frame_equal(
            recoded[result], expected, rtol=TOLERANCE, atol=TOLERANCE, obj=result
        )


def test_the_answers_that_are_compared_are_not_empty():
    results = original("scattered")
    assert results["flags"]["slack"][[7, 57, 107]].all()
    assert all(len(frame) for frame in results.values())


def test_the_white_and_the_non_white_share_give_the_same_tests_of_sids():
    table = pd.read_csv(examples.SIDS).query("period == 1974")
    options = {"count": "deaths", "location": "county", "coords": ("lon", "lat"), "lonlat": True}
    non_white, white = (
        rstgam.fit(
            table.assign(share=share), **options, exposure="births", smooth=["share"]
        ).hotspots(1)["q_value"]
        for share in (table["nonwhite_share"], 1 - table["nonwhite_share"])
    )
    np.testing.assert_allclose(white[non_white.index], non_white, rtol=TOLERANCE)


def test_a_band_that_samples_the_places_gives_the_same_regions_under_other_labels(monkeypatch):
    monkeypatch.setattr(bands, "MOST_POINTS", 10)
    table = simulated("scattered").query("day >= 0")
    members = []
    for coded in (table, relabelled_places(table)[0]):
        fit = rstgam.fit(coded, **COLUMNS, exposure="people", smooth=SMOOTH, linear=LINEAR)
        identity = coded.groupby("place")["identity"].first()
        levels = (0.5, 0.7, 0.9, 0.99)
        members.append([set(identity[fit.regions(level)["locations"].sum()]) for level in levels])
    assert members[0] == members[1]


@pytest.mark.parametrize("seed", range(3))
def test_a_lattice_with_gaps_has_the_same_mesh_and_connections_in_any_units(seed):
    random = np.random.default_rng(seed)
    points = np.argwhere(random.random((11, 14)) < 0.8).astype(float)
    metres, chosen = 4e6 + 1609.344 * points, np.flatnonzero(random.random(len(points)) < 0.5)
    mesh, in_metres = rstgam.Mesh.around(points), rstgam.Mesh.around(metres)
    np.testing.assert_array_equal(in_metres.triangles, mesh.triangles)
    np.testing.assert_allclose((in_metres.vertices - 4e6) / 1609.344, mesh.vertices, atol=1e-6)
    np.testing.assert_array_equal(_pieces(metres, chosen), _pieces(points, chosen))


def test_the_knots_of_a_reflected_covariate_are_the_reflected_knots():
    random = np.random.default_rng(0)
    for _ in range(200):
        size, interior = random.integers(20, 300), int(random.integers(1, 7))
        counts = random.poisson(random.uniform(0.5, 4), size).astype(float)
        shares = np.clip(random.normal(0.5, random.uniform(1, 6), size), 0, 1)  # many 0s and 1s
        for values in (counts, shares):
            knots, degree = choose_knots(values, interior)
            mirrored, its_degree = choose_knots(1 - values, interior)
            np.testing.assert_allclose(1 - mirrored[::-1], knots, atol=1e-9)
            assert its_degree == degree
