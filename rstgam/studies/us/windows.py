"""Plan and fit windows of the COVID data."""

from typing import Any

import pandas as pd

from rstgam import Fit, Mesh
from rstgam.core.procedure import ROUGHNESS_GRID
from rstgam.errors import InputError, name_some
from rstgam.studies.seeds import seed_for
from rstgam.studies.us.data import CountyData, DataGap, window_dates
from rstgam.studies.us.fitting import METHODS, fit_counties


def fit_window(
    table: pd.DataFrame, mesh: Mesh, method: str = "RST-GAM", repeat: int = 0, **options: Any
) -> Fit:
    """Fit ``data.window(...)`` by a method in ``METHODS``, seeded by first date and ``repeat``.

    ``options`` for ``rstgam.fit`` replace the method's own. The methods have notebook 04's tuning
    and grids: the roughnesses are 0.1 to 30, and are not scaled with the map.
    """
    if method not in METHODS:
        raise InputError(f"The method {method!r} is none of {name_some(map(repr, METHODS))}.")
    seed = seed_for("covid", f"{table['date'].min():%Y-%m-%d}") + repeat
    settings: dict[str, Any] = {"seed": seed, **METHODS[method], **options}
    if settings["tuning"] != "auto":
        settings.setdefault("roughness", ROUGHNESS_GRID)
    return fit_counties(table, mesh, **settings)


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
