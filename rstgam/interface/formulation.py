"""From the bases to the core's problem: all that a fit needs of its model."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from rstgam import core
from rstgam.tables.bases import Bases
from rstgam.tables.masked import Masked
from rstgam.tables.smooths import Smooths

if TYPE_CHECKING:
    from rstgam.hotspots.past import Past
    from rstgam.hotspots.screener import Screener


class Settled(NamedTuple):
    """The likelihood, the reason for it, and a factor by row that sets a backlog's timing aside."""

    family: core.Family
    reason: str
    reporting: np.ndarray


class Formulation(Bases, ABC):
    """The bases with a likelihood. ``Model`` builds one from a table, and makes its fits."""

    given: core.Family | None  # the family, unless the counts are to settle it
    past: "Past | None"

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
            return Smooths.of(self)

    @cached_property
    def screener(self) -> "Screener":
        """The robust baseline and the tests, which the paper's method does not need."""
        from rstgam.hotspots.screener import Screener

        with core.one_thread():
            return Screener(self, self.smooths, self.past)

    @cached_property
    def problem(self) -> core.Problem:
        """The model as arrays, for the functions of ``rstgam.core``."""
        exposure, family = self.exposure * self.settled.reporting, self.family
        if self.panel.upper is not None:
            family = Masked(family, self.counts, self.panel.upper, exposure, self._whole_counts)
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

    def _whole_counts(self) -> np.ndarray:
        """The counts, with each masked one drawn from its range."""
        return self.counts if self.panel.upper is None else self.screener.problem.counts

    @abstractmethod
    def _on(self, table: pd.DataFrame, history: pd.DataFrame | None) -> "Formulation":
        """The same model of another table."""
