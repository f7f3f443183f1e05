"""Where the expectation is extrapolated or the null is wrong: found, or told in a warning."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import square

import rstgam

PLACES = 200


def flat(days=4, places=PLACES):
    table = square.panel(places, days)
    return table.assign(mean=25.0)


def fit(table, history_days=0, **options):
    table = table.assign(cases=np.random.default_rng(1).poisson(table["mean"]))
    now = table["day"] >= history_days
    return rstgam.Model(table[now], **square.COLUMNS, **options, history=table[~now]).solve()


def tripled(table, where):
    return table.assign(mean=table["mean"] * np.where(where, 3, 1))


def test_a_remote_island_is_found():
    table = flat()
    table.loc[table["place"] == 7, "x"] = 2
    assert fit(tripled(table, table["place"] == 7)).hotspots().index.tolist() == [7]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_end_of_a_skewed_covariate_is_found(sign):
    table = flat()
    density = np.sort(np.random.default_rng(0).lognormal(size=PLACES))[::-1]
    table = tripled(table, table["place"] == 0).assign(density=sign * density[table["place"]])
    assert fit(table, smooth=["density"]).hotspots().index.tolist() == [0]


@pytest.mark.filterwarnings("ignore::rstgam.DataWarning")
@pytest.mark.parametrize("point", [(0.5, 0.5), (1, 1)])
def test_the_only_place_with_cases_is_found(point):
    table = flat().assign(mean=0.0)
    table.loc[table["place"] == 7, ["x", "y", "mean"]] = *point, 8
    assert fit(table).hotspots().index.tolist() == [7]


def test_a_place_in_a_category_of_its_own_is_named_once_and_in_a_saved_fit(tmp_path):
    table = flat()
    table["kind"] = np.where(table["place"] == 7, "prison", "town")
    alone = fit(tripled(table, table["place"] == 7), linear=["kind"])
    with pytest.warns(rstgam.DataWarning, match=r"could miss a tripling in 7\. "):
        alone.save(tmp_path / "fit")
    back = rstgam.load(tmp_path / "fit")
    assert alone.hotspots().empty and back.hotspots().empty
    assert len(alone.warnings) == 1 and back.warnings == alone.warnings


@pytest.mark.parametrize("still_closed", [0, 20])
@pytest.mark.parametrize("kind", [int, str])
def test_a_rise_that_a_covariates_earlier_value_explains_is_no_hotspot(kind, still_closed):
    table = flat(12)
    place, now = table["place"], table["day"] >= 6
    closed = np.where(now, place >= PLACES - still_closed, place < 10).astype(int)
    table["mean"] *= np.random.default_rng(0).lognormal(0, 0.4, PLACES)[place] * 0.3**closed
    table = tripled(table, now & (place == 50)).assign(closed=pd.Series(closed).astype(kind))
    with pytest.warns(match="onstant") if not still_closed else nullcontext():
        assert fit(table, 6, linear=["closed"]).hotspots().index.tolist() == [50]


@pytest.mark.parametrize("tails", ["normal", "laplace", "exponential"])
def test_a_hotspot_among_heavy_tails_is_found_with_or_without_a_history(tails):
    table, random = flat(6, 1000), np.random.default_rng(0)
    table["mean"] *= np.exp(getattr(random, tails)(scale=0.25, size=1000))[table["place"]]
    table.loc[(table["place"] == 0) & (table["day"] >= 4), "mean"] *= 20
    alone, judged = fit(table[table["day"] >= 4]), fit(table, 4)
    assert 0 in alone.hotspots().index and not alone.warnings
    assert judged.hotspots(0.01).index.tolist() == [0] and not judged.warnings
