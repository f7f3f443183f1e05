"""The parts of a fit's predictor, with their uncertainty: curves, slopes, time, the surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.cleaning import cells
from rstgam.errors import InputError, name_some
from rstgam.interface.beyond import beyond_curve, beyond_mesh
from rstgam.interface.estimates import Estimates
from rstgam.interface.time_effect import TimeEffect
from rstgam.tables.bases import term_columns, warn_of_values
from rstgam.tables.mesh import as_points
from rstgam.tables.settings import TIME_EFFECT

POINTWISE = {"pointwise_lower": "lower", "pointwise_upper": "upper"}


class Effects(Estimates):
    """The effects of a ``Fit``."""

    @core.one_thread()
    def curve(
        self,
        name: str,
        level: float = 0.95,
        x: ArrayLike | None = None,
        reference: float | None = None,
    ) -> pd.DataFrame:
        """The paper's alpha_k: a covariate's effect on the predictor, centred over the fitted rows.

        Parameters
        ----------
        name : str
        level : float
            Of the bands.
        x : array (m,), optional
            By default a grid over the fitted range.
        reference : float, optional
            The value at which the curve is 0, in place of the centring.

        Returns
        -------
        DataFrame
            x, estimate, standard_error, lower and upper (a band for the whole curve),
            pointwise_lower and pointwise_upper.
        """
        whole = self.model.bases.curve_term(name).grid()
        grid = whole if x is None else np.atleast_1d(np.asarray(x, dtype=float))
        origin = 0 if reference is None else self._columns_at(name, reference)
        columns, together = (self.model.curve_basis(name, at) - origin for at in (grid, whole))
        beyond = beyond_curve(self.model.bases, self._bands.sandwich, name, grid, reference)
        band = self._bands.band(columns, self.model.parts[name], level, together, beyond)
        band.insert(0, "x", grid)
        return band

    @core.one_thread()
    def contrast(self, name: str, low: Any, high: Any, level: float = 0.95) -> pd.Series:
        """The change in the predictor when a covariate goes from ``low`` to ``high``.

        Parameters
        ----------
        name : str
            A covariate with a curve, a slope or categories.
        low, high
            Two of its values.
        level : float
            Of the interval.

        Returns
        -------
        Series
            estimate, standard_error, lower and upper, on the link's scale. The exponential of the
            estimate and of the limits is a ratio of rates, or of odds.
        """
        change = self._columns_at(name, high) - self._columns_at(name, low)
        beyond: np.ndarray | float = 0.0
        if name in self.smooth:
            beyond = beyond_curve(
                self.model.bases, self._bands.sandwich, name, np.array([float(high)]), low
            )
        band = self._bands.band(change, self.model.parts[name], level, beyond=beyond).iloc[0]
        return band[["estimate", "standard_error", *POINTWISE]].rename(POINTWISE).rename(name)

    @core.one_thread()
    def time_effect(self, level: float = 0.95) -> pd.DataFrame:
        """The effect of each fitted time that all locations share, centred over the fitted rows.

        Parameters
        ----------
        level : float
            Of the bands.

        Returns
        -------
        DataFrame by time
            With the columns of ``curve``, but for x.
        """
        timeline = self._smooths.timeline
        if timeline is None:
            raise InputError(
                "This fit has no effect of time: it is of the paper's model, it has a single time, "
                "or its covariates already tell all the times apart."
            )
        band = self._bands.band(timeline.basis, self._smooths.timed, level, timeline.basis)
        return band.set_axis(pd.Index(timeline.times))

    @core.one_thread()
    def linear_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Slopes, and categories against the first: estimate, standard_error, lower, upper.

        Parameters
        ----------
        level : float
            Of the intervals.
        """
        names = ["estimate", "standard_error", *POINTWISE]
        tables = [
            self._bands.band(np.diag(1 / np.array(term.scale)), self.model.parts[term.name], level)[
                names
            ].set_axis(term.labels())
            for term in self.model.bases.terms
            if term.kind != "curve"
        ]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=names, dtype=float)
        return table.rename(columns=POINTWISE).rename_axis("term")

    @core.one_thread()
    def surface(
        self, points: ArrayLike | None = None, reference: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """The paper's beta: its estimate and standard_error.

        Parameters
        ----------
        points : array (m, 2), optional
            By default the locations.
        reference : dict, optional
            Values of covariates, whose effects there are added. The surface alone takes up the
            covariates' mean effect over the fitted rows, so two fits compare only at one reference.
        """
        splines = self.model.bases.splines(points)
        index = self.model.locations if points is None else None
        if reference:
            row = np.zeros(len(self.coefficients))
            for name, value in reference.items():
                row[self.model.parts[name]] = self._columns_at(name, value)[0]
            splines = splines.beside(np.tile(row[splines.width :], (len(splines.dense), 1)))
        estimate = splines @ self.coefficients[: splines.width]
        error = self._bands.sandwich.surface_error(splines)
        if points is not None:
            beyond = beyond_mesh(
                self.model.bases, self._bands.sandwich, as_points(points, "points")
            )
            error = np.hypot(error, np.sqrt(beyond))
        return pd.DataFrame({"estimate": estimate, "standard_error": error}, index)

    def effects(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each covariate's part of the predictor, by row.

        If the fit has an effect of time and the table has the times, ``time_effect`` comes last.

        Parameters
        ----------
        table : DataFrame, optional
            By default the fitted rows.
        """
        parts = self.model.parts
        table = self.data if table is None else cells.plain(table, self.columns.used)
        cells.require_columns(table, parts)
        effects = {}
        for term in self.model.bases.terms:
            warn_of_values(term, table[term.name])
            effects[term.name] = term.effect(table[term.name], self.coefficients[parts[term.name]])
        if self._smooths.timeline is not None and self.columns.time in table:
            effects[TIME_EFFECT] = TimeEffect.of(self, table).effect
        return pd.DataFrame(effects, index=table.index)

    def _columns_at(self, name: str, value: Any) -> np.ndarray:
        """A covariate's columns (1, k) at one value."""
        terms = {term.name: term for term in self.model.bases.terms}
        if name not in terms:
            raise InputError(
                f"{name!r} is not in the fit. Its covariates are: {name_some(terms, 20) or 'none'}."
            )
        if np.ndim(value) or pd.isna(value):
            raise InputError(f"Give one value of {name!r}, not {value!r}.")
        return term_columns(terms[name], pd.Series([value], name=name))
