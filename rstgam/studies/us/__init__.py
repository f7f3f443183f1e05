"""The studies on US counties: the data, and fits to windows of it.

The submodules ``maps`` and ``charts`` draw for the notebooks, and ``covid_claims`` holds the rules
by which they judge the paper's section 7.
"""

from rstgam.studies.download import DataUnavailable
from rstgam.studies.us.data import COVARIATES, PHASES, CountyData, DataGap
from rstgam.studies.us.fitting import (
    convergence_note,
    county_summary,
    effect_intervals,
    effect_sizes,
)
from rstgam.studies.us.geography import counties
from rstgam.studies.us.loading import FILES, available, load, sources
from rstgam.studies.us.standin import stand_in
from rstgam.studies.us.windows import fit_window, plan_windows

__all__ = [
    "COVARIATES",
    "FILES",
    "PHASES",
    "CountyData",
    "DataGap",
    "DataUnavailable",
    "available",
    "convergence_note",
    "counties",
    "county_summary",
    "effect_intervals",
    "effect_sizes",
    "fit_window",
    "load",
    "plan_windows",
    "sources",
    "stand_in",
]
