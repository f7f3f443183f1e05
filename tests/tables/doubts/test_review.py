"""A fit takes a clear reading, refuses a doubtful one, and leaves an unusual table alone."""

import numpy as np
import pandas as pd
import pytest
import square

import rstgam
from rstgam import InputError
from rstgam.studies import horseshoe
from rstgam.studies.noises import NOISES

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::ResourceWarning", "ignore:The test for hotspots"
)

NAMES = {**square.COLUMNS, "exposure": "people", "mesh": square.MESH}


def towns(rate=1e-3, days=8, seed=0, places=100, size=None):
    """Synthetic counts at one ``rate``, or at one for each day."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.random((places, 3)), columns=["x", "y", "z"]).assign(
        place=[f"p{number:03}" for number in range(places)],
        people=random.lognormal(9.2, 0.6, places).round(),
    )
    table = table.merge(pd.DataFrame({"day": range(days), "rate": rate}), how="cross")
    mean = table["rate"] * table["people"]
    return table.assign(cases=random.poisson(random.gamma(size, mean / size) if size else mean))


def model(table, **options):
    return rstgam.Model(table, **NAMES | options)


def totalled(table):
    return table.assign(cases=table.groupby("place")["cases"].cumsum())


def weekly(table, places, step=7):
    """The first ``places`` have a row only at the end of each ``step``, with all its cases."""
    slow = table["place"] < f"p{places:03}"
    sums = table.groupby(["place", table["day"] // step])["cases"].transform("sum")
    table = table.assign(cases=table["cases"].mask(slow, sums))
    return table[~slow | (table["day"] % step == step - 1)]


def with_total(table, name, extra=0, **position):
    total = table.groupby("day", as_index=False)[["cases", "people"]].sum()
    return pd.concat([table, total.assign(place=name, cases=total["cases"] + extra, **position)])


def changed(table, column, places, value):
    return table.assign(**{column: table[column].mask(table["place"] < f"p{places:03}", value)})


TOWNS, SPARSE = towns(), towns(5e-5)
WITH_CASES = SPARSE[SPARSE["cases"] > 0]
LARGEST = TOWNS["people"] >= TOWNS["people"].quantile(0.95)
DOUBTFUL = {
    "absent zeros": (WITH_CASES, "cases", "--absent zero"),
    "a stray zero": (
        pd.concat([WITH_CASES, SPARSE.query("cases == 0")[::200]]),
        "cases",
        "3 are 0",
    ),
    "absent small counts": (TOWNS.query("cases >= 10"), "cases", "--absent 0-9"),
    "absent zeros at one time": (
        towns(5e-5, 1, places=200).query("cases > 0"),
        "cases",
        "many are 1",
    ),
    "totals": (totalled(TOWNS), "cases", "--cumulative"),
    "sparse totals": (totalled(SPARSE), "cases", "--cumulative"),
    "two times of totals": (totalled(towns(days=20)).query("day > 17"), "cases", "--cumulative"),
    "large totals": (totalled(towns(1, 5)), "cases", "--cumulative"),
    "large noisy totals": (totalled(towns(1, size=5)), "cases", "--cumulative"),
    "totals of an epidemic": (totalled(towns(1e-4 * 1.2 ** np.arange(8))), "cases", "--cumulative"),
    "a code in a covariate": (changed(TOWNS, "z", 2, -999), "z", "rows 0, 1.*--missing=-999"),
    "a code in the counts": (changed(TOWNS, "cases", 1, 9999), "cases", "--missing=9999"),
    "a code in the exposure": (changed(TOWNS, "people", 2, 999999), "people", "--missing=999999"),
    "a logarithm": (TOWNS.assign(people=np.log(TOWNS["people"])), "people", "logarithmic"),
    "silent cities": (TOWNS.assign(cases=TOWNS["cases"].mask(LARGEST, 0)), "cases", "No case at"),
    "weekly reports": (weekly(towns(days=14), 6), "day", "p005 has a count only once in 7"),
    "one weekly report": (weekly(towns(days=14), 1), "day", "p000 has a count only once in 7"),
    "a single week": (weekly(towns(days=7), 4), "day", "only once in 7"),
    "every other day": (weekly(towns(days=12), 5, 2), "day", "only once in 2"),
    "labels": (TOWNS.assign(day=TOWNS["day"].map(dict(enumerate("abcdefgh")))), "day", "order"),
    "nearly a total": (
        with_total(TOWNS, "State", 9, x=0.5, y=0.5, z=0.5).eval("people = people + 1"),
        "place",
        "State is nearly the sum",
    ),
}


@pytest.mark.parametrize(("table", "column", "cause"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubt_is_refused_until_its_column_is_meant(table, column, cause):
    for others in [(), "x"]:
        with pytest.raises(InputError, match=f"{cause}.*as_is='{column}'"):
            model(table, linear=["z"], as_is=others)
    found = model(table, linear=["z"], as_is=column)
    assert (len(found.counts), found.counts.sum()) == (len(table), table["cases"].sum())


def branching(growth, seed):
    random, table = np.random.default_rng(seed), towns(0.05, seed=seed)
    counts = table["cases"].to_numpy().reshape(100, 8).copy()
    for day in range(1, 8):
        counts[:, day] = random.poisson(growth * counts[:, day - 1])
    return table.assign(cases=counts.ravel())


def sweep(seed, trials):
    table, random = towns(days=12, seed=seed), np.random.default_rng(seed)
    table["people"] = random.poisson(trials, len(table)) if trials < 9 else trials
    table["cases"] = random.binomial(table["people"], 1 / (1 + np.exp(4 - table["day"])))
    return table[table["people"] > 0]


UNUSUAL = {
    **{
        f"growth by {growth} from a rate of {rate}": lambda seed, g=growth, r=rate: towns(
            r * g ** np.arange(8), seed=seed
        )
        for growth in (1.05, 1.3, 2, 4)
        for rate in (1e-5, 1e-2, 10)
    },
    "noisy growth": lambda seed: towns(1e-2 * 1.5 ** np.arange(8), seed=seed, size=100),
    "linear growth": lambda seed: towns(0.1 * np.arange(1, 9), seed=seed),
    "slow branching": lambda seed: branching(1.2, seed),
    "fast branching": lambda seed: branching(2, seed),
    "a sweep of many trials": lambda seed: sweep(seed, 200),
    "a sweep of few trials": lambda seed: sweep(seed, 2),
    "sparse with gaps": lambda seed: towns(2e-5, seed=seed).sample(frac=0.7, random_state=seed),
    "gaps and no zero": lambda seed: towns(3e-3, 14, seed).sample(frac=0.5, random_state=seed),
    "noisy with gaps": lambda seed: towns(seed=seed, size=1).sample(frac=0.9, random_state=seed),
    "a late joiner": lambda seed: changed(towns(seed=seed), "cases", 1, 200)[7:],
    "one sparse time": lambda seed: towns(1e-4, 1, seed),
    "a small exposure": lambda seed: towns(seed=seed).eval("people = people / 1e4"),
    "batches with zeros between": lambda seed: (table := towns(days=14, seed=seed)).assign(
        cases=weekly(table, 6)["cases"].reindex(table.index, fill_value=0)
    ),
}


@pytest.mark.parametrize("make", UNUSUAL.values(), ids=UNUSUAL)
def test_an_unusual_table_is_fitted_as_it_is(make):
    for seed in range(5):
        found = model(table := make(seed))
        assert len(found.counts) == len(table) and not found.warnings


@pytest.mark.parametrize("noise", NOISES)
def test_no_noise_of_the_calibration_is_doubtful(noise):
    rows = horseshoe.simulate(0, locations=200, times=21, outliers=0)
    mean = np.exp(rows["true_surface"]).to_numpy().reshape(21, 200).T
    rows["count"] = NOISES[noise](np.random.default_rng(0), mean).T.ravel()
    table, past = rows[rows["time"] > 14], rows[rows["time"] <= 14]
    names = horseshoe.COLUMNS | {"smooth": [], "mesh": horseshoe.mesh()}
    assert not rstgam.Model(table, **names, history=past).warnings


LATER = (TOWNS["day"] > 3) & (TOWNS["place"] < "p005")
OVER_TIME = TOWNS.groupby(["place", "x", "y"], as_index=False)[["cases", "people"]].sum()


@pytest.mark.parametrize(
    ("table", "recorded"),
    [
        (with_total(TOWNS, "State", x=0.5, y=0.5), "Left out State as totals"),
        (with_total(TOWNS, "Grand total", extra=40), "Left out Grand total as totals"),
        (pd.concat([TOWNS, OVER_TIME.assign(day="Total")]), "as totals over time"),
        (TOWNS.assign(place=TOWNS["place"].mask(LATER, TOWNS["place"].str.upper())), "'P000' and"),
        (TOWNS.assign(place=TOWNS["place"].mask(LATER, TOWNS["place"] + " ")), "'p000 ' and"),
    ],
)
def test_a_clear_reading_gives_the_clean_table(table, recorded):
    found = model(table)
    assert found.locations.tolist() == TOWNS["place"].unique().tolist()
    assert found.counts.tolist() == TOWNS["cases"].tolist()
    assert recorded in found.warnings[0]
    summary = found.solve().summary()
    assert "Record" in summary and "Warning" not in summary


def test_two_places_may_differ_only_in_case():
    assert len(model(TOWNS.replace({"place": {"p001": "P000"}})).locations) == 100


def test_the_upper_limits_of_masked_counts_are_found():
    small = TOWNS["cases"].between(1, 4)
    table = TOWNS.assign(
        cases=TOWNS["cases"].mask(small, 1), cases_upper=TOWNS["cases"].mask(small, 4)
    )
    found = model(table)
    assert found.bases.panel.upper.tolist() == table["cases_upper"].tolist()
    assert "'cases_upper' was read as the upper limits" in found.warnings[0]
    assert model(TOWNS.eval("cases_upper = cases + 2 * sqrt(cases + 1)")).bases.panel.upper is None


def test_a_history_under_other_codes_is_refused_and_that_of_a_wider_region_is_not():
    table, past = TOWNS.query("day >= 6"), TOWNS.query("day < 6")
    recoded = past.assign(place=past["place"].mask(past["day"] < 4, past["place"] + "-3"))
    with pytest.raises(InputError, match=r"In the history: Location p000-3.*66\.7% of the"):
        model(table, history=recoded)
    assert len(model(table, history=recoded, as_is="place").past.place) == 200
    wider = model(table[table["place"] < "p040"], history=past)
    assert len(wider.past.place) == 240 and not wider.warnings


def test_a_history_is_held_to_the_same_rule():
    with pytest.raises(InputError, match=r"In the history: .*running total"):
        model(totalled(TOWNS).query("day == 7"), history=totalled(TOWNS).query("day < 7"))


@pytest.mark.parametrize("name", ["absent zeros", "a code in a covariate", "nearly a total"])
def test_a_saved_fit_of_a_doubtful_table_opens_and_refits(name, tmp_path):
    table, column, _ = DOUBTFUL[name]
    fit = model(table, linear=["z"], family="poisson", as_is=column).solve()
    fit.save(tmp_path / "fit.rstgam")
    again = rstgam.load(tmp_path / "fit.rstgam")
    np.testing.assert_allclose(again.predict(table), fit.predict(table), rtol=1e-6)
    np.testing.assert_allclose(again.refit(table).fitted, fit.fitted, rtol=1e-4)
    assert len(again.refit(again.simulate()).data) == len(table)


def test_a_refit_refuses_a_new_doubt():
    with pytest.raises(InputError, match="running total"):
        model(TOWNS).solve().refit(totalled(TOWNS))
