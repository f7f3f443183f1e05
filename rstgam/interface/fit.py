"""``rstgam.Fit``: the fitted model, put together from its parts, to refit, summarize and save."""

import os
import pickle
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from rstgam import core
from rstgam.errors import InputError
from rstgam.interface import storage, summary
from rstgam.interface.effects import Effects
from rstgam.interface.findings import Findings
from rstgam.interface.formulation import Formulation
from rstgam.interface.predictions import Predictions
from rstgam.tables.settings import Settings


class Fit(Effects, Findings, Predictions):
    """A fitted RST-GAM, from ``rstgam.fit``, ``rstgam.load`` or a ``Model``.

    Attributes
    ----------
    locations : DataFrame by location: the coordinates, observed, expected (without slack),
        surface, slack, weight, and flagged (the paper's rule: a non-zero slack)
    roughness, sparsity : the penalties of the surface and the slacks
    penalties : Series of all the smoothing penalties, by part
    family, size : the likelihood's name, and the negative binomial's size (else infinite)
    loglik, edf, dispersion : the log-likelihood, the effective degrees of freedom, and Pearson's
        statistic over the rows less edf
    objective, kkt, converged : the minimum, the optimality violation, and whether it is small
        (None if ``fit_from`` was given no penalties)
    path, history : DataFrames of the penalties tried, and of the last solve's steps
    model, coefficients, slack, fitted : the ``Model``, the estimates, and each row's mean
    problem, solution : the same in the core's terms. The default model's have columns of their
        own: each curve's are turned into a slope and bends, and those of time come last
    mesh, data, smooth : the mesh, the complete rows, which are fitted, and the covariates that
        have a curve
    tested, untested : the rows that the tests use, some of which may have blank cells, and the
        cases at each location that cannot be tested, having no exposure
    past : the rows of ``history=`` that the tests use, or None
    columns, settings, warnings : what was asked for, and the text of every warning
    """

    def __init__(
        self,
        model: Formulation,
        solution: core.Solution,
        settings: Settings,
        warnings: Iterable[str],
        call: "partial[Fit] | None" = None,
        **stored: Any,
    ) -> None:
        """``call`` makes the same fit of another model. What is ``stored`` is not computed."""
        super().__init__(model, solution, settings, warnings, **stored)
        self._call = call

    def refit(self, table: pd.DataFrame, history: pd.DataFrame | None = None) -> "Fit":
        """The same call on another table. If only the counts differ, the bases are kept.

        Parameters
        ----------
        table : DataFrame
        history : DataFrame, optional
            In place of this fit's.
        """
        if self._call is None:
            raise InputError(
                "This fit has no call to repeat: it came from fit_from, or it was saved by rstgam "
                "0.1 or with a function or a penalty of your own. Call rstgam.fit on the table."
            )
        return self._call(
            self.model._on(table, self.model._earlier if history is None else history)
        )

    def summary(self) -> str:
        """The data, the model, the choices made and the warnings, as text."""
        return summary.as_text(summary.facts(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows that it used, to a file that ``rstgam.load`` opens.

        Parameters
        ----------
        path : str or Path
            A new file, which only its owner can read, or a saved fit, which keeps its permissions.
        """
        storage.save(self, self._call, path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary.as_html(summary.facts(self))

    def __getstate__(self) -> dict[str, Any]:
        """A fit can be pickled even if its call, with a lambda in it, cannot."""
        try:
            pickle.dumps(self._call)
        except (pickle.PicklingError, AttributeError):
            return vars(self) | {"_call": None}
        return vars(self)
