"""From the bases to the core's problem: all that a fit needs of its model."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.tables.bases import Bases, read_only, term_columns
from rstgam.tables.filled import Filled
from rstgam.tables.masked import Masked
from rstgam.tables.mesh import Mesh
from rstgam.tables.settings import Settings
from rstgam.tables.smooths import Smooths

if TYPE_CHECKING:
    from rstgam.hotspots.past import Past
    from rstgam.hotspots.screener import Screener


class Settled(NamedTuple):
    """The likelihood, the reason for it, and a factor by row that sets a backlog's timing aside."""

    family: core.Family
    reason: str
    reporting: np.ndarray


class Formulation(ABC):
    """The ``bases`` with a likelihood, and read access to them in the paper's terms.

    ``Model`` builds one from a table, and makes its fits. There are N rows at n locations, and p
    coefficients. Arrays by row are in the order of ``data``.
    """

    bases: Bases
    warnings: list[str]  # what was left out, changed or doubted on the way from the table
    record: list[str]  # those of the ``warnings`` that only say how the table was read
    given: core.Family | None  # the family, unless the counts are to settle it
    past: "Past | None"
    filled: Filled | None  # the rows that the tests use, if some of them have blank cells

    @property
    def data(self) -> pd.DataFrame:
        """The rows in use, sorted by location and time, under their labels in the table."""
        return self.bases.data

    @property
    def locations(self) -> pd.Index:
        """The n locations, in order."""
        return self.bases.locations

    @property
    def counts(self) -> np.ndarray:
        """Y, by row."""
        return self.bases.counts

    @property
    def design(self) -> core.Design:
        """Z (N, p), in the form that the core takes."""
        return self.bases.design

    @property
    def parts(self) -> dict[str, slice]:
        """Where each covariate's coefficients stand among the p. The surface's come first."""
        return self.bases.parts

    @property
    def settings(self) -> Settings:
        """The splines, the family and the kind of slack that were asked for."""
        return self.bases.settings

    @property
    def location_of_row(self) -> np.ndarray:
        """Each row's position in ``locations``."""
        return read_only(self.design.groups.index)

    @property
    def mesh(self) -> Mesh:
        """The triangulation, in the coordinates of the table."""
        return self.bases.geography.mesh

    @property
    def design_matrix(self) -> np.ndarray:
        """Z (N, p), so that Z @ coefficients is the surface plus the covariates' effects."""
        return self.design.toarray()

    @property
    def roughness_matrix(self) -> np.ndarray:
        """A copy of S (p, p): the paper's Q2' P Q2, made diagonal by Q2, and 0 for covariates.

        c @ S @ c is E(beta). Changing the copy changes no fit. To fit with another, write
        ``core.solve(dataclasses.replace(model.problem, roughness_matrix=other))``, and give its
        estimates to ``model.fit_from``.
        """
        return np.diag(self.bases.penalty)

    def surface_basis(self, points: ArrayLike | None = None) -> np.ndarray:
        """The paper's B(u)' Q2: the splines that meet the smoothness conditions, flattest first.

        Parameters
        ----------
        points : array (m, 2), optional
            Where each row is; by default at the locations.
        """
        return self.bases.splines(points).toarray()

    def curve_basis(self, name: str, x: ArrayLike | None = None) -> np.ndarray:
        """The paper's A_k(x)', centred and scaled.

        Parameters
        ----------
        name : str
            A covariate that has a curve.
        x : array (m,), optional
            Its value in each row; by default those in ``data``.
        """
        values = self.data[self.bases.curve_term(name).name] if x is None else np.atleast_1d(x)
        return term_columns(self.bases.curve_term(name), pd.Series(values, name=name, dtype=float))

    @property
    def exposure(self) -> np.ndarray:
        """By row: 1 without an exposure column. A fold has its share of it."""
        return read_only(self.bases.panel.exposure)

    @property
    def family(self) -> core.Family:
        """The likelihood."""
        return self.settled.family

    @cached_property
    def settled(self) -> Settled:
        """The family that was given, or else the one that the robust baseline suggests."""
        if self.given is not None:
            return Settled(self.given, "as asked", np.ones(self.design.rows))
        with core.one_thread():
            return Settled(*self.screener.settle())

    @cached_property
    def smooths(self) -> Smooths:
        """The parts whose penalties ``rstgam.fit`` chooses, with the effect of time."""
        with core.one_thread():
            return Smooths.of(self.bases)

    @cached_property
    def screener(self) -> "Screener":
        """The robust baseline and the tests, which the paper's method does not need."""
        from rstgam.hotspots.screener import Screener

        with core.one_thread():
            return Screener(self.bases, self.smooths, self.past, self.filled)

    @cached_property
    def problem(self) -> core.Problem:
        """The model as arrays, for the functions of ``rstgam.core``."""
        exposure, family = self.exposure * self.settled.reporting, self.family
        if self.bases.panel.upper is not None:
            family = Masked(
                family, self.counts, self.bases.panel.upper, exposure, self._whole_counts
            )
        return core.Problem(self.design, self.counts, self.roughness_matrix, None, exposure, family)

    def penalized_problem(self, penalties: np.ndarray) -> core.Problem:
        """``problem`` in the design of ``smooths``, to solve with the first penalty as roughness.

        Parameters
        ----------
        penalties : array
            One for each of the ``smooths.parts``.
        """
        matrix = core.smoothing.relative(self.smooths.ridges, penalties)
        return replace(self.problem, design=self.smooths.design, roughness_matrix=matrix)

    @property
    def _tested_locations(self) -> pd.Index:
        """``locations``, and those that are tested although they have no complete row."""
        return self.locations if self.filled is None else self.filled.locations

    @property
    def _earlier(self) -> pd.DataFrame | None:
        """The history's rows at the model's locations, with any blank cells as they were given."""
        if self.filled is not None and self.filled.history is not None:
            return self.filled.history.table
        return None if self.past is None else self.past.panel.data

    def _whole_counts(self) -> np.ndarray:
        """The counts, with each masked one drawn from its range."""
        return self.counts if self.bases.panel.upper is None else self.screener.problem.counts

    @abstractmethod
    def _on(self, table: pd.DataFrame, history: pd.DataFrame | None) -> "Formulation":
        """The same model of another table."""


def read_past(
    history: pd.DataFrame | None, bases: Bases, filled: Filled | None, notes: list[Warning]
) -> "Past | None":
    """The ``history`` as the tests use it: with the stand-ins for any blank cells."""
    if history is None:
        return None
    from rstgam.hotspots.past import Past

    if filled is None or filled.earlier is None:
        return Past.from_table(history, bases, notes)
    return Past.from_table(filled.earlier, filled.on_the_map, notes)
