"""Fit a panel window by window, and gather the fits into long tables."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rstgam import Fit
from rstgam.cleaning.periods import in_order
from rstgam.errors import InputError, name_some, warned
from rstgam.io.cells import as_text
from rstgam.io.steps import windows_from
from rstgam.studies.reference import check_reach, choose_reference, within_reach
from rstgam.studies.tasks import run_tasks

Method = Callable[[pd.DataFrame], Fit]
KEYS = ["window", "method"]
LEVEL = 0.95  # of the bands
PERCENTILES = np.arange(1, 100)


@dataclass(frozen=True, repr=False, eq=False)
class Windows:
    """The fits of several windows and methods. Each table begins with ``window`` and ``method``.

    Attributes
    ----------
    fits : each ``Fit``, by window and method.
    reference : the value of each covariate at which the surfaces are given, and the curves are 0.
    """

    fits: dict[tuple[Any, str], Fit]
    reference: dict[str, Any]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each fit: its first time, its size, its flags and its penalties."""
        return self.collect(lambda fit: pd.DataFrame([_extent(fit) | describe(fit)]))

    @cached_property
    def locations(self) -> pd.DataFrame:
        """``Fit.locations``, with the ``surface`` at the reference and its 95% interval."""
        return self.collect(partial(_location_table, reference=self.reference))

    @cached_property
    def curves(self) -> pd.DataFrame:
        """``Fit.curve`` against the reference, at percentiles 1 to 99 of each window's values."""
        return self.collect(partial(curve_table, reference=self.reference))

    def collect(self, table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """One long table from ``table_of(fit)``, such as ``rstgam.Fit.hotspots``, of every fit."""
        tables = []
        for (window, method), fit in self.fits.items():
            with _named(window, method) as notes:
                table = table_of(fit)
            warned(notes)
            table = table.reset_index(drop=not any(table.index.names))
            tables.append(table.assign(window=window, method=method)[[*KEYS, *table]])
        return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)

    def by_location(self, column: str, method: str | None = None) -> pd.DataFrame:
        """A column of ``locations``, as location by window. The default method is the first."""
        chosen = self.only(methods=[self.methods[0] if method is None else method])
        rows = self.locations[self.locations["method"] == chosen.methods[0]]
        location = next(iter(chosen.fits.values())).columns.location
        return rows.pivot(index=location, columns="window", values=column)[chosen.windows]

    def only(self, windows: Iterable | None = None, methods: Iterable | None = None) -> "Windows":
        """Some of the ``windows`` and ``methods``, at the same reference."""
        windows = _among("window", windows, self.windows)
        methods = _among("method", methods, self.methods)
        keys = [(window, method) for window in windows for method in methods]
        return replace(self, fits={key: self.fits[key] for key in keys if key in self.fits})

    def centred(self) -> "Windows":
        """The fits as the paper reports them, with each window's curves centred over its rows.

        A surface then takes up the covariates' mean effect, so it changes when they do.
        """
        return replace(self, reference={})

    @property
    def windows(self) -> list:
        """The windows, in order."""
        return list(dict.fromkeys(window for window, _ in self.fits))

    @property
    def methods(self) -> list[str]:
        """The methods, in order."""
        return list(dict.fromkeys(method for _, method in self.fits))

    def __repr__(self) -> str:
        return f"<Windows {name_some(map(as_text, self.windows))}, by {name_some(self.methods)}>"


def fit_windows(
    table: Any,
    starts: Iterable | Mapping,
    methods: Mapping[str, Method],
    *,
    time: str,
    length: int,
    reference: Mapping[str, Any] | None = None,
    **running: Any,
) -> Windows:
    """Fit each window of a panel by each method. A warning or an error names its window and method.

    Parameters
    ----------
    table, time
        The whole panel, and its column of times.
    starts
        Each window's first time, which names it; or a dict from names to first times.
    methods
        By name, functions from a window's rows to a ``Fit``.
    length
        A window's number of steps: days in a daily table, weeks in a weekly one.
    reference
        Values of covariates. One that is not given takes the value that is most central in every
        window: the median, if the windows have the same values.
    **running
        The options of ``run_tasks``, such as ``workers`` and ``cache``.
    """
    if not isinstance(methods, Mapping) or not methods or not all(map(callable, methods.values())):
        raise InputError("methods is a dict from names to functions of a window's rows.")
    named = _named_starts(starts)
    tasks = [
        {"window": window, "method": method, "rows": rows, "fit": fit}
        for window, rows in zip(
            named, windows_from(table, time, named.values(), length), strict=True
        )
        for method, fit in methods.items()
    ]
    results = run_tasks(_fit_one, tasks, **{"label": "windows", **running})
    fits = {key: fit for key, fit, _ in results}
    chosen = choose_reference(fits.values(), reference or {})
    for key, fit, notes in results:
        with _named(*key) as unreached:
            check_reach(fit, chosen)
        warned([*notes, *unreached])
    return Windows(fits, chosen)


