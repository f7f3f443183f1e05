"""Check the parameters that papermill gives a notebook against the kinds of their defaults."""

import ast
import difflib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from rstgam.errors import InputError

TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
ANY_KIND = (None, "auto")  # defaults that say nothing about what may replace them


def check_parameters(notebook: dict[str, Any]) -> None:
    """Give each parameter its default's kind, or refuse it. Call it with ``globals()``.

    papermill passes ``-p published false`` as text, ``1e-2`` in YAML as text, and
    ``-p output 2024`` as a number. A misspelt name it passes without complaint.
    """
    # IPython keeps the cells that have run in `In`. papermill's own follows that of the defaults.
    for cell, next_cell in pairwise(notebook.get("In", [])):
        if next_cell.startswith("# Parameters") and "output" in (defaults := assigned_in(cell)):
            names = [name for name in assigned_in(next_cell) if not name.startswith("PAPERMILL_")]
            notebook.update(conform({name: notebook[name] for name in names}, defaults))


def assigned_in(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its value, or with None if that is computed."""
    values: dict[str, Any] = {}
    for line in ast.parse(source).body:
        match line:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                values[name] = None
                with suppress(ValueError):
                    values[name] = ast.literal_eval(value or "None")
    return values


def conform(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The ``given`` parameters, each as the kind of its default."""
    for name in given:
        if name not in defaults:
            raise InputError(f"There is no parameter {name!r}. {hint(name, defaults)}")
    return {name: _like(defaults[name], value, name) for name, value in given.items()}


def hint(word: str, choices: Iterable[str]) -> str:
    """Suggest the closest of ``choices`` to a misspelt ``word``, and list them all."""
    names = list(choices)
    guesses = [f"Did you mean {name!r}?" for name in difflib.get_close_matches(word, names, 1)]
    return " ".join([*guesses, f"Choose from: {', '.join(names)}."])


def _like(default: Any, value: Any, name: str) -> Any:
    if default in ANY_KIND:
        return value
    if isinstance(default, list | tuple):
        return _as_list(default, value, name)
    if isinstance(default, bool):
        if str(value).lower() not in TRUTH:
            raise InputError(f"{name} must be True or False, not {value!r}.")
        return TRUTH[str(value).lower()]
    if isinstance(default, int | float):
        return _as_number(default, value, name)
    if isinstance(default, str):
        if type(value) not in (str, int):
            raise InputError(f"{name} must be text, not {value!r}. Put it in quotes.")
        return str(value)
    if isinstance(default, dict) and not isinstance(value, dict):
        raise InputError(
            f"{name} takes names with their values, not {value!r}. With plain papermill, "
            f'use -y "{name}: {{a: b}}".'
        )
    return value


def _as_number(default: float, value: Any, name: str) -> float:
    if type(value) is int:
        return value
    try:
        number = float(str(value))
    except ValueError:
        raise InputError(f"{name} must be a number, not {value!r}.") from None
    return int(number) if isinstance(default, int) and number.is_integer() else number


def _as_list(default: list | tuple, value: Any, name: str) -> list:
    """One value stands for a list of one, unless it is text that looks like a list itself."""
    if value is None or (isinstance(value, str) and set(value) & set("[,")):
        raise InputError(
            f"{name} takes a list, not {value!r}. papermill's -p passes only text or one number: "
            f'use -y "{name}: [a, b]".'
        )
    items = value if isinstance(value, list | tuple) else [value]
    kinds = {float if type(item) is int else type(item) for item in default}
    example = default[0] if len(kinds) == 1 else None
    return [_like(example, item, f"Each value of {name}") for item in items]
