"""The studies on US counties: data, fits, figures and the paper's claims."""

from rstgam.studies.us.data import COVARIATES, PHASES, CountyData, DataGap
from rstgam.studies.us.download import DataUnavailable, available, sources
from rstgam.studies.us.geography import counties
from rstgam.studies.us.loading import load
from rstgam.studies.us.standin import stand_in

__all__ = [
    "COVARIATES",
    "PHASES",
    "CountyData",
    "DataGap",
    "DataUnavailable",
    "available",
    "counties",
    "load",
    "sources",
    "stand_in",
]
