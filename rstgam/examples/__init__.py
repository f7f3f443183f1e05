"""Sudden infant deaths in North Carolina's 100 counties: the paths of the example's files.

The counts are from Cressie (1993), by way of libpysal. README.md, beside them, has the columns,
the credit and the terms.
"""

from pathlib import Path

SIDS = Path(__file__).with_name("sids.csv")
SIDS_COUNTIES = SIDS.with_name("sids_counties.geojson")

__all__ = ["SIDS", "SIDS_COUNTIES"]
