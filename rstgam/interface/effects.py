"""The parts of a fit's predictor, with their uncertainty: curves, slopes and the surface."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.cleaning import cells
from rstgam.interface.estimates import Estimates
from rstgam.tables.bases import term_columns


class Effects(Estimates):
    """The effects of a ``Fit``."""

    @core.one_thread()
    def curve(self, name: str, level: float = 0.95, x: ArrayLike | None = None) -> pd.DataFrame:
        """The paper's alpha_k: a covariate's effect on the predictor, centred over the fitted rows.

        Parameters
        ----------
        name : str
        level : float
            Of the bands.
        x : array (m,), optional
            By default a grid over the fitted range.

        Returns
        -------
        DataFrame
            x, estimate, standard_error, lower and upper (a band for the whole curve),
            pointwise_lower and pointwise_upper.
        """
        whole = self.model.curve_term(name).grid()
        grid = whole if x is None else np.atleast_1d(np.asarray(x, dtype=float))
        columns, together = (self.model.curve_basis(name, values) for values in (grid, whole))
        band = self._sandwich.band(columns, self.model.parts[name], level, together=together)
        band.insert(0, "x", grid)
        return band

    @core.one_thread()
    def linear_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Slopes, and categories against the first: estimate, standard_error, lower, upper.

        Parameters
        ----------
        level : float
            Of the intervals.
        """
        names = ["estimate", "standard_error", "pointwise_lower", "pointwise_upper"]
        tables = [
            self._sandwich.band(
                np.diag(1 / np.array(term.scale)), self.model.parts[term.name], level
            )[names].set_axis(term.labels())
            for term in self.model.terms
            if term.kind != "curve"
        ]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=names, dtype=float)
        return table.rename(columns=lambda name: name.removeprefix("pointwise_")).rename_axis(
            "term"
        )

    @core.one_thread()
    def surface(self, points: ArrayLike | None = None) -> pd.DataFrame:
        """The paper's beta: its estimate and standard_error.

        Parameters
        ----------
        points : array (m, 2), optional
            By default the locations.
        """
        splines, index = (
            self.model.splines(points),
            self.model.locations if points is None else None,
        )
        error = self._sandwich.surface_error(splines)
        return pd.DataFrame({"estimate": splines @ self._surface, "standard_error": error}, index)

    def effects(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each covariate's part of the predictor, by row.

        Parameters
        ----------
        table : DataFrame, optional
            By default the fitted rows.
        """
        parts = self.model.parts
        table = self.data if table is None else cells.plain(table, parts)
        cells.require_columns(table, parts)
        effects = {
            term.name: term_columns(term, table[term.name]) @ self.coefficients[parts[term.name]]
            for term in self.model.terms
        }
        return pd.DataFrame(effects, index=table.index)
