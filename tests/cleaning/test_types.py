"""Whatever types a table's columns have, it gives one fit, which saves and loads."""

import enum
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import square

import rstgam
from rstgam import DataWarning, InputError, io
from rstgam.cleaning import cells

TABLE = square.panel(40, hot=0)
QUICK = {"smooth": [], "family": "poisson", "roughness": 1.0, "sparsity": 8.0, "folds": 0}
Kind = enum.Enum("Kind", "one two three", start=0)


def arrow(values):
    return pd.arrays.ArrowExtensionArray(values)


def backwards(values):
    return pd.Categorical(values, sorted(set(values), reverse=True), ordered=True)


def days(values):
    return pd.Timestamp("2021-03-01") + pd.to_timedelta(values, "D")


WHOLE = [
    lambda v: pd.array(v, "Int64"),
    lambda v: pd.array(v, "uint16[pyarrow]"),
    lambda v: v.astype(np.float32),
    lambda v: v.astype(object),
    lambda v: v.astype("category"),
    lambda v: pd.arrays.SparseArray(v),
    lambda v: [Decimal(number) for number in v],
    lambda v: arrow(pa.array(v).dictionary_encode()),
]
TEXT = [
    lambda v: pd.array(v.astype(str), "string"),
    lambda v: arrow(pa.array(map(str, v)).dictionary_encode()),
    lambda v: [number if number % 2 else str(number) for number in v],
    lambda v: pd.cut(v, np.arange(-1, v.max() + 1)),
    lambda v: pd.arrays.IntervalArray.from_arrays(v, v + 1),
]
FORMS = {
    "cases": WHOLE,
    "place": [*WHOLE, *TEXT, backwards, lambda v: [("state", number) for number in v]],
    "day": [
        *WHOLE,
        *TEXT,
        days,
        lambda v: backwards(100 - v),
        lambda v: days(v).dt.date,
        lambda v: days(v).dt.tz_localize("Asia/Tokyo"),
        lambda v: days(v).dt.to_period("D"),
        lambda v: days(v).dt.to_period("D").astype("category"),
        lambda v: days(v).astype("category"),
        lambda v: arrow(pa.array(days(v).dt.date)),
        lambda v: [day.tz_localize(["UTC", "CET", None][n % 3]) for n, day in enumerate(days(v))],
        lambda v: pd.to_timedelta(v, "D"),
    ],
    "kind": [*TEXT, backwards, lambda v: v.astype("category"), lambda v: v.map(Kind)],
    "a": [
        lambda v: pd.array(v, "Float64"),
        lambda v: arrow(pa.array(v)),
        lambda v: v.astype(np.longdouble),
        lambda v: v.map(Decimal),
    ],
}
INDEXES = [
    lambda n: pd.interval_range(0, n),
    lambda n: pd.Index([row if row % 2 else f"r{row}" for row in range(n)], name="place"),
    lambda n: pd.MultiIndex.from_arrays([pd.qcut(range(n), 4), [0, "a"] * (n // 2)]),
    lambda n: pd.CategoricalIndex(pd.qcut(range(n), 4)),
    lambda n: pd.period_range("2020", periods=n, freq="D"),
    lambda n: pd.Index([7] * n, dtype="int64[pyarrow]"),
]


def fit(table):
    return square.fit(table, **QUICK, linear=["a", "b", "kind"])


@pytest.fixture(scope="module")
def clean():
    table = TABLE.assign(kind=(TABLE["place"] % 3).astype(str))
    return table, fit(table)


@pytest.mark.parametrize("turn", range(max(map(len, FORMS.values()))))
def test_any_types_give_one_fit_that_saves_and_loads(turn, clean, tmp_path):
    table = TABLE.assign(kind=TABLE["place"] % 3)
    for seed, (name, forms) in enumerate(FORMS.items()):  # each form comes up, in a seeded order
        form = np.random.default_rng(seed).permutation(len(forms))[turn % len(forms)]
        table[name] = forms[form](table[name])
    table.index = INDEXES[turn % len(INDEXES)](len(table))
    table.attrs["read"] = pd.Timestamp("2024-01-01")
    found = fit(table)
    found.save(tmp_path / "fit.rstgam")
    loaded = rstgam.load(tmp_path / "fit.rstgam")
    for each in (found, loaded):
        ours, right = (f.locations.sort_values("x")["expected"] for f in (each, clean[1]))
        np.testing.assert_allclose(ours, right, rtol=1e-4)
        assert each.model.bases.panel.times.tolist() == clean[1].model.bases.panel.times.tolist()
    assert loaded.locations.index.tolist() == found.locations.index.tolist()
    assert loaded.hotspots(1)["observed"].tolist() == found.hotspots(1)["observed"].tolist()


@pytest.mark.parametrize("whole", [True, False])
def test_arrow_has_a_nan_that_is_not_null(clean, whole):
    table = clean[0].assign(a=clean[0]["a"].mask(TABLE.index == 5))
    columns = pa.table({name: pa.array(table[name].tolist()) for name in table})
    with pytest.warns(DataWarning, match="1 of 160 rows where 'a' is missing"):
        fits = fit(columns if whole else columns.to_pandas(types_mapper=pd.ArrowDtype)), fit(table)
    np.testing.assert_allclose(fits[0].coefficients, fits[1].coefficients)


def test_an_arrow_table_is_cut_and_written(tmp_path):
    table = pa.table({"day": [1, 2, 3], "place": ["a", "=b", "c"]})
    assert io.window(table, "day", start=2)["place"].tolist() == ["=b", "c"]
    assert io.history(table, "day", 3, 1)["day"].tolist() == [2]
    assert [len(rows) for rows in io.moving_windows(table, "day", 2, 1)] == [2, 2]
    io.write_csv(table, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["place"].tolist() == ["a", "'=b", "c"]


def test_what_is_no_table_is_refused():
    with pytest.raises(InputError, match="or an Arrow table, not list"):
        cells.plain([1])


@pytest.mark.parametrize("levels", [("0", "1"), ("0.0", "1.0"), ("False", "True")])
@pytest.mark.parametrize("kind", [int, float, bool, str])
def test_levels_match_by_value(levels, kind):
    assert cells.labels(pd.Series([1, 0]).astype(kind), levels).tolist() == list(levels[::-1])


def test_levels_that_a_fit_told_apart_stay_apart():
    assert cells.labels(pd.Series(["01", "1", "2"]), ("1", "01")).tolist() == ["01", "1", "2"]


@pytest.mark.filterwarnings("ignore::rstgam.OverdispersionWarning")
@pytest.mark.parametrize("kind", [float, "category"])
def test_a_history_and_new_rows_may_have_other_types(kind):
    table = TABLE.assign(kind=(TABLE["place"] + TABLE["day"]) % 2, day=days(TABLE["day"]))
    early = table["day"] <= table["day"].median()
    now, past = table[~early].astype({"kind": "category"}), table[early]
    other = past.astype({"kind": float}).astype({"kind": kind}).assign(day=past["day"].dt.date)
    now["day"] = now["day"].dt.tz_localize("UTC")
    same, found = (
        square.fit(now, **QUICK, linear=["kind"], history=rows)
        for rows in (past, pa.Table.from_pandas(other))
    )
    pd.testing.assert_frame_equal(found.hotspots(1), same.hotspots(1))
    floats = pa.Table.from_pandas(now.astype({"kind": float}))
    np.testing.assert_array_equal(found.predict(floats), found.predict(now))


def test_a_prediction_converts_an_arrow_table_once(monkeypatch):
    table = square.panel(60)
    fit, arrow, converted = square.model(table).solve(), pa.table(table), []
    convert = pa.table
    monkeypatch.setattr(pa, "table", lambda one: converted.append(one) or convert(one))
    np.testing.assert_array_equal(fit.predict(arrow, slack=True), fit.predict(table, slack=True))
    assert len(converted) == 1
