"""A user's own trip counts, in place of the mobility substitute."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from rstgam.cleaning.cells import refuse, require_columns
from rstgam.errors import name_some
from rstgam.io.files import FilePath, note
from rstgam.io.tables import read_table
from rstgam.studies.us.readers import RECODED

Trips: TypeAlias = pd.DataFrame | FilePath


def log_trips(trips: Trips, fips: pd.Index) -> pd.DataFrame:
    """The log number of trips, county by day, from a table or file of fips, date and trips."""
    table = trips if isinstance(trips, pd.DataFrame) else read_table(trips, categorical=["date"])
    require_columns(table, ["fips", "date", "trips"])
    codes = pd.to_numeric(table["fips"], errors="coerce")
    dates = pd.to_datetime(table["date"], errors="coerce", format="ISO8601")
    counts = pd.to_numeric(table["trips"], errors="coerce").astype(float)
    refuse(table["fips"], ~codes.isin(range(1, 100_000)).to_numpy(), "is not a county code")
    refuse(table["date"], dates.isna().to_numpy(), "is not a date such as 2020-03-25")
    refuse(table["trips"], ~counts.between(0, np.inf, "neither").to_numpy(), "is not above 0")
    rows = pd.DataFrame(
        {
            "fips": codes.astype(int).astype(str).str.zfill(5).replace(RECODED),
            "date": dates.dt.tz_localize(None).dt.normalize(),
            "value": np.log(counts),
        }
    )
    repeated = rows.duplicated(["fips", "date"]).to_numpy()
    refuse(table["fips"], repeated, "has a county a second time on one date")
    wide = rows.pivot(index="fips", columns="date", values="value")
    if len(others := wide.index.difference(fips)):
        note(f"Trip counts outside the study's counties are left out: {name_some(others)}.")
    return wide.reindex(fips)
