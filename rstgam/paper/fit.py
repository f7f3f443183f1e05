"""A solution of the paper's problem at one pair of penalties."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.model.masked import Masked
from rstgam.solvers import Problem, Solution
from rstgam.solvers.cholesky import Cholesky
from rstgam.tables.bases import Bases
from rstgam.tables.panel import read_exposure, read_points
from rstgam.tables.prediction import polynomials_at, slack_at, term_columns
from rstgam.tables.settings import Settings


class Fit:
    """The estimates, and what follows from them. Tables are made when they are first asked for."""

    def __init__(self, model: Bases, problem: Problem, solution: Solution) -> None:
        self.model, self.problem, self.solution = model, problem, solution
        self.columns, self.mesh, self.data = model.columns, model.mesh, model.data
        self.smooth = tuple(term.name for term in model.terms if term.kind == "curve")
        self.roughness, self.sparsity = problem.roughness, problem.sparsity
        point, family = solution.point, problem.family
        self.coefficients, self.slack = point.coefficients, point.slack
        self.objective, self.kkt = point.objective, point.violation
        self.converged, self.warnings = solution.converged, list(model.warnings)
        self.likelihood = family.family if isinstance(family, Masked) else family
        self.family, self.size = self.likelihood.name, self.likelihood.size

    @cached_property
    def settings(self) -> Settings:
        """What was asked for."""
        return replace(self.model.settings, roughness=(self.roughness,), sparsity=(self.sparsity,))

    @cached_property
    def path(self) -> pd.DataFrame:
        """The penalties that were tried: none, unless a search replaces this."""
        names = ["stage", "roughness", "sparsity", "criterion", "flagged", "converged", "chosen"]
        return pd.DataFrame(columns=names)

    @property
    def loglik(self) -> float:
        """The log-likelihood, with the slacks and without the penalties."""
        return self.problem.loss.constant - self.solution.point.loss

    @cached_property
    def edf(self) -> float:
        """The effective degrees of freedom: the paper's, unless the default tuning set its own."""
        return self.unweighted_edf

    @cached_property
    def unweighted_edf(self) -> float:
        """trace((H'H + roughness / N * S)^+ H'H), H having one indicator per non-zero slack."""
        design, active = self.problem.design, self.slack != 0
        ridge = self.problem.ridge / design.rows
        factor = Cholesky(design.unweighted_gram(active), ridge=ridge)
        return float(active.sum() + factor.edf(ridge).sum())

    @cached_property
    def dispersion(self) -> float:
        """Pearson's statistic, the squared scores over their information, per residual df."""
        problem, eta = self.problem, self.problem.eta(self.solution.point)
        information = self.likelihood.curvature(
            self.solution.point.mean, eta, problem.design.exposure
        )
        pearson = np.sum(problem.loss.slopes(eta) ** 2 / np.maximum(information, 1e-300))
        return float(pearson / max(problem.design.rows - self.edf, 1))

    @cached_property
    def fitted(self) -> np.ndarray:
        """The expected count of each row of ``data``, with its slack."""
        return self.likelihood.mean(self.problem.eta(self.solution.point), self.model.exposure)

    @cached_property
    def locations(self) -> pd.DataFrame:
        """By location: coordinates, observed, expected (without slack), surface, slack, weight.

        ``flagged`` is the paper's rule: a non-zero slack. A masked count is ``observed`` as its
        expectation given its range.
        """
        model, design, family = self.model, self.model.design, self.problem.family
        counts = model.counts
        if isinstance(family, Masked):
            counts = family.completed(self.problem.eta(self.solution.point))
        expected = self.likelihood.mean(design.eta(self.coefficients), model.exposure)
        return pd.DataFrame(
            {
                **dict(zip(self.columns.coords, model.panel.points.T, strict=True)),
                "observed": design.totals(counts).round().astype(np.int64),
                "expected": design.totals(expected),
                "surface": design.surface(self.coefficients),
                "slack": self.slack,
                "weight": self.problem.weights,
                "flagged": self.slack != 0,
            },
            index=model.locations,
        )

    @cached_property
    def history(self) -> pd.DataFrame:
        """The objective and the seconds gone after each of the solver's steps."""
        seconds = np.array(self.solution.times) - self.solution.times[0]
        steps = pd.DataFrame({"objective": self.solution.objectives, "seconds": seconds})
        return steps.rename_axis("iteration")

    def effects(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each covariate's part of the predictor, in the fitted rows or in those of ``table``."""
        table, parts = self.data if table is None else table, self.model.parts
        cells.require_columns(table, parts)
        effects = {
            term.name: term_columns(term, table[term.name]) @ self.coefficients[parts[term.name]]
            for term in self.model.terms
        }
        return pd.DataFrame(effects, index=table.index)

    def predict(self, table: pd.DataFrame, slack: bool = False) -> pd.Series:
        """Expected counts for the rows of ``table``, at their exposure.

        ``slack=True`` adds the slack of each location that the fit knows. Beyond its fitted range
        a curve keeps its end value, and outside the mesh the surface takes its value at the
        nearest point; both warn. A missing covariate or exposure gives NaN.
        """
        columns, model = self.columns, self.model
        needed = [*columns.coords, columns.exposure, columns.location if slack else None]
        cells.require_columns(table, filter(None, needed))
        values = polynomials_at(model.geography, read_points(table, columns), table.index)
        eta = values @ self._nodes + self.effects(table).to_numpy(dtype=float).sum(axis=1)
        if slack:
            eta += slack_at(self.locations["slack"], table[columns.location])
        exposure = read_exposure(table, columns) * model.panel.share
        return pd.Series(self.likelihood.mean(eta, exposure), table.index, name="expected")

    @cached_property
    def _nodes(self) -> np.ndarray:
        design = self.model.design
        return design.space.basis @ self.coefficients[design.parts[0]]
