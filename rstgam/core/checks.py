"""What the core asks of the arrays and numbers that it is given."""

from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from rstgam.errors import InputError, name_some


def as_floats(name: str, values: Any) -> np.ndarray:
    """``values`` as a plain array of floats, in which a masked entry is NaN."""
    values = values.toarray() if sparse.issparse(values) else values
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from error
    return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array


def as_array(name: str, values: Any, shape: tuple[int, ...], least: float = -np.inf) -> np.ndarray:
    """``values`` as floats, if they have this ``shape``, are finite, and are at ``least`` that."""
    array = as_floats(name, values)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}.")
    fault = "missing, infinite or negative" if least == 0 else "missing or infinite"
    refuse_rows(~(np.isfinite(array) & (array >= least)), f"{name} is {fault}")
    return array


def refuse_rows(bad: np.ndarray, fault: str) -> None:
    """Name the rows that have a ``bad`` entry, if there are any."""
    if bad.any():
        raise InputError(f"{fault} in row {name_some(np.unique(np.nonzero(bad)[0]))}.")


def frozen(array: np.ndarray) -> np.ndarray:
    """A copy that cannot be changed, so that what is computed from it stays true."""
    copy = array.copy(order="K")
    copy.flags.writeable = False
    return copy


def check_whole(name: str, value: Any, least: int) -> None:
    """Refuse what is not a whole number of at ``least`` that."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")


def check_unlabelled(name: str, values: Any) -> None:
    """Refuse values by group whose labels the core, which goes by position, would ignore."""
    labels = _labels(values)
    if labels is not None and list(labels) != list(range(len(labels))):
        raise InputError(
            f"{name} has labels, but the core goes by position. Give a plain array in the order of "
            f"the groups, such as {name}.loc[model.locations].to_numpy()."
        )


def check_same_order(**by_row: Any) -> None:
    """Refuse pandas objects that have the same labels in different orders."""
    indexes = {name: _labels(values) for name, values in by_row.items()}
    names = [name for name, index in indexes.items() if index is not None]
    for name, other in combinations(names, 2):
        one, another = indexes[name], indexes[other]
        if not one.equals(another) and len(one) == len(another) and set(one) == set(another):
            raise InputError(
                f"{name} and {other} have the same labels in different orders, but the core goes "
                "by position. Put them in one order, or give plain arrays."
            )


def _labels(values: Any) -> Any:
    """The index of a pandas object, and None for anything else. The core imports no pandas."""
    return values.index if hasattr(values, "iloc") else None
