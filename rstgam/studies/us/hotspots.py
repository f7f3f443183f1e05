"""Tables from fits with the package's defaults: tested hotspots, and curves with bands."""

from collections.abc import Mapping

import pandas as pd

from rstgam.interface.fit import Fit
from rstgam.studies.us.fitting import curve_table, describe
from rstgam.studies.us.geography import with_names

BACKLOG_SHARE = 0.5


def fit_table(fits: Mapping[str, Fit], fdr: float) -> pd.DataFrame:
    """A row for each window: its fit, the negative binomial size, and the number of hotspots."""
    return pd.DataFrame(
        {"window": window, **describe(fit), "size": fit.size, "hotspots": len(fit.hotspots(fdr))}
        for window, fit in fits.items()
    )


def hotspot_table(fits: Mapping[str, Fit], fdr: float) -> pd.DataFrame:
    """Each window's hotspots by name, ranked; ``backlog`` if most cases came on one day."""
    return _stack({window: _named_hotspots(fit, fdr) for window, fit in fits.items()})


def band_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each window's curves with their 95% simultaneous bands."""
    return _stack({window: curve_table(fit, bands=True) for window, fit in fits.items()})


def _named_hotspots(fit: Fit, fdr: float) -> pd.DataFrame:
    table = with_names(fit.hotspots(fdr)).drop(columns="direction")
    telling = fit.data["date"].nunique() > 2  # of one or two days, one always holds half
    table["onset"] = table["onset"].dt.strftime("%Y-%m-%d")
    return table.assign(backlog=telling & (table["busiest_share"] > BACKLOG_SHARE))


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["window"]).reset_index("window").reset_index(drop=True)
