"""The studies on US counties: the data, and fits to windows of it.

The submodules ``planted``, ``hotspots``, ``maps``, ``multiples`` and ``charts`` serve the
notebooks.
"""

from rstgam.studies.download import DataUnavailable
from rstgam.studies.us.covid_claims import findings_under_bands
from rstgam.studies.us.data import COVARIATES, PHASES, CountyData, DataGap
from rstgam.studies.us.fitting import convergence_note, effect_sizes
from rstgam.studies.us.geography import counties
from rstgam.studies.us.loading import FILES, available, load, sources
from rstgam.studies.us.phases import phase_table, seed_table
from rstgam.studies.us.standin import stand_in
from rstgam.studies.us.windows import fit_window, fit_windows, plan_windows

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
    "effect_sizes",
    "findings_under_bands",
    "fit_window",
    "fit_windows",
    "load",
    "phase_table",
    "plan_windows",
    "seed_table",
    "sources",
    "stand_in",
]
