"""The fitted model, and what can be asked of it."""

import os
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam.cleaning.identifiers import positions
from rstgam.errors import InputError, name_some
from rstgam.hotspots.hotspots import ranked
from rstgam.hotspots.screener import Screener
from rstgam.interface import storage, summary
from rstgam.interface.bands import Sandwich
from rstgam.interface.residuals import quantile_residuals
from rstgam.paper import fit as paper
from rstgam.solvers import Problem, Solution
from rstgam.tables.bases import Bases
from rstgam.threads import one_thread


class Fit(paper.Fit):
    """A fitted RST-GAM, from ``rstgam.fit``, ``Model.solve`` or ``rstgam.load``.

    Attributes
    ----------
    locations : DataFrame by location: the coordinates, observed, expected (without slack),
        surface, slack, weight, and flagged (the paper's rule: a non-zero slack)
    roughness, sparsity : the penalties
    family, size : the likelihood's name, and the negative binomial's size (else infinite)
    loglik, edf, dispersion : the log-likelihood, the effective degrees of freedom, and Pearson's
        statistic over the rows less edf
    objective, kkt, converged : the minimum, the optimality violation, and whether it is small
    path, history : DataFrames of the penalties tried, and of the last solve's steps
    model, coefficients, fitted : the ``Model``, the estimates in its bases, and each row's mean
    mesh, data, smooth : the mesh, the rows used, and the covariates that have a curve
    past : the rows of ``history=`` that the tests use, or None
    columns, settings, warnings : what was asked for, and the text of every warning
    """

    def __init__(
        self, model: Bases, problem: Problem, solution: Solution, screener: Screener
    ) -> None:
        super().__init__(model, problem, solution)
        self.screener = screener
        self.past = None if screener.past is None else screener.past.panel.data

    @one_thread()
    def hotspots(self, fdr: float = 0.05) -> pd.DataFrame:
        """The locations that stand out at the false discovery rate ``fdr``, ranked.

        They are above their surroundings or, given a history, have risen above their own past
        by more than their surroundings have. The test allows for overdispersion and depends on
        neither the seed nor the penalties. ``fdr=1`` lists every location.

        The columns are observed and expected (the window's totals), ratio with its 95% limits
        ratio_lower and ratio_upper, p_value, q_value, busiest_share (of the total, on the busiest
        time: near 1 for a backlog), direction ("high", or "low" with ``slack="both"``), onset (the
        likeliest first time of the excess) and ratio_since_onset.
        """
        return ranked(self.screener.tests, _checked(fdr))

    @one_thread()
    def clusters(self, fdr: float = 0.05) -> pd.DataFrame:
        """The groups of 3 to 20 neighbours that stand out together, ranked and not overlapping.

        The columns are locations (a list, the centre first), observed, expected, ratio, p_value
        and q_value. ``fdr=1`` lists every group that is at all high.
        """
        table = self.screener.clusters
        found = table[table["q_value"] <= _checked(fdr)]
        return found.assign(locations=found["locations"].map(list))

    @one_thread()
    def time_course(self, locations: ArrayLike | None = None) -> pd.DataFrame:
        """The counts of some ``locations``, or of all, beside what ``hotspots`` expected.

        The columns are location, time, observed, expected, and past (True in the history).
        """
        table = self.screener.detector.time_course
        if locations is None:
            return table.copy()
        wanted = pd.Series(locations if pd.api.types.is_list_like(locations) else [locations])
        place = positions(wanted, self.model.locations)
        if (place < 0).any():
            raise InputError(f"The fit has no location {name_some(wanted[place < 0])}.")
        return table[table["location"].isin(self.model.locations[place])].reset_index(drop=True)

    @one_thread()
    def curve(self, name: str, level: float = 0.95, x: ArrayLike | None = None) -> pd.DataFrame:
        """A covariate's effect on the predictor, centred over the fitted rows.

        The columns are x, estimate, standard_error, lower and upper (a band for the whole curve),
        pointwise_lower and pointwise_upper. ``x`` defaults to a grid over the fitted range.
        """
        whole = self.model.curve_term(name).grid()
        grid = whole if x is None else np.atleast_1d(np.asarray(x, dtype=float))
        columns, together = (self.model.curve_basis(name, values) for values in (grid, whole))
        band = self._sandwich.band(columns, self.model.parts[name], level, together=together)
        band.insert(0, "x", grid)
        return band

    @one_thread()
    def linear_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Slopes, and categories against the first: estimate, standard_error, lower, upper."""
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

    @one_thread()
    def surface(self, points: ArrayLike | None = None) -> pd.DataFrame:
        """The surface's estimate and standard_error, at the locations or at ``points`` (m, 2)."""
        values = self.model.polynomials(points)
        index = self.model.locations if points is None else pd.RangeIndex(values.shape[0])
        error = self._sandwich.surface_error(values)
        return pd.DataFrame({"estimate": values @ self._nodes, "standard_error": error}, index)

    def residuals(self, seed: int = 0) -> pd.DataFrame:
        """By fitted row: location, count, fitted (with slack), and the quantile residual."""
        model = self.model
        return pd.DataFrame(
            {
                "location": model.locations.repeat(model.design.repeats),
                "count": model.counts.astype(np.int64),
                "fitted": self.fitted,
                "residual": quantile_residuals(self.likelihood, model.panel, self.fitted, seed),
            },
            index=self.data.index,
        )

    def summary(self) -> str:
        """The data, the model, the choices made and the warnings, as text."""
        return summary.as_text(summary.facts(self, self.screener))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows it used, to a file that ``rstgam.load`` opens."""
        storage.save(self, self.screener, path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary.as_html(summary.facts(self, self.screener))

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self.problem, self.solution.point)


def _checked(fdr: float) -> float:
    if not 0 < fdr <= 1:
        raise InputError(f"fdr must be above 0 and at most 1, not {fdr}.")
    return fdr
