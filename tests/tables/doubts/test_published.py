"""What the estimator itself says of a table that was not read by ``rstgam.io``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam import InputError
from rstgam.studies import horseshoe
from rstgam.tables.doubts.subtotals import subtotals

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

FILES = Path(__file__).parents[2] / "published"
NAMES = {"count": "cases", "location": "fips", "time": "date", "exposure": "population"}


def table(name="clean"):
    return pd.read_csv(FILES / f"{name}.csv")


def model(rows, **names):
    return rstgam.Model(rows, coords=("lon", "lat"), **{**NAMES, **names})


@pytest.mark.parametrize(
    ("rows", "names", "refusal"),
    [
        (table("zeros_absent"), {}, "117 of 354 .* have no row.*--absent zero"),
        (table("rare_zeros_absent").drop_duplicates("fips"), {"time": None}, "--absent zero"),
        (table().query("fips != 1061").replace({"cases": {0: np.nan}}), {}, '--zero ""'),
        (table().assign(cases_upper=40), {}, "pass upper='cases_upper'"),
    ],
)
def test_a_slip_is_refused(rows, names, refusal):
    with pytest.raises(InputError, match=refusal):
        model(rows, **names)


@pytest.mark.parametrize(
    ("name", "names", "message"),
    [
        ("same_name_two_states", {"location": "county"}, "differ in 'state'.*share one name"),
        ("mask_lt5", {}, "masked count.*masked=.*upper="),
    ],
)
def test_a_refusal_names_the_true_cause(name, names, message):
    with pytest.raises(InputError, match=message):
        model(table(name), **names)


@pytest.mark.parametrize(
    "labels",
    [
        ["Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020", "Q3 2020", "Q4 2020"],
        ["2020-W7", "2020-W8", "2020-W9", "2020-W10", "2020-W11", "2020-W12"],
        ["12/23/19", "12/30/19", "1/6/20", "1/13/20", "1/20/20", "1/27/20"],
        [202050, 202051, 202052, 202053, 20211, 20212],
        ["Okt 2020", "Nov 2020", "Dez 2020", "Jan 2021", "Feb 2021", "Mrz 2021"],
        pd.Categorical(list("fedcba"), list("fedcba"), ordered=True),
    ],
)
def test_text_times_are_in_their_true_order(labels):
    rows = table().assign(date=pd.Series(labels).iloc[np.arange(360) % 6].array)
    found = model(rows.sample(frac=1, random_state=0))
    assert found.bases.panel.periods.tolist() == list(labels)
    assert found.counts.tolist() == rows["cases"].tolist()


def sums(rows, exposure=True):
    sizes = rows["population"].to_numpy(float) if exposure else None
    return subtotals(rows["fips"], rows["date"], rows["cases"].to_numpy(float), sizes)


@pytest.mark.parametrize("exposure", [True, False])
@pytest.mark.parametrize("names", [("DE1", "DE2", "DE"), ("North", "South", "Nation")])
def test_nested_subtotals_are_found_by_code_or_by_position(names, exposure):
    rows = table()
    half = np.where(rows.index < 180, *names[:2])
    rows["fips"] = [
        f"{prefix}{code}" if "DE" in prefix else f"P{code}"
        for prefix, code in zip(half, rows["fips"], strict=True)
    ]

    def total(part, name):
        return part.groupby("date", as_index=False)[["cases", "population"]].sum().assign(fips=name)

    first, second = rows[:180], rows[180:]
    rows = pd.concat(
        [total(rows, names[2]), total(first, names[0]), first, total(second, names[1]), second]
    )
    rows = rows.sample(frac=1, random_state=0) if "DE" in names else rows
    assert sorted(sums(rows, exposure)[0]) == sorted(names)


def test_a_state_with_cases_of_no_county_is_found_by_its_population():
    rows = table("state_rows")
    rows.loc[rows["fips"] == 1000, "cases"] += 3
    assert sums(rows) == ([1000], [])


@pytest.mark.parametrize("times", [1, 3])
def test_ordinary_places_are_not_taken_for_sums(times):
    random = np.random.default_rng(0)
    people = np.repeat(random.lognormal(9, 1.5, 3000).round(), times)
    places = {"fips": np.repeat(np.arange(3000), times), "date": np.tile(range(times), 3000)}
    rows = pd.DataFrame({**places, "population": people, "cases": random.poisson(people / 2000)})
    assert sums(rows) == sums(rows, exposure=False) == ([], [])


def test_a_hotspot_that_equals_the_next_places_by_chance_is_no_subtotal():
    rows = horseshoe.simulate(2313492226)
    assert subtotals(rows["location"], rows["time"], rows["count"].to_numpy(float), None) == (
        [],
        [],
    )
