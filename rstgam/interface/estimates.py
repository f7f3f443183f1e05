"""A fit's numbers: the estimates, their scores, and the table by location."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rstgam import core
from rstgam.core.solution import Trial
from rstgam.interface import diagnostics
from rstgam.interface.bands import Bands
from rstgam.interface.formulation import Formulation
from rstgam.tables.bases import read_only
from rstgam.tables.masked import Masked
from rstgam.tables.settings import Settings
from rstgam.tables.smooths import Smooths

ESTIMATES = {"coefficients", "slack", "fitted", "roughness", "sparsity", "objective", "kkt"}
ESTIMATES |= {"converged", "loglik", "edf", "dispersion"}


class Estimates:
    """A solution in the terms of its table. ``Fit`` lists the attributes."""

    coefficients: np.ndarray
    slack: np.ndarray
    roughness: float
    sparsity: float
    objective: float

    def __init__(
        self,
        model: Formulation,
        solution: core.Solution,
        settings: Settings,
        warnings: Iterable[str],
        **stored: Any,
    ) -> None:
        """What is ``stored`` is not computed."""
        self.model, self.solution, self.problem = model, solution, solution.problem
        self.settings, self.warnings = settings, list(warnings)
        self.columns, self.mesh, self.data = model.bases.columns, model.mesh, model.data
        self.smooth = tuple(term.name for term in model.bases.terms if term.kind == "curve")
        self.family, self.size = model.family.name, model.family.size
        self.past = None if model.past is None else model._earlier
        self._smooths = model.smooths if settings.chooses_penalties else Smooths.plain(model.bases)
        vars(self).update(
            coefficients=read_only(self._smooths.to_model(solution.coefficients)),
            slack=read_only(solution.slack),
            roughness=float(solution.roughness),
            sparsity=float(solution.sparsity),
            objective=solution.objective,
        )
        vars(self).update(stored)

    def __setattr__(self, name: str, value: object) -> None:
        if name in ESTIMATES:
            raise AttributeError(
                f"A fit's {name} cannot be changed. For a fit with other estimates, use "
                "fit.model.fit_from(coefficients, slack)."
            )
        super().__setattr__(name, value)

    @cached_property
    def kkt(self) -> float:
        """The largest violation of the optimality conditions."""
        return self.solution.kkt

    @cached_property
    def converged(self) -> bool | None:
        """Whether ``kkt`` is within the tolerance; None if ``fit_from`` was given no penalties."""
        return self.solution.converged

    @cached_property
    def fitted(self) -> np.ndarray:
        """The expected count of each row of ``data``, with its slack."""
        return read_only(self.model.family.mean(self.solution.eta, self.model.exposure))

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of ``fitted``."""
        return diagnostics.loglik(self.model, self.solution)

    @property
    def df(self) -> float:
        """The paper's degrees of freedom, in which every row weighs the same."""
        return self.solution.df

    @cached_property
    def edf(self) -> float:
        """``df`` or, under the default tuning, the trace of the weighted hat matrix."""
        if self.settings.tuning != "auto":
            return self.df
        return float(np.count_nonzero(self.slack) + self.solution.hessian.edf.sum())

    @cached_property
    def penalties(self) -> pd.Series:
        """The smoothing penalty of each part: the surface, each curve's two, and those of time."""
        values = core.smoothing.penalties_of(self.solution, self._smooths.ridges)
        return pd.Series(values, [part.name for part in self._smooths.parts], name="penalty")

    @cached_property
    def dispersion(self) -> float:
        """Pearson's statistic for each residual degree of freedom."""
        return diagnostics.pearson(self.model, self.solution) / max(len(self.data) - self.edf, 1)

    @cached_property
    def path(self) -> pd.DataFrame:
        """The penalties that were tried on all the counts, and those that were chosen."""
        table = pd.DataFrame(self.solution.path, columns=Trial._fields)
        table = table.loc[~table.pop("on_fold").astype(bool)]
        order = ["stage", "roughness", "sparsity"]
        return table.sort_values(order, ascending=[False, True, True]).reset_index(drop=True)

    @cached_property
    def history(self) -> pd.DataFrame:
        """The objective and the seconds gone after each of the solver's steps."""
        steps = pd.DataFrame(self.solution.history, columns=["objective", "seconds"], dtype=float)
        return steps.rename_axis("iteration")

    @cached_property
    def locations(self) -> pd.DataFrame:
        """By location. A masked count is ``observed`` as its expectation given its range."""
        model, family, totals = self.model, self.problem.family, self.model.design.groups.totals
        counts = family.completed(self.solution.eta) if isinstance(family, Masked) else model.counts
        expected = model.family.mean(self._predictor, model.exposure)
        return pd.DataFrame(
            {
                **dict(zip(self.columns.coords, model.bases.panel.points.T, strict=True)),
                "observed": totals(counts).round().astype(np.int64),
                "expected": totals(expected),
                "surface": model.bases.splines() @ self._surface,
                "slack": self.slack,
                "weight": self._weights,
                "flagged": self.slack != 0,
            },
            index=model.locations,
        )

    @property
    def tested(self) -> pd.DataFrame:
        """The rows that the tests use: ``data``, and those with a blank cell beside their count."""
        return self.data if self.model.filled is None else self.model.filled.rows

    @property
    def untested(self) -> pd.Series:
        """The cases at each location that cannot be tested, having no exposure."""
        filled = self.model.filled
        return (
            pd.Series(index=self.model.locations[:0], dtype=int)
            if filled is None
            else filled.untested
        )

    @property
    def _predictor(self) -> np.ndarray:
        """By row, without the slack."""
        return self.problem.design @ self.solution.coefficients

    @property
    def _surface(self) -> np.ndarray:
        return self.coefficients[: self.model.bases.geography.space.dimension]

    @cached_property
    def _weights(self) -> np.ndarray:
        """Those of the lasso or a concave penalty; another has none."""
        penalty: Any = self.solution.penalty
        return np.zeros(len(self.slack)) + (
            penalty.weights if type(penalty) in (core.Lasso, core.Concave) else np.nan
        )

    @cached_property
    def _own_penalty(self) -> str:
        """The name of a penalty that is not the lasso: all that a saved fit keeps of it."""
        penalty = self.solution.penalty
        if isinstance(penalty, core.Concave):
            return f"Concave({getattr(penalty.slope, '__name__', 'slope')})"
        return "" if type(penalty) is core.Lasso else type(penalty).__name__

    @cached_property
    def _dispersions(self) -> np.ndarray:
        """Each penalty over its entry here is the precision of that part's prior."""
        if self.settings.chooses_penalties:
            return diagnostics.dispersions(self._smooths, self.solution)
        return np.full(len(self._smooths.parts), diagnostics.design_effect(self.solution))

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self.model.bases, self._smooths, self.solution, self._dispersions)
