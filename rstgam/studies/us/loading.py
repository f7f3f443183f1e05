"""Choose between the real data and the stand-in, and mark what is made from the stand-in."""

import os
from dataclasses import replace
from pathlib import Path

from rstgam.studies.download import PinnedFiles
from rstgam.studies.output import Output
from rstgam.studies.us.data import CountyData
from rstgam.studies.us.readers import read_county_data
from rstgam.studies.us.standin import stand_in
from rstgam.studies.us.trips import Trips, log_trips

FILES = PinnedFiles("US county data", Path(__file__).with_name("sources.csv"))
sources, available = FILES.sources, FILES.available
STAND_IN_NOTICE = (
    "SYNTHETIC DATA: the real county data could not be had, so this run uses a made-up stand-in. "
    "Its results say nothing about COVID-19 or any real county, and do not reproduce the paper."
)


def load(trips: Trips | None = None, *, allow_stand_in: bool = False) -> CountyData:
    """Read the US county data, downloading the files that are not on this machine.

    Parameters
    ----------
    trips : DataFrame or path of a CSV file, with the columns ``fips``, ``date`` and ``trips``
        Daily trip counts. Their log replaces the mobility substitute.
    allow_stand_in : bool
        If a file can't be had, say so and return synthetic data, rather than raise
        ``DataUnavailable``.
    """
    files = FILES.fetch_all(STAND_IN_NOTICE if allow_stand_in else None)
    data = read_county_data(files) if files else stand_in()
    if trips is None:
        return data
    return replace(data, mobility=log_trips(trips, data.counties.index), mobility_source="trips")


class CountyOutput(Output):
    """An ``Output`` that marks the folder, each table and each figure if ``data`` is synthetic."""

    def __init__(self, folder: str | os.PathLike[str], data: CountyData) -> None:
        super().__init__(folder, STAND_IN_NOTICE if data.synthetic else None)
