"""Whether a task gave the same result twice, whatever time it took."""

import inspect
import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rstgam.core import Solution
from rstgam.interface.fit import Fit

ROUNDING = 1e-9  # relative; a hundredth of the last digit that a stored table keeps


def is_timing(name: object) -> bool:
    """Whether a column or a key holds seconds, which no two runs share."""
    return isinstance(name, str) and (name == "seconds" or name.endswith("_seconds"))


def agree(first: Any, second: Any) -> bool:
    """Whether two results agree in all their parts but timings. A NaN agrees with a NaN."""
    pairs, seen = [(first, second)], {}
    while pairs:
        one, other = pair = pairs.pop()
        if one is other or (id(one), id(other)) in seen:
            continue
        seen[id(one), id(other)] = pair  # kept, so that no later object takes these ids
        if type(one) is not type(other):
            return False
        if isinstance(one, str | bytes | int | set | frozenset):
            same = one == other
        elif _is_floating(one) and _is_floating(other):
            same = np.shape(one) == np.shape(other)
            same = same and np.allclose(one, other, rtol=ROUNDING, atol=0, equal_nan=True)
        else:
            ours, theirs = _parts(one), _parts(other)
            same = len(ours) == len(theirs)
            pairs += zip(ours, theirs, strict=False)
        if not same:
            return False
    return True


def _is_floating(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.dtype.kind in "fc"
    return isinstance(value, float | complex | np.inexact)


def _parts(value: Any) -> list[Any]:
    """What ``value`` consists of, without timings. For most kinds, pickle knows."""
    if isinstance(value, Fit | Solution):  # these also hold the seconds of the solver's steps
        return [value.coefficients, value.slack, value.roughness, value.sparsity, value.objective]
    if isinstance(value, pd.DataFrame):
        return [value.index.tolist(), *(item for item in value.items() if not is_timing(item[0]))]
    if isinstance(value, Mapping | pd.Series):
        return [item for item in value.items() if not is_timing(item[0])]
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return [value._asdict()]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, np.ndarray):
        return [value.shape, value.tolist()]
    if inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value):
        return [value.__name__]
    return [value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)]
