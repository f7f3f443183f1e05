"""The fitted model, and what can be asked of it."""

import os
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import summary
from rstgam.errors import InputError, name_some
from rstgam.inference.bands import Sandwich
from rstgam.inference.residuals import quantile_residuals
from rstgam.model import cells
from rstgam.model.design import Design
from rstgam.model.geography import Geography
from rstgam.model.panel import Panel, read_exposure, read_points
from rstgam.model.prediction import polynomials_at, slack_at, term_columns
from rstgam.model.terms import Term, blocks
from rstgam.screening.baseline import fit_baseline
from rstgam.screening.hotspots import ranked, screen
from rstgam.settings import Columns, Settings
from rstgam.solvers import Problem
from rstgam.splines.mesh import as_points
from rstgam.threads import one_thread
from rstgam.tuning.procedure import Estimate


class Fit:
    """A fitted RST-GAM, from ``rstgam.fit`` or ``rstgam.load``.

    Attributes
    ----------
    locations : DataFrame by location: the coordinates, observed, expected (without slack),
        surface, slack, weight, and flagged (the paper's rule: a non-zero slack)
    roughness, sparsity : the chosen penalties
    family, size : "poisson" or "negbin", and the latter's size (infinite for Poisson)
    edf, dispersion : effective degrees of freedom; Pearson's statistic over the rows less edf
    objective, kkt, converged : the minimum, the optimality violation, and whether it is small
    path, history : DataFrames of the penalties tried, and of the last solve's steps
    mesh, data, smooth : the mesh, the rows used, and the covariates that have a curve
    columns, settings, warnings : what was asked for, and the text of every warning
    """

    def __init__(
        self,
        columns: Columns,
        settings: Settings,
        panel: Panel,
        geography: Geography,
        terms: list[Term],
        design: Design,
        estimate: Estimate,
        tests: pd.DataFrame | None,
        warnings: list[str],
    ) -> None:
        self._panel, self._geography, self._design = panel, geography, design
        self._terms, self._estimate, self._tests = terms, estimate, tests
        self._parts = blocks(terms, design.space.dimension)
        self.columns, self.settings, self.warnings = columns, settings, warnings
        self.mesh, self.data = geography.mesh, panel.data
        self.smooth = tuple(term.name for term in terms if term.kind == "curve")
        self.family, self.size = estimate.family.name, estimate.family.size
        self.roughness, self.sparsity = estimate.roughness, estimate.sparsity
        self.edf, self.dispersion = estimate.edf, estimate.dispersion
        self.objective, self.kkt, self.converged = (
            estimate.objective,
            estimate.kkt,
            estimate.converged,
        )
        self.path, self.history = estimate.path, estimate.history
        self.locations = pd.DataFrame(
            {
                **dict(zip(columns.coords, panel.points.T, strict=True)),
                "observed": design.totals(panel.counts).astype(np.int64),
                "expected": design.totals(np.exp(design.predictor(estimate.coefficients))),
                "surface": design.surface(estimate.coefficients),
                "slack": estimate.slack,
                "weight": estimate.weights,
                "flagged": estimate.slack != 0,
            },
            index=panel.locations,
        )

    @one_thread()
    def hotspots(self, fdr: float = 0.05) -> pd.DataFrame:
        """The locations whose totals stand out at the false discovery rate ``fdr``, ranked.

        The test allows for overdispersion and depends on neither the seed nor the family.
        ``fdr=1`` lists every location. The columns are observed, expected (from the other
        locations), ratio with its 95% limits ratio_lower and ratio_upper, p_value, q_value,
        busiest_share (of the total, on the busiest time: near 1 for a backlog) and direction
        ("high", or "low" with ``slack="both"``).
        """
        if not 0 < fdr <= 1:
            raise InputError(f"fdr must be above 0 and at most 1, not {fdr}.")
        return ranked(self._screened(), fdr)

    @one_thread()
    def curve(self, name: str, level: float = 0.95, x: ArrayLike | None = None) -> pd.DataFrame:
        """A covariate's effect on the log mean, centred over the fitted rows.

        The columns are x, estimate, standard_error, lower and upper (a band for the whole curve),
        pointwise_lower and pointwise_upper. ``x`` defaults to a grid over the fitted range.
        """
        if name not in self.smooth:
            raise InputError(
                f"{name!r} has no curve. The curves are: {name_some(self.smooth, 20) or 'none'}."
            )
        term = next(term for term in self._terms if term.name == name)
        grid = term.grid() if x is None else np.atleast_1d(np.asarray(x, dtype=float))
        whole = term.columns(pd.Series(term.grid()))
        columns = term_columns(term, pd.Series(grid, name=name))
        band = self._sandwich.band(columns, self._parts[name], level, together=whole)
        band.insert(0, "x", grid)
        return band

    @one_thread()
    def linear_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Slopes, and categories against the first: estimate, standard_error, lower, upper."""
        names = ["estimate", "standard_error", "pointwise_lower", "pointwise_upper"]
        tables = [
            self._sandwich.band(np.diag(1 / np.array(term.scale)), self._parts[term.name], level)[
                names
            ].set_axis(term.labels())
            for term in self._terms
            if term.kind != "curve"
        ]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=names, dtype=float)
        return table.rename(columns=lambda name: name.removeprefix("pointwise_")).rename_axis(
            "term"
        )

    @one_thread()
    def surface(self, points: ArrayLike | None = None) -> pd.DataFrame:
        """The surface's estimate and standard_error, at the locations or at ``points`` (m, 2)."""
        if points is None:
            index, values = self._panel.locations, self._design.polynomials
        else:
            checked = as_points(points, "points")
            index = pd.RangeIndex(len(checked))
            values = polynomials_at(self._geography, checked, index)
        error = self._sandwich.surface_error(values)
        return pd.DataFrame({"estimate": values @ self._nodes, "standard_error": error}, index)

    def effects(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each covariate's part of the log mean, in the fitted rows or in those of ``table``."""
        table = self.data if table is None else table
        cells.require_columns(table, self._parts)
        effects = {
            term.name: term_columns(term, table[term.name])
            @ self._estimate.coefficients[self._parts[term.name]]
            for term in self._terms
        }
        return pd.DataFrame(effects, index=table.index)

    def predict(self, table: pd.DataFrame, slack: bool = False) -> pd.Series:
        """Expected counts for the rows of ``table``, at their exposure.

        ``slack=True`` adds the slack of each location that the fit knows. Beyond its fitted range
        a curve keeps its end value, and outside the mesh the surface takes its value at the
        nearest point; both warn. A missing covariate or exposure gives NaN.
        """
        columns = self.columns
        needed = [*columns.coords, columns.exposure, columns.location if slack else None]
        cells.require_columns(table, filter(None, needed))
        values = polynomials_at(self._geography, read_points(table, columns), table.index)
        log_mean = values @ self._nodes + self.effects(table).to_numpy(dtype=float).sum(axis=1)
        if slack:
            log_mean += slack_at(self.locations["slack"], table[columns.location])
        return pd.Series(
            np.exp(log_mean) * read_exposure(table, columns), table.index, name="expected"
        )

    def residuals(self, seed: int = 0) -> pd.DataFrame:
        """By fitted row: location, count, fitted (with slack), and the quantile residual."""
        design, found, counts = self._design, self._estimate, self._panel.counts
        mean = np.exp(design.predictor(found.coefficients) + design.spread(found.slack))
        residual = quantile_residuals(found.family, counts, mean, seed)
        location = self._panel.locations.repeat(design.repeats)
        return pd.DataFrame(
            {
                "location": location,
                "count": counts.astype(np.int64),
                "fitted": mean,
                "residual": residual,
            },
            index=self.data.index,
        )

    def summary(self) -> str:
        """The data, the model, the choices made and the warnings, as text."""
        return summary.as_text(self._facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows it used, to a file that ``rstgam.load`` opens."""
        from rstgam.storage import save

        save(self, path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary.as_html(self._facts())

    def _facts(self) -> list[tuple[str, str]]:
        return summary.facts(
            self.columns, self.settings, self._design, self._terms, self._estimate, self.warnings
        )

    def _screened(self) -> pd.DataFrame:
        if self._tests is None:
            baseline = fit_baseline(self._design, self._panel.counts)
            self._tests = screen(self._panel, baseline, self.settings.slack == "both")
        return self._tests

    @cached_property
    def _nodes(self) -> np.ndarray:
        return self._design.space.basis @ self._estimate.coefficients[self._design.parts[0]]

    @cached_property
    def _sandwich(self) -> Sandwich:
        found = self._estimate
        problem = Problem(
            self._design.scaled(found.reporting),
            self._panel.counts,
            found.family,
            found.weights,
            found.roughness,
            found.sparsity,
            self.settings.slack == "both",
        )
        return Sandwich(problem, problem.evaluate(found.coefficients, found.slack))
