"""Read a table's columns, with errors that name the column and the row."""

import difflib
from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas.api import types

from rstgam.cleaning import periods
from rstgam.cleaning.identifiers import natural_order
from rstgam.errors import DataWarning, InputError, name_some

MOST_CODES = 12  # text with more distinct numbers than this is more likely a misread measurement


def require_columns(table: pd.DataFrame, names: Iterable[str]) -> None:
    """Each of ``names`` must be exactly one column of ``table``."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The table must be a pandas DataFrame, not {type(table).__name__}.")
    present = [str(column) for column in table.columns]
    for name in names:
        if name not in table.columns:
            close = difflib.get_close_matches(name, present, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has {name_some(present, 12)}."
            raise InputError(f"The table has no column {name!r}. {hint}")
        if present.count(name) > 1:
            raise InputError(f"The table has {present.count(name)} columns named {name!r}.")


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
        raise InputError(f"Column {column.name!r} must hold real numbers, not {column.dtype}.")
    if types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        read = pd.to_numeric(column.astype(object), errors="coerce")
        values = read.to_numpy(dtype=float, na_value=np.nan)
        refuse(column, np.isnan(values) & column.notna().to_numpy(), "is not a number")
    refuse(column, np.isinf(values), "is infinite")
    return values


def is_factor(column: pd.Series) -> bool:
    """Whether a linear covariate holds categories rather than numbers."""
    column = column.infer_objects()
    if types.is_string_dtype(column.dtype) and column.dtype != "category":
        distinct = pd.Series(column.unique(), dtype=object)
        if pd.to_numeric(distinct, errors="coerce").notna().sum() > max(
            MOST_CODES, len(distinct) / 2
        ):
            raise InputError(
                f"Column {column.name!r} is text, but most of its values look like numbers. "
                'Convert it to numbers for a slope, or use astype("category") for one effect each.'
            )
    return types.is_bool_dtype(column) or not types.is_numeric_dtype(column)


def labels(column: pd.Series) -> np.ndarray:
    """The categories of a factor as text, with None where it is missing."""
    codes, distinct = pd.factorize(column)
    return np.array([*map(str, distinct), None], dtype=object)[codes]


def codes(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Number the values of an identifier in their sorted order; return the values too."""
    found, distinct = pd.factorize(column, sort=True)
    distinct = pd.Index(distinct.tolist() if column.dtype == "category" else distinct)
    texts = [] if types.is_numeric_dtype(distinct) else distinct.tolist()
    blank = [code for code, text in enumerate(texts) if isinstance(text, str) and not text.strip()]
    refuse(column, np.isin(found, [-1, *blank]), "is empty")
    if types.infer_dtype(distinct) in ("mixed", "mixed-integer"):
        raise InputError(
            f"Column {column.name!r} mixes kinds of value, such as text and numbers: "
            "convert it to one kind."
        )
    order = natural_order(distinct)
    return np.argsort(order)[found], distinct[order].rename(column.name)


def time_codes(column: pd.Series, notes: list[Warning]) -> tuple[np.ndarray, pd.Index]:
    """Number the times in their true order, where it is known; return the times too."""
    found, distinct = codes(column)
    ordered = periods.in_order(column)
    if not getattr(ordered.dtype, "ordered", False):
        return found, distinct
    if ordered is not column and (doubt := periods.doubt(ordered)):
        notes.append(DataWarning(doubt))
    order = np.argsort(ordered.cat.categories.get_indexer(distinct))
    return np.argsort(order)[found], distinct[order]
