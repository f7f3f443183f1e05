"""``rstgam.Model``: the core's problem, made from a user's table."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.core import progress
from rstgam.errors import DataWarning, InputError, name_some, warned
from rstgam.interface.diagnostics import unconverged
from rstgam.interface.fit import Fit
from rstgam.interface.formulation import Formulation, read_past
from rstgam.tables.assembly import allow_for_separation, choose_bases
from rstgam.tables.bases import Bases
from rstgam.tables.checked import Checked
from rstgam.tables.doubts.meaning import meant
from rstgam.tables.doubts.review import Review, doubted_columns
from rstgam.tables.filled import Filled
from rstgam.tables.geography import Region
from rstgam.tables.panel import Panel
from rstgam.tables.settings import (
    Columns,
    Settings,
    check_choice,
    check_penalty,
    check_whole,
    model_parts,
)

ROUGHNESS, SPARSITY = 1.0, 8.0  # where none is given or tuned: of the order that study 1 chooses


class Model(Formulation):
    """The data and the spline bases, to ``solve`` at any penalties and to ``thin`` into folds.

    Nothing is fitted yet: with "auto" or "negbin", the family is settled on first use.

    Parameters
    ----------
    table, count, location, coords, time, smooth, linear, exposure, lonlat, mesh, degree, \
