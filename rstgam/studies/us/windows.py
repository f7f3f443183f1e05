"""Fit windows of the COVID data, and gather the fits into long tables."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from rstgam import Fit, Mesh
from rstgam.errors import InputError, name_some
from rstgam.studies.scoring import TABULATED
from rstgam.studies.seeds import seed_for
from rstgam.studies.tasks import run_tasks
from rstgam.studies.us.data import CountyData, DataGap, window_dates
from rstgam.studies.us.fitting import METHODS, curve_table, describe, fit_counties

Method = Callable[[pd.DataFrame, Mesh], Fit]


@dataclass(frozen=True)
class Windows:
    """Tables of several fits, each with the columns ``window`` and ``method`` first.

    ``summary`` has a row a fit, ``counties`` a row a county, and ``curves`` a row a percentile.
    """

    summary: pd.DataFrame
    counties: pd.DataFrame
    curves: pd.DataFrame

    def by_county(self, column: str, method: str = "RST-GAM") -> pd.DataFrame:
        """One column of ``Fit.locations``, county by window."""
        rows = self.counties[self.counties["method"] == method]
        return rows.pivot(index="fips", columns="window", values=column)[rows["window"].unique()]


def fit_window(
    table: pd.DataFrame, mesh: Mesh, method: str = "RST-GAM", repeat: int = 0, **options: Any
) -> Fit:
    """Fit ``data.window(...)`` by a method in ``METHODS``, seeded by first date and ``repeat``.

    ``options`` for ``rstgam.fit`` replace the method's own.
    """
    if method not in METHODS:
        raise InputError(f"The method {method!r} is none of {name_some(map(repr, METHODS))}.")
    seed = seed_for("covid", f"{table['date'].min():%Y-%m-%d}") + repeat
    settings: dict[str, Any] = {"seed": seed, **METHODS[method], **options}
    return fit_counties(table, mesh, **settings)


def fit_windows(
    data: CountyData,
    windows: Sequence[str],
    methods: Sequence[str] | Mapping[str, Method] = ("RST-GAM",),
    days: int = 7,
    **running: Any,
) -> Windows:
    """Fit each window (a phase or a first date) by each method; ``running`` goes to run_tasks.

    ``methods`` are names in ``METHODS``, or a dict of your own ``method(table, mesh) -> Fit``.
    Overdispersion and convergence are columns of the summary, in place of warnings.
    """
    if isinstance(windows, str) or not len(windows):
        raise InputError(f"Give a list of one or more phases or first dates, not {windows!r}.")
    if not isinstance(methods, Mapping):
        methods = {name: partial(fit_window, method=name) for name in methods}
    tables = {str(window): data.window(window, days) for window in windows}
    tasks = [
        {"window": window, "table": table, "mesh": data.mesh, "name": name, "method": method}
        for window, table in tables.items()
        for name, method in methods.items()
    ]
    results = run_tasks(_tabulate, tasks, label="windows", **running)
    summary, counties, curves = (
        pd.concat(part, ignore_index=True) for part in zip(*results, strict=True)
    )
    return Windows(summary.assign(mobility=data.mobility_source), counties, curves)


def plan_windows(
    data: CountyData, first: str, last: str, step: int = 7, days: int = 7
) -> pd.DataFrame:
    """The windows that start every ``step`` days from ``first`` until ``last``.

    The column ``gap`` is empty, or says why the data do not cover that ``window``.
    """
    if not isinstance(step, int) or step < 1:
        raise InputError(f"The step is a whole number of days, at least 1, not {step!r}.")
    starts = pd.date_range(window_dates(first, 1)[0], window_dates(last, 1)[0])[::step]
    if starts.empty:
        raise InputError(f"The last start, {last}, comes before the first, {first}.")
    gaps = [_gap(data, start, days) for start in starts]
    if all(gaps):
        raise DataGap(f"The data cover none of these windows. {gaps[0]}")
    return pd.DataFrame({"window": starts.strftime("%Y-%m-%d"), "gap": gaps})


def _gap(data: CountyData, start: pd.Timestamp, days: int) -> str:
    try:
        data.window(start, days)
    except DataGap as gap:
        return str(gap)
    return ""


def _tabulate(
    window: str, table: pd.DataFrame, mesh: Mesh, name: str, method: Method
) -> list[pd.DataFrame]:
    with warnings.catch_warnings(action="ignore", category=TABULATED):
        fitted = method(table, mesh)
    dates = {"start": f"{table['date'].min():%Y-%m-%d}", "days": table["date"].nunique()}
    tables = [
        pd.DataFrame([dates | {"seed": fitted.settings.seed} | describe(fitted)]),
        fitted.locations.rename_axis("fips").reset_index(),
        curve_table(fitted),
    ]
    labels = {"window": window, "method": name}
    return [part.assign(**labels)[[*labels, *part]] for part in tables]