def describe(fit: Fit) -> dict[str, Any]:
    """One row about a fit; ``tuning_converged`` covers every fit made on the way to it."""
    return {
        "locations": len(fit.locations),
        "cases": fit.locations["observed"].sum(),
        "flagged": fit.locations["flagged"].sum(),
        "dispersion": fit.dispersion,
        "family": fit.family,
        "edf": fit.edf,
        "roughness": fit.roughness,
        "sparsity": fit.sparsity,
        "converged": fit.converged,
        "tuning_converged": not any("converge" in text for text in fit.warnings),
    }


def percentiles(fit: Fit) -> pd.DataFrame:
    """Where the curves are tabulated: ``covariate``, ``percentile`` and ``x``."""
    grid = fit.data[list(fit.smooth)].astype(float).quantile(PERCENTILES / 100)
    grid = grid.set_axis(pd.Index(PERCENTILES, name="percentile"))
    long = grid.melt(var_name="covariate", value_name="x", ignore_index=False).reset_index()
    return long[["covariate", "percentile", "x"]]


def curve_table(fit: Fit, reference: Mapping[str, Any]) -> pd.DataFrame:
    """Every curve at its ``percentiles``, with its bands."""
    grid, origins = percentiles(fit), within_reach(fit, reference)
    curves = [
        fit.curve(str(name), LEVEL, rows["x"], origins.get(str(name))).set_axis(rows.index)
        for name, rows in grid.groupby("covariate", sort=False)
    ]
    if not curves:
        return grid.reindex(columns=[*grid, "estimate", "lower", "upper"])
    return grid.join(pd.concat(curves).drop(columns="x"))


def _location_table(fit: Fit, reference: Mapping[str, Any]) -> pd.DataFrame:
    surface = fit.surface(reference=within_reach(fit, reference))
    estimate, error = surface["estimate"], surface["standard_error"]
    margin = ndtri((1 + LEVEL) / 2) * error
    return fit.locations.assign(
        surface=estimate, standard_error=error, lower=estimate - margin, upper=estimate + margin
    ).rename_axis(fit.columns.location)


def _extent(fit: Fit) -> dict[str, Any]:
    if fit.columns.time is None:  # the method has added up the window's times
        return {"start": None, "times": 1, "seed": fit.settings.seed}
    times = in_order(fit.data[fit.columns.time])
    return {"start": times.min(), "times": times.nunique(), "seed": fit.settings.seed}


def _fit_one(
    window: Any, method: str, rows: pd.DataFrame, fit: Method
) -> tuple[tuple[Any, str], Fit, list[Warning]]:
    with _named(window, method) as notes:
        fitted = fit(rows.copy())
        if not isinstance(fitted, Fit):
            raise InputError(f"A method must return a Fit, not {type(fitted).__name__}.")
    return (window, method), fitted, notes


@contextmanager
def _named(window: Any, method: str) -> Iterator[list[Warning]]:
    """Name the window and method in an error, and in the warnings, which are held in a list.

    So a worker's warnings reach the caller, and a cache keeps them.
    """
    label, notes = f"Window {as_text(window)}, {method}", list[Warning]()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield notes
        except Exception as error:
            if len(error.args) == 1 and isinstance(error.args[0], str):
                error.args = (f"{label}: {error.args[0]}",)
            else:
                error.add_note(label)
            raise
    distinct = dict.fromkeys((one.category, str(one.message)) for one in caught)
    notes += [kind(f"{label}: {text}") for kind, text in distinct]


def _named_starts(starts: Iterable | Mapping) -> Mapping:
    if not pd.api.types.is_list_like(starts):
        raise InputError(f"Give a list of the windows' first times, not {starts!r}.")
    if not isinstance(starts, Mapping):
        given = pd.Series(list(starts))
        if given.duplicated().any():
            raise InputError(f"The start {as_text(given[given.duplicated()].iloc[0])} is repeated.")
        starts = {start: start for start in given.tolist()}
    if not starts:
        raise InputError("Give a list of one or more of the windows' first times.")
    return starts


def _among(kind: str, wanted: Iterable | None, known: Sequence) -> list:
    """Those of ``known`` that are ``wanted``; a date may be given as text."""
    if wanted is None:
        return list(known)
    by_text = {as_text(one): one for one in known}
    texts = [as_text(one) for one in (wanted if pd.api.types.is_list_like(wanted) else [wanted])]
    if unknown := [text for text in texts if text not in by_text]:
        raise InputError(f"There is no {kind} {unknown[0]!r}, only {name_some(by_text, 10)}.")
    return [by_text[text] for text in texts]
