"""The paper's two blocks: solve the penalized problem, and thin the counts."""

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam.errors import ConvergenceWarning, InputError, name_some, warn
from rstgam.model.families import Family
from rstgam.paper.fit import Fit
from rstgam.solvers import SOLVERS, Problem, Solution
from rstgam.solvers.problem import TOLERANCE
from rstgam.tables.bases import Bases
from rstgam.tables.settings import check_choice, check_penalty, check_whole
from rstgam.threads import one_thread

AnyFit = TypeVar("AnyFit", bound=Fit)


class Model(Bases, ABC, Generic[AnyFit]):
    """Data, bases and a likelihood. ``rstgam.Model`` adds the reading of a table."""

    @cached_property
    @abstractmethod
    def family(self) -> Family:
        """The likelihood."""

    @cached_property
    @abstractmethod
    def problem(self) -> Problem:
        """The penalized problem, whose penalties and weights ``solve`` replaces."""

    @abstractmethod
    def result(self, problem: Problem, solution: Solution) -> AnyFit:
        """The fit that ``solution`` stands for."""

    @one_thread()
    def solve(
        self,
        roughness: float = 1.0,
        sparsity: float = 8.0,
        weights: pd.Series | ArrayLike | None = None,
        solver: str = "newton",
        start: Fit | ArrayLike | None = None,
    ) -> AnyFit:
        """Minimise loss + roughness / 2 * E(surface) + sparsity * sum(weights * |slack|).

        Parameters
        ----------
        roughness, sparsity
            The paper's lambda_0 and lambda_1.
        weights
            A Series by location, or an array in the order of ``locations``; by default 1.
            A weight of 0 frees a slack, and an infinite one forbids it.
        solver
            "newton", "pgd" (the paper's Algorithm 1) or "accelerated".
        start
            A fit of this model or of one of its folds, or coefficients, to start from.
        """
        problem = self.problem.at(
            check_penalty("roughness", roughness, may_be_zero=True),
            check_penalty("sparsity", sparsity, may_be_zero=self.settings.slack == "none"),
            self.read_weights(weights),
        )
        minimise = SOLVERS[check_choice("solver", solver)]
        fit = self.result(problem, minimise(problem, self._start(problem, start)))
        fit.settings = replace(fit.settings, solver=solver)
        if not fit.converged:
            fit.warnings.append(str(unconverged(fit)))
            warn(unconverged(fit))
        return fit

    def thin(self, folds: int = 3, seed: int = 0) -> list[Self]:
        """Split the counts into independent folds (Neufeld and others, 2024): a model of each.

        A fold has the same bases and its share of the exposure, so its coefficients estimate
        those of the whole. One fold is the model itself.
        """
        if check_whole("folds", folds, lowest=1) == 1:
            return [self]
        random = np.random.default_rng(check_whole("seed", seed))
        parts = self.family.thin(self.whole_counts(), self.exposure, folds, random)
        shape = (folds, self.design.rows)
        if len(parts) != 2 or any(np.shape(part) != shape for part in parts):
            raise InputError(
                f"{self.family.name}.thin must return the folds' counts and their exposures, "
                f"each of shape {shape}."
            )
        counts, exposures = (np.ascontiguousarray(part, dtype=float) for part in parts)
        return [self._fold(*pair, folds) for pair in zip(counts, exposures, strict=True)]

    def whole_counts(self) -> np.ndarray:
        """The counts to thin."""
        return self.counts

    def read_weights(self, weights: pd.Series | ArrayLike | None) -> np.ndarray:
        """One weight for each location, in order: all infinite if the model has no slack."""
        locations = self.locations
        if weights is None:
            values = np.ones(len(locations))
        elif isinstance(weights, pd.Series) and weights.index.is_unique:
            values = pd.to_numeric(weights, errors="coerce").reindex(locations).to_numpy(float)
        elif isinstance(weights, np.ndarray) and weights.shape == locations.shape:
            values = weights.astype(float)
        else:
            raise InputError("weights must be a pandas Series with one entry for each location.")
        bad = ~(values >= 0)
        if bad.any():
            raise InputError(f"weights is missing or negative at {name_some(locations[bad])}.")
        return values + np.inf if self.settings.slack == "none" else values

    def _fold(self, counts: np.ndarray, exposure: np.ndarray, folds: int) -> Self:
        fold = copy.copy(self)
        fold.panel = self.panel.fold(self.columns, counts, exposure)
        fold.design = self.design.with_exposure(exposure)
        fold.family = self.family.thinned(folds)
        vars(fold).pop("problem", None)
        return fold

    def _start(self, problem: Problem, start: Fit | ArrayLike | None) -> Solution | None:
        if start is None:
            return None
        coefficients = start.coefficients if isinstance(start, Fit) else np.asarray(start, float)
        if coefficients.shape != (self.design.width,) or not np.isfinite(coefficients).all():
            raise InputError(
                f"start must be a fit of this model, or its {self.design.width} coefficients."
            )
        if isinstance(start, Fit) and start.model.design.polynomials is self.design.polynomials:
            return start.solution  # with its Hessian, which suits only these locations
        return Solution(problem.evaluate(coefficients))


def unconverged(fit: Fit) -> ConvergenceWarning:
    """The warning for a fit that stopped short."""
    return ConvergenceWarning(
        f"The fit did not converge: its optimality violation is {fit.kkt:.1e}, above "
        f'{TOLERANCE:.0e}. Try solver="newton", more roughness, or fewer knots.'
    )
