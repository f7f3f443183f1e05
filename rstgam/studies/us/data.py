"""The county data in memory, and the long table of one window."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rstgam import Mesh
from rstgam.errors import InputError, name_some

DICTIONARY = pd.read_csv(Path(__file__).with_name("dictionary.csv"), index_col="variable")
COVARIATES = list(DICTIONARY.index)
PHASES = {"early": "2020-04-01", "peak": "2020-11-01", "stabilization": "2021-04-01"}
DAY = pd.Timedelta(days=1)
MOBILITY_LAG = 7 * DAY
STAND_IN_NOTICE = (
    "SYNTHETIC DATA: the real county data could not be had, so this run uses a made-up stand-in. "
    "Its results say nothing about COVID-19 or any real county, and do not reproduce the paper."
)


class DataGap(InputError):
    """The data do not cover a window."""


@dataclass(frozen=True, repr=False)
class CountyData:
    """Cases, covariates and mesh for the US studies; ``load`` makes one.

    Attributes
    ----------
    counties : by FIPS code: ``lon``, ``lat``, ``log_population`` and the 12 fixed covariates.
    cumulative : runs of cumulative cases (county by day), oldest first. Each was revised on its
        own, so a difference is only taken within one run.
    mobility : county by day, on the log scale and not yet lagged.
    mesh : the triangulation, in degrees.
    synthetic : True for the stand-in.
    mobility_source : "substitute", "trips" or "synthetic".
    """

    counties: pd.DataFrame
    cumulative: list[pd.DataFrame]
    mobility: pd.DataFrame
    mesh: Mesh
    synthetic: bool
    mobility_source: str

    @property
    def notice(self) -> str | None:
        """What to tell the reader of a result from the stand-in; None for the real data."""
        return STAND_IN_NOTICE if self.synthetic else None

    def __repr__(self) -> str:
        kind = "SYNTHETIC stand-in" if self.synthetic else "Real data"
        return (
            f"{kind}: {len(self.counties):,} counties, {len(self.mesh.triangles)} triangles, "
            f"mobility: {self.mobility_source}"
        )

    def dictionary(self) -> pd.DataFrame:
        """The paper's 14 covariates: group, meaning, unit, and column in the source file."""
        table = DICTIONARY.fillna("derived")
        table.loc["Mobility", "meaning"] += f" ({self.mobility_source})"
        return table

    def label(self, covariate: str) -> str:
        """A covariate's name, meaning and unit, for an axis."""
        entry = self.dictionary().loc[covariate]
        return f"{entry['meaning']}\n{covariate}: {entry['unit']}"

    def window(self, start: str | pd.Timestamp, days: int = 7) -> pd.DataFrame:
        """One row per county and day: ``fips``, ``date``, new ``cases`` and the covariates.

        ``start`` is a date or the name of a phase. Raises ``DataGap`` where the data end.
        """
        dates = window_dates(start, days)
        cumulative = self._run_holding(dates)
        before = cumulative[dates - DAY].to_numpy()
        table = self.counties.loc[self.counties.index.repeat(days)].reset_index()
        table.insert(1, "date", np.tile(dates, len(self.counties)))
        table.insert(2, "cases", (cumulative[dates].to_numpy() - before).ravel())
        return table.assign(
            Mobility=self._mobility_on(dates - MOBILITY_LAG).ravel(),
            AccInfected=np.log1p(before).ravel(),
        )

    def panel(self, starts: Iterable[str], days: int = 7) -> pd.DataFrame:
        """The rows of every ``window`` from these ``starts``, each once, for ``fit_windows``."""
        if not (windows := [self.window(start, days) for start in starts]):
            raise InputError("Give one or more phases or first dates.")
        return pd.concat(windows).drop_duplicates(["fips", "date"]).sort_values(["fips", "date"])

    def _run_holding(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        for run in self.cumulative:
            if run.columns[0] < dates[0] and dates[-1] <= run.columns[-1]:
                return run
        raise DataGap(f"No one file has the daily cases of {_span(dates)}.")

    def _mobility_on(self, dates: pd.DatetimeIndex) -> np.ndarray:
        if not dates.isin(self.mobility.columns).all():
            raise DataGap(f"The mobility data do not cover {_span(dates)}.")
        values = self.mobility[dates]
        blank = values.index[values.isna().any(axis=1)]
        if len(blank):
            raise DataGap(f"Mobility is missing in {_span(dates)} for {name_some(blank)}.")
        return values.to_numpy()


def window_dates(start: str | pd.Timestamp, days: int) -> pd.DatetimeIndex:
    """The ``days`` dates from ``start``, which is a date or the name of a phase."""
    if not isinstance(days, int | np.integer) or days < 1:
        raise InputError(f"A window lasts a whole number of days, at least 1, not {days!r}.")
    try:
        return pd.date_range(PHASES.get(start, start), periods=days, normalize=True)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{start!r} is neither a date nor one of the phases: {', '.join(PHASES)}."
        ) from error


def _span(dates: pd.DatetimeIndex) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