smoothness, knots, family, slack, upper, history, as_is
        As in ``rstgam.fit``. The paper's are ``family="poisson", degree=2``.
    curves, time_effect
        What ``rstgam.fit`` is to add. They bear on the checks and on the choice of family, but
        ``solve`` is the paper's problem whatever they are.
    """

    as_is: Sequence[str] = ()  # a saved fit does not keep them

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        count: str,
        location: str,
        coords: Sequence[str],
        time: str | None = None,
        smooth: Sequence[str] | None = (),
        linear: Sequence[str] | None = (),
        exposure: str | None = None,
        lonlat: bool = False,
        mesh: Region = None,
        degree: int = 3,
        smoothness: int = 1,
        knots: int = 4,
        family: str | core.Family = "auto",
        slack: str = "positive",
        curves: str = "plain",
        time_effect: bool = False,
        upper: str | None = None,
        history: pd.DataFrame | None = None,
        as_is: str | Sequence[str] = (),
    ) -> None:
        names = _names(coords), _names(smooth), _names(linear)
        columns = Columns(count, location, time, *names, exposure, bool(lonlat), upper)
        name, given = _family(family)
        parts = model_parts(curves, time_effect, possible=True)
        settings = Settings(degree, smoothness, knots, name, slack, **parts)
        notes: list[Warning] = []
        with meant(as_is, table) as self.as_is:
            review = Review.of(table, history, columns)
            window, panel = _read(review, given, notes)
            bases = choose_bases(panel, review.columns, settings, mesh)
            vars(self).update(_parts(bases, window, given, review, notes))

    @classmethod
    def _of(cls, bases: Bases, **parts: Any) -> "Model":
        """The model of ready ``bases``, with ``given``, ``past`` and any other ``parts``."""
        model = cls.__new__(cls)
        defaults = {"bases": bases, "warnings": bases.warnings, "record": [], "filled": None}
        vars(model).update(defaults | parts)
        return model

    @progress.shown()
    def solve(
        self,
        roughness: float = ROUGHNESS,
        sparsity: float = SPARSITY,
        weights: pd.Series | ArrayLike | None = None,
        solver: str = "newton",
        start: Fit | ArrayLike | None = None,
        penalty: core.Concave | core.Penalty | None = None,
    ) -> Fit:
        """Minimise loss + roughness / 2 * E(surface) + sparsity * sum(weights * |slack|).

        Parameters
        ----------
        roughness, sparsity : float
            The paper's lambda_0 and lambda_1.
        weights : Series by location, or array (n,) in the order of ``locations``
            By default 1. A weight of 0 frees a slack, and an infinite one forbids it.
        solver : str
            "newton", "pgd" (the paper's Algorithm 1) or "accelerated".
        start : Fit or array (p,), optional
            A fit of this model or of one of its folds, or coefficients, to start from.
        penalty : core.Concave, or object with ``value(slack)`` and ``prox(slack, step)``, optional
            In place of the lasso. Only a ``Concave`` takes ``weights``, which multiply its slopes.
        """
        settings = self._fixed(roughness, sparsity, solver)
        chosen, first = self.slack_penalty(weights, penalty), self._start(start)
        solution = core.solve(self.problem, roughness, sparsity, chosen, first, solver)
        if weights is not None and isinstance(chosen, core.Lasso | core.Concave):
            weights = pd.Series(chosen.weights, self.locations)
        options: dict[str, Any] = {"weights": weights, "solver": solver, "penalty": penalty}
        call = partial(Model.solve, roughness=roughness, sparsity=sparsity, **options)
        notes = warned(unconverged(solution, settings))
        return Fit(self, solution, settings, self.warnings + notes, call)

    @core.one_thread()
    def fit_from(
        self,
        coefficients: ArrayLike,
        slack: pd.Series | ArrayLike = 0.0,
        roughness: float | None = None,
        sparsity: float | None = None,
        weights: pd.Series | ArrayLike | None = None,
        penalty: core.Concave | core.Penalty | None = None,
    ) -> Fit:
        """Anyone's estimates as a ``Fit`` that scores, predicts and plots.

        Parameters
        ----------
        coefficients : array (p,)
            Of the columns of ``design_matrix``.
        slack : Series by location, array (n,) in the order of ``locations``, or one number
        roughness, sparsity, weights, penalty
            As in ``solve``, with its defaults. The standard errors take the estimates to minimise
            that objective, and ``kkt`` and ``converged`` say whether they do. If none of the four
            is given there is nothing to judge by: ``converged`` is None, and ``kkt`` is NaN.
        """
        judged = any(one is not None for one in (roughness, sparsity, weights, penalty))
        roughness = ROUGHNESS if roughness is None else roughness
        sparsity = SPARSITY if sparsity is None else sparsity
        settings, chosen = self._fixed(roughness, sparsity), self.slack_penalty(weights, penalty)
        values = self._by_location("slack", slack)
        solution = core.evaluate(self.problem, coefficients, values, roughness, sparsity, chosen)
        verdict: dict[str, Any] = {} if judged else {"converged": None, "kkt": np.nan}
        return Fit(self, solution, settings, self.warnings, **verdict)

    def thin(self, folds: int = 3, seed: int = 0) -> list["Model"]:
        """Split the counts into independent folds (Neufeld and others, 2024): a model of each.

        A fold has the same bases and its share of the exposure, so its coefficients estimate
        those of the whole.

        Parameters
        ----------
        folds : int
            One fold is the model itself.
        seed : int
        """
        options = check_whole("folds", folds, lowest=1), check_whole("seed", seed)
        return [self._fold(problem) for problem in core.thin(self.problem, *options)]

    def slack_penalty(
        self, weights: pd.Series | ArrayLike | None = None, penalty: Any = None
    ) -> Any:
        """The lasso or the concave ``penalty``, made to suit the model's ``slack``, or any other.

        Parameters
        ----------
        weights, penalty
            As in ``solve``.
        """
        if penalty is not None and self.settings.slack == "none":
            raise InputError('penalty cannot be used with slack="none".')
        if isinstance(penalty, core.Concave):
            lasso = self.slack_penalty(penalty.weights if weights is None else weights)
            two_sided = penalty.two_sided or lasso.two_sided
            return replace(penalty, weights=lasso.weights, two_sided=two_sided)
        if penalty is not None:
            if weights is not None:
                raise InputError("penalty cannot be used with weights, unless it is a Concave.")
            return penalty
        values = self._by_location("weights", 1.0 if weights is None else weights)
        if (values < 0).any():
            raise InputError(f"weights is negative at {name_some(self.locations[values < 0])}.")
        forbidden = np.inf if self.settings.slack == "none" else 0
        return core.Lasso(values + forbidden, two_sided=self.settings.slack == "both")

    def __repr__(self) -> str:
        return (
            f"<Model of {self.bases.columns.count}: {self.design.rows:,} rows at "
            f"{len(self.locations):,} locations, {self.design.width:,} coefficients, "
            f"family {self.settings.family}>"
        )

    def _on(self, table: pd.DataFrame, history: pd.DataFrame | None) -> "Model":
        """The same model of another table. The bases are kept if only the counts differ."""
        columns, notes = self.bases.columns, list[Warning]()
        kept = [columns.location, *columns.coords, *columns.covariates]
        with meant(self._trusted, table) as as_is:
            review = Review.of(table, history, columns)
            window, panel = _read(review, self.given, notes)
            if all(np.array_equal(panel.data[name], self.data[name]) for name in kept):
                bases = replace(self._layout, panel=panel, columns=review.columns)
            else:
                bases = choose_bases(panel, review.columns, self.settings, self.bases.region)
            return Model._of(as_is=as_is, **_parts(bases, window, self.given, review, notes))

    @cached_property
    def _trusted(self) -> list[str]:
        """What is doubtful in this model's own rows was meant so, and is in another table too."""
        table = self.data if self.filled is None else self.filled.window.table
        return [*self.as_is, *doubted_columns(table, self._earlier, self.bases.columns)]

    @cached_property
    def _layout(self) -> Bases:
        """The bases, as far as they do not depend on the counts."""
        return choose_bases(self.bases.panel, self.bases.columns, self.settings, self.bases.region)

    def _fold(self, problem: core.Problem) -> "Model":
        """The model of one of ``core.thin``'s problems."""
        if problem is self.problem:
            return self
        settled = self.settled._replace(family=problem.family, reason="as asked")
        panel = self.bases.panel.fold(
            self.bases.columns, problem.counts, problem.exposure / settled.reporting
        )
        bases = replace(self.bases, panel=panel)
        parts = {"given": problem.family, "past": None, "settled": settled}
        return Model._of(bases, warnings=self.warnings, record=self.record, **parts)

    def _fixed(self, roughness: float, sparsity: float, solver: str = "newton") -> Settings:
        roughness = check_penalty("roughness", roughness, may_be_zero=True)
        sparsity = check_penalty("sparsity", sparsity, may_be_zero=self.settings.slack == "none")
        options: dict[str, Any] = {"folds": 0, "tuning": "fixed", "solver": solver, "seed": 0}
        options |= {"curves": "plain", "time_effect": False}
        return replace(self.settings, roughness=(roughness,), sparsity=(sparsity,), **options)

    def _by_location(self, name: str, values: pd.Series | ArrayLike) -> np.ndarray:
        try:
            if isinstance(values, pd.Series):
                values = pd.to_numeric(values, errors="coerce").reindex(self.locations)
            array = np.asarray(values, dtype=float)
            array = (
                array.reshape(self.locations.shape)
                if array.ndim
                else array.repeat(len(self.locations))
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must be a pandas Series with one entry for each location, or "
                f"{len(self.locations):,} numbers in the order of the model's locations."
            ) from error
        if np.isnan(array).any():
            raise InputError(f"{name} is missing at {name_some(self.locations[np.isnan(array)])}.")
        return array

    def _start(self, start: Fit | ArrayLike | None) -> core.Solution | ArrayLike | None:
        coefficients = start.coefficients if isinstance(start, Fit) else start
        if coefficients is not None and np.shape(coefficients) != (self.design.width,):
            raise InputError(
                f"start must be a fit of this model, or its {self.design.width} coefficients."
            )
        if isinstance(start, Fit) and start.problem.design is start.model.design:
            return start.solution
        return coefficients


def _read(review: Review, given: core.Family | None, notes: list[Warning]) -> tuple[Checked, Panel]:
    """All the table's rows, and the complete ones."""
    window = Checked.of(review.table, review.columns, notes)
    panel = Panel.of(window, notes)
    review.check_table(window, panel, notes)
    if isinstance(given, core.Binomial):
        return window, panel.as_trials(review.columns)
    if panel.upper is not None and given is not None and not given.built_in:
        raise InputError(f"Masked counts need a built-in family, not your own, {given.name}.")
    return window, panel


@core.one_thread()
def _parts(
    layout: Bases, window: Checked, given: core.Family | None, review: Review, notes: list[Warning]
) -> dict[str, Any]:
    """A new model's attributes. Its warnings are raised here; the record is only kept with them."""
    bases, later = allow_for_separation(layout), list[Warning]()
    bases = replace(bases, warnings=[*map(str, notes), *bases.warnings])
    earlier = window.checked_history(review.history)
    filled = Filled.of(bases, window, earlier)
    past = read_past(review.history, bases, filled, later)
    review.check_history(window, earlier, later)
    record = review.record if filled is None else [*review.record, *filled.record()]
    return {
        "bases": bases,
        "warnings": record + warned([*map(DataWarning, bases.warnings), *later]),
        "record": record,
        "given": given,
        "past": past,
        "filled": filled,
        "_layout": layout,
    }


def _family(family: object) -> tuple[str, core.Family | None]:
    """The family's name, and the family itself unless the counts must settle it."""
    if isinstance(family, core.Family):
        return family.name, family
    if isinstance(family, type) and issubclass(family, core.Family):
        raise InputError(f"family must be an instance: write {family.__name__}() with brackets.")
    name = check_choice("family", family, " or an rstgam.Family")
    return name, {"poisson": core.Poisson(), "binomial": core.Binomial()}.get(name)


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(names)
