"""Choose between the real data and the stand-in."""

from dataclasses import replace
from pathlib import Path

from rstgam.studies.download import PinnedFiles
from rstgam.studies.us.data import STAND_IN_NOTICE, CountyData
from rstgam.studies.us.readers import read_county_data
from rstgam.studies.us.standin import stand_in
from rstgam.studies.us.trips import Trips, log_trips

FILES = PinnedFiles("US county data", Path(__file__).with_name("sources.csv"))
sources, available = FILES.sources, FILES.available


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
