"""Read a table's columns, with errors that name the column and the row."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from rstgam.cleaning import periods
from rstgam.cleaning.identifiers import match_key, natural_order
from rstgam.errors import DataWarning, InputError, name_some

MOST_CODES = 12  # text with more distinct numbers than this is more likely a misread measurement
FRACTIONS = (
    "The model needs counts. If cases were shared out among places, add those places together "
    "again, or round the counts, which makes the small ones inexact. If these are rates or "
    "averages, give the counts behind them, with the population as the exposure."
)
# What pandas calls the contents of a column, for those that a saved fit holds as they are.
STORABLE = {"string", "bytes", "boolean", "integer", "floating", "date", "time", "empty"}
STORABLE |= {"datetime64", "timedelta64"}


def frame(table: Any) -> pd.DataFrame:
    """A DataFrame as it is; a polars frame, or any other Arrow table, as a DataFrame."""
    if isinstance(table, pd.DataFrame):
        return table
    if not hasattr(table, "__arrow_c_stream__") or not hasattr(table, "schema"):
        raise InputError(
            f"The table must be a pandas or polars DataFrame or an Arrow table, not "
            f"{type(table).__name__}."
        )
    if hasattr(table, "get_columns"):  # polars, some of whose types Arrow cannot take
        names, columns = table.columns, [_from_polars(column) for column in table.get_columns()]
    else:
        arrow = pa.table(table)
        names, columns = arrow.column_names, [_from_arrow(column) for column in arrow.columns]
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis="columns")


def plain(table: Any, names: Collection[str] | None = None) -> pd.DataFrame:
    """Any table as a DataFrame of NumPy's types, text and categories, which can all be saved.

    Parameters
    ----------
    table
        A pandas or polars DataFrame, or an Arrow table. It is not changed.
    names
        The columns to convert, by default all. The others are kept as they are.

    Returns
    -------
    DataFrame
        The same rows and columns, with no ``attrs``. What is neither a number nor a time, such
        as an interval or a mix of numbers and text, has become text, in the index too.
    """
    table = frame(table).copy(deep=False)
    table.attrs = {}
    for place, (name, kind) in enumerate(table.dtypes.items()):
        if (names is None or name in names) and kind not in (np.float64, np.int64):
            table.isetitem(place, _plain(table.iloc[:, place]).set_axis(table.index))
    if not isinstance(table.index, pd.RangeIndex):
        parts = map(table.index.get_level_values, range(table.index.nlevels))
        levels = [pd.Index(_plain(pd.Series(part)), name=part.name) for part in parts]
        table.index = pd.MultiIndex.from_arrays(levels) if levels[1:] else levels[0]
    return table


def _plain(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.ArrowDtype):
        column = _from_arrow(pa.chunked_array(pa.array(column)))
    elif isinstance(column.dtype, pd.IntervalDtype):
        column = column.astype(pd.CategoricalDtype(ordered=True))
    if column.dtype == "category":
        levels = _plain(pd.Series(column.cat.categories.tolist(), dtype=object))
        # A saved category keeps an order of its own only if it is text.
        disorder = column.cat.ordered and not levels.is_monotonic_increasing
        as_text = disorder or levels.dtype.kind not in "iufbM"
        return column.cat.rename_categories(labels(levels) if as_text else levels.array)
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column.astype(float) if column.dtype.char in "eg" else column
    if isinstance(column.dtype, pd.DatetimeTZDtype | pd.PeriodDtype | pd.StringDtype):
        return column
    column = column.astype(object).where(column.notna(), np.nan).infer_objects()
    kind = types.infer_dtype(column)
    if kind in ("decimal", "mixed-integer-float"):
        return column.astype(float)
    if kind == "datetime":  # of several zones, or some with none: each in its local time
        return pd.to_datetime(column.map(lambda time: time.replace(tzinfo=None), "ignore"))
    return column if kind in STORABLE else pd.Series(labels(column), dtype=object)


def _from_polars(column: Any) -> pd.Series:
    try:
        return _from_arrow(pa.chunked_array(column))
    except pa.ArrowInvalid:
        return pd.Series(column.to_list(), dtype=object)


def _from_arrow(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_nested(column.type):  # pandas cannot convert every kind of list
        return pd.Series(column.to_pylist(), dtype=object)
    if not pa.types.is_dictionary(column.type):
        return column.to_pandas(date_as_object=False)
    whole = column.unify_dictionaries().combine_chunks()
    number, levels = pd.factorize(whole.dictionary.to_pandas(date_as_object=False))
    found = np.append(number, -1)[whole.indices.cast("int64").fill_null(-1).to_numpy()]
    return pd.Series(pd.Categorical.from_codes(found, levels, whole.type.ordered))


def require_columns(table: pd.DataFrame, names: Iterable[str]) -> None:
    """Each of ``names`` must be exactly one column of ``table``."""
    present = [str(column) for column in table.columns]
    for name in names:
        if name not in table.columns:
            raise InputError(f"The table has no column {name!r}. {suggestion(name, present)}")
        if present.count(name) > 1:
            raise InputError(f"The table has {present.count(name)} columns named {name!r}.")


def suggestion(name: str, columns: Iterable[str]) -> str:
    """For a message that ``name`` is no column: the closest name, and a list of the columns."""
    columns = list(dict.fromkeys(columns))
    close = [f"Did you mean {c!r}? " for c in difflib.get_close_matches(name, columns, n=1)]
    return f"{''.join(close)}The columns are {name_some(map(repr, columns), 15)}."


def name_rows(index: pd.Index, where: np.ndarray) -> str:
    """Name the rows ``where`` is true by their labels, such as "rows 3, 8" or "line 12"."""
    labels = index[where].unique()
    word = index.name if isinstance(index.name, str) else "row"
    return f"{word}{'s' if len(labels) > 1 else ''} {name_some(labels)}"


def refuse(column: pd.Series, where: np.ndarray, problem: str, remedy: str = "") -> None:
    """Raise if ``where`` is true in any row of ``column``, and show the first such value."""
    if where.any():
        example = column[where].head(1).tolist()[0]
        shown = "" if pd.isna(example) else f" ({example!r})"
        rows = name_rows(column.index, where)
        raise InputError(f"Column {column.name!r} {problem} in {rows}{shown}. {remedy}".strip())


def numbers(column: pd.Series) -> np.ndarray:
    """The column as floats, with NaN where it is missing."""
    if column.dtype.kind in "mMc":
        held = {"m": "durations", "M": "dates", "c": "complex numbers"}[column.dtype.kind]
        raise InputError(
            f"Column {column.name!r} must hold real numbers, but it holds {held} ({column.dtype})."
        )
    read = column if types.is_numeric_dtype(column) else column.astype(object)
    values = pd.to_numeric(read, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    refuse(column, np.isnan(values) & column.notna().to_numpy(), "is not a number")
    refuse(column, np.isinf(values), "is infinite")
    return values


def is_factor(column: pd.Series) -> bool:
    """Whether a linear covariate holds categories rather than numbers."""
    column = column.infer_objects()
    if types.is_string_dtype(column.dtype) and column.dtype != "category":
        distinct = pd.Series(column.unique(), dtype=object)
        like_numbers = pd.to_numeric(distinct, errors="coerce").notna().sum()
        if like_numbers > max(MOST_CODES, len(distinct) / 2):
            raise InputError(
                f"Column {column.name!r} is text, but most of its values look like numbers. "
                "If it is a measurement, convert it to numbers, and it will get a slope. If its "
                'values are codes, use astype("category"), and each will get its own effect.'
            )
    return types.is_bool_dtype(column) or not types.is_numeric_dtype(column)


def labels(column: pd.Series, levels: Collection[str] = ()) -> np.ndarray:
    """The categories of a factor as text, with None where it is missing.

    A category that equals one of ``levels`` in value takes that level's spelling, so that 1, 1.0
    and True are one category.
    """
    codes, distinct = pd.factorize(column.map(str, "ignore") if column.dtype == object else column)
    spelled = {_value(level): level for level in levels} | {level: level for level in levels}
    texts = [spelled.get(text, spelled.get(_value(text), text)) for text in map(str, distinct)]
    return np.array([*texts, None], dtype=object)[codes]


def _value(label: str) -> str:
    return {"False": "0", "True": "1"}.get(label) or match_key(label.removesuffix(" 00:00:00"))


def codes(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Number the values of an identifier in their sorted order; return the values too."""
    found, distinct = pd.factorize(column, sort=True)
    distinct = pd.Index(distinct.tolist() if column.dtype == "category" else distinct)
    texts = [] if types.is_numeric_dtype(distinct) else distinct.tolist()
    blank = [code for code, text in enumerate(texts) if isinstance(text, str) and not text.strip()]
    refuse(column, np.isin(found, [-1, *blank]), "is empty")
    order = natural_order(distinct)
    return np.argsort(order)[found], distinct[order].rename(column.name)


def time_codes(column: pd.Series, notes: list[Warning]) -> tuple[np.ndarray, pd.Index]:
    """Number the times in their true order, where it is known; return the times too."""
    found, distinct = codes(column)
    times = periods.read(column)
    notes += map(DataWarning, times.uneven())
    if not times.known or (ordered := times.sortable()).dtype != "category":
        return found, distinct
    order = np.argsort(ordered.cat.codes.groupby(found).first().to_numpy(), kind="stable")
    return np.argsort(order)[found], distinct[order]
