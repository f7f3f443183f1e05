"""The checks of plausibility find what they are for, and leave ordinary data alone."""

import re

import numpy as np
import pandas as pd
import pytest

from rstgam.tables.checked import Checked
from rstgam.tables.doubts import values
from rstgam.tables.doubts.rows import Rows
from rstgam.tables.settings import Columns

RANDOM = np.random.default_rng(0)
COVARIATES = {
    "share": RANDOM.random(200),
    "income": RANDOM.lognormal(11, 0.4, 200).round(),
    "age": RANDOM.integers(25, 55, 200),
    "flag": RANDOM.integers(0, 2, 200),
    "mostly zero": RANDOM.uniform(100, 101, 200) * (RANDOM.random(200) < 0.15),
    "degrees": np.arange(-1, 20),
    "density": RANDOM.lognormal(4, 1.5, 200),
    "percent": np.arange(100),
    "life": RANDOM.normal(78, 2, 200),
    "rent": RANDOM.uniform(10_000, 90_000, 200).round(),
    "hospitals": np.r_[RANDOM.integers(0, 4, 199), 9],
    "one crowded place": np.r_[RANDOM.uniform(10, 500, 199), 27_431],
    "a scale of three": RANDOM.integers(-1, 2, 200),
}


def codes(column, covariate=True):
    found = values.missing_codes(
        pd.Series(column, name="a"), pd.Series(range(len(column))), covariate
    )
    return " ".join(doubt.remedy for doubt in found)


@pytest.mark.parametrize(
    ("name", "planted"),
    [
        ("share", [-999]),
        ("share", [-1]),
        ("share", [-999, -888, 9999]),
        ("income", [-666666666]),
        ("income", [-9999]),
        ("age", [99]),
        ("life", [0]),
        ("life", [-32768]),
        ("rent", [99999]),
        ("flag", [9]),
        ("percent", [999.9]),
    ],
)
def test_a_code_for_missing_is_named(name, planted):
    said = codes([*COVARIATES[name], *planted * 4])
    assert sorted(map(float, re.findall(r"--missing=(\S+)", said))) == sorted(planted)


@pytest.mark.parametrize("name", COVARIATES)
def test_an_ordinary_covariate_has_no_code(name):
    assert not codes(COVARIATES[name])


def test_a_large_count_is_a_hotspot_unless_it_is_all_nines():
    assert not codes([0, 1, 2, 3, 99], False) and not codes([0, 1, 2, 3, 5000], False)
    assert "--missing=9999" in codes([0, 1, 2, 3, 9999], False)
    assert not codes([*range(300), 999], False) and not codes([*range(300), 2222], False)


@pytest.mark.parametrize(("counts", "code"), [(range(8), 99), (2.0 ** np.arange(17), 9999)])
def test_a_count_that_several_places_share_is_a_code(counts, code):
    assert not codes([*counts, code], False)
    assert f"--missing={code}" in codes([*counts, *[code] * 4], False)


@pytest.mark.parametrize("seed", range(5))
def test_a_logarithm_is_told_from_a_small_exposure(seed):
    random = np.random.default_rng(seed)
    people = random.lognormal(9, 1, 100)
    totals = random.poisson(people / 2000 * random.lognormal(0, 0.5, 100))
    for sizes, logged in [(np.log(people), 1), (np.log10(people), 1), (people / 1e5, 0)]:
        table = pd.DataFrame({"n": totals, "place": range(100), "size": sizes, "x": 0, "y": 0})
        columns = Columns("n", "place", None, ("x", "y"), (), (), "size", lonlat=False)
        rows = Rows.of_checked(Checked.of(table, columns, []))
        assert len(list(values.logged_exposure(rows, "size"))) == logged


@pytest.mark.parametrize("spread", [0, 1, 2])
def test_zeros_are_judged_by_how_much_rates_differ(spread):
    random = np.random.default_rng(spread)
    people = random.lognormal(10, 1.3, 3000)
    totals = random.poisson(people / 1000 * random.lognormal(0, spread, 3000))
    assert not values.unexplained_zeros(totals, people).any()
    totals[people.argmax()] = 0
    assert np.flatnonzero(values.unexplained_zeros(totals, people)) == [people.argmax()]
