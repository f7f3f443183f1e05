"""What a fit says of counts: predictions, intervals, residuals and simulated draws."""

import numpy as np
import pandas as pd

from rstgam import core
from rstgam.cleaning import cells
from rstgam.errors import name_some
from rstgam.interface import diagnostics
from rstgam.interface.beyond import beyond_data
from rstgam.interface.estimates import Estimates
from rstgam.interface.intervals import NewRows, Predictive
from rstgam.interface.time_effect import TimeEffect
from rstgam.tables.bases import warn_of
from rstgam.tables.settings import check_level, check_whole


class Predictions(Estimates):
    """The predictions of a ``Fit``."""

    def predict(self, table: pd.DataFrame, slack: bool = False) -> pd.Series:
        """Expected counts at the table's exposure.

        Beyond its fitted range a curve keeps its end value, and outside the mesh the surface takes
        its value at the nearest point; both warn. A missing covariate or exposure gives NaN.
        At a new time the trend goes on straight, with that weekday's effect and no shock.

        Parameters
        ----------
        table : DataFrame
            With the coordinates, the covariates and the exposure. Without the time's column,
            every row is at an average time.
        slack : bool
            Add the slack of each location that the fit knows.
        """
        table = cells.frame(table)
        design, exposure = self.model.bases.rows_of(table)
        eta = design @ self.coefficients + TimeEffect.of(self, table).effect
        if slack:
            cells.require_columns(table, [self.columns.location])
            place = self.model.bases.places_of(table)
            self._warn_of_unknown(table, place, "got no slack")
            eta += np.append(self.slack, 0)[place]
        return pd.Series(self.model.family.mean(eta, exposure), table.index, name="expected")

    @core.one_thread()
    def predict_interval(self, table: pd.DataFrame, level: float = 0.9) -> pd.DataFrame:
        """Where new counts should fall, given their noise and the error in the fit.

        A location that the fit knows keeps its own level. The interval widens with the distance
        from the data: in a covariate, on the map and, if the fit has an effect of time, in time.

        Parameters
        ----------
        table : DataFrame
            As for ``predict``. Without the location's column, every row is at a new place.
            With it, a location that the fit does not know is named in a warning.
        level : float
            The share of counts to hold.

        Returns
        -------
        DataFrame
            expected, which is what ``predict`` gives; the whole numbers lower and upper, which
            belong to the interval; and forecast, the mean at the place's own level, around which
            the interval lies. At a new place the forecast is the expected count.
        """
        table = cells.frame(table)
        place = self.model.bases.places_of(table)
        design, exposure = self.model.bases.rows_of(table)
        if self.columns.location in table:
            self._warn_of_unknown(table, place, "got the interval of a new place")
        rows = NewRows(
            design,
            exposure,
            place,
            TimeEffect.of(self, table),
            beyond_data(self.model.bases, self._bands.sandwich, table),
        )
        limits = Predictive(self).interval(rows, check_level(level))
        return pd.DataFrame(limits, table.index)

    def residuals(self, seed: int = 0) -> pd.DataFrame:
        """By fitted row: location, time, count, fitted (with slack), and the quantile residual.

        Parameters
        ----------
        seed : int
            Of the residuals' randomization.
        """
        return pd.DataFrame(
            {
                "location": self.model.locations[self.model.location_of_row],
                "time": self.model.bases.panel.periods[self.model.bases.panel.times],
                "count": self.model.counts.astype(np.int64),
                "fitted": self.fitted,
                "residual": diagnostics.quantile_residuals(self.model, self.fitted, seed),
            },
            index=self.data.index,
        )

    def simulate(self, seed: int = 0) -> pd.DataFrame:
        """The fitted rows with synthetic counts, drawn from the family around ``fitted``.

        The covariates stay as they are, even those that were made from earlier counts.

        Parameters
        ----------
        seed : int
        """
        random = np.random.default_rng(check_whole("seed", seed))
        counts = self.model.family.draw(self.fitted, self.model.exposure, random)
        names = filter(None, (self.columns.count, self.columns.upper))
        return self.data.assign(**dict.fromkeys(names, counts))

    def _warn_of_unknown(self, table: pd.DataFrame, place: np.ndarray, outcome: str) -> None:
        names = name_some(table.loc[place < 0, self.columns.location].unique())
        warn_of(table.index, place < 0, f"The location was not in the fit ({names})", outcome)
