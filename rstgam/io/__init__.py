"""Read counts, covariates and polygons from the files that people have, and write results."""

from rstgam.io.areas import centroids, read_areas, read_boundary
from rstgam.io.counts import read_counts
from rstgam.io.lags import lagged, total_before
from rstgam.io.output import write_csv
from rstgam.io.satscan import read_satscan
from rstgam.io.tables import read_table
from rstgam.io.windows import history, moving_windows, window

__all__ = [
    "centroids",
    "history",
    "lagged",
    "moving_windows",
    "read_areas",
    "read_boundary",
    "read_counts",
    "read_satscan",
    "read_table",
    "total_before",
    "window",
    "write_csv",
]
