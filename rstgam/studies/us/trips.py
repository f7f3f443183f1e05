"""A user's own trip counts, in place of the mobility substitute."""

import os
import warnings
from typing import TypeAlias

import numpy as np
import pandas as pd

from rstgam.errors import DataWarning, InputError, name_some
from rstgam.studies.us.readers import RECODED

Trips: TypeAlias = pd.DataFrame | str | os.PathLike[str]
COLUMNS = ["fips", "date", "trips"]


def log_trips(trips: Trips, fips: pd.Index) -> pd.DataFrame:
    """The log number of trips, county by day, from a table or CSV file with ``COLUMNS``."""
    table = trips if isinstance(trips, pd.DataFrame) else _read(trips)
    if absent := [column for column in COLUMNS if column not in table]:
        raise InputError(f"The trip counts have no column {name_some(map(repr, absent))}.")
    codes = pd.to_numeric(table["fips"], errors="coerce")
    dates = pd.to_datetime(table["date"], errors="coerce", format="ISO8601")
    counts = pd.to_numeric(table["trips"], errors="coerce").astype(float)
    _refuse(~codes.isin(range(1, 100_000)), "'fips' is not a county code")
    _refuse(dates.isna(), "'date' is not a date such as 2020-03-25")
    _refuse(~(np.isfinite(counts) & (counts > 0)), "'trips' is not a positive number")
    rows = pd.DataFrame(
        {
            "fips": codes.astype(int).astype(str).str.zfill(5).replace(RECODED),
            "date": dates.dt.tz_localize(None).dt.normalize(),
            "value": np.log(counts),
        }
    )
    _refuse(rows.duplicated(["fips", "date"]), "a county and date come a second time")
    wide = rows.pivot(index="fips", columns="date", values="value")
    if len(others := wide.index.difference(fips)):
        message = f"Trip counts outside the study's counties are left out: {name_some(others)}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return wide.reindex(fips)


def _read(path: str | os.PathLike[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read trip counts from {path}: {error}") from error
    return table.set_axis(pd.RangeIndex(2, len(table) + 2, name="line"))


def _refuse(bad: pd.Series, fault: str) -> None:
    if bad.any():
        place = f"{bad.index.name or 'row'} {name_some(bad.index[bad])}"
        raise InputError(f"In the trip counts, {fault}: {place}.")
