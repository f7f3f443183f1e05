"""``rstgam.Model``: the paper's blocks on a user's table."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import shapely

from rstgam.errors import InputError, warn
from rstgam.hotspots.past import Past
from rstgam.hotspots.screener import Screener
from rstgam.interface.fit import Fit
from rstgam.model.families import Binomial, Family, Poisson, is_built_in
from rstgam.model.masked import Masked
from rstgam.paper import model as paper
from rstgam.solvers import Problem, Solution
from rstgam.tables.assembly import choose_design
from rstgam.tables.bases import Bases
from rstgam.tables.geography import Geography
from rstgam.tables.mesh import Mesh
from rstgam.tables.panel import Panel
from rstgam.tables.settings import Columns, Settings, check_choice
from rstgam.threads import one_thread


class Model(paper.Model[Fit]):
    """The data and the spline bases, to ``solve`` at any penalties and to ``thin`` into folds.

    The arguments are those of ``rstgam.fit``. The paper's are ``family="poisson", degree=2``.
    Nothing is fitted yet: with "auto" or "negbin", the family is settled on first use.
    """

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
        mesh: Mesh | shapely.Geometry | None = None,
        degree: int = 3,
        smoothness: int = 1,
        knots: int = 4,
        family: str | Family = "auto",
        slack: str = "positive",
        upper: str | None = None,
        history: pd.DataFrame | None = None,
    ) -> None:
        columns = Columns(
            count,
            location,
            time,
            _names(coords),
            _names(smooth),
            _names(linear),
            exposure,
            bool(lonlat),
            upper,
        )
        name, given = _family(family)
        settings = Settings(degree, smoothness, knots, name, slack)
        notes: list[Warning] = []
        panel = Panel.from_table(table, columns, notes)
        if isinstance(given, Binomial):
            panel = panel.as_trials(columns)
        if panel.upper is not None and given is not None and not is_built_in(given):
            raise InputError(f"Masked counts need a built-in family, not your own, {name}.")
        with one_thread():
            geography, polynomials = Geography.of(
                panel, mesh, columns.lonlat, settings.degree, settings.smoothness
            )
            terms, design = choose_design(
                panel, geography.space, polynomials, columns, settings, notes
            )
        super().__init__(columns, settings, panel, geography, terms, design, list(map(str, notes)))
        past = None if history is None else Past.from_table(history, self, notes)
        self.screener, self.warnings = Screener(self, given, past), list(map(str, notes))
        for note in notes:
            warn(note)

    @classmethod
    def of(cls, bases: Bases, family: Family) -> Self:
        """The model on bases that are already built."""
        model = cls.__new__(cls)
        vars(model).update(vars(bases), screener=Screener(bases, family))
        return model

    @cached_property
    def family(self) -> Family:
        """The likelihood."""
        with one_thread():
            return self.screener.family

    @cached_property
    def problem(self) -> Problem:
        panel, family = self.panel, self.family
        design = self.design.scaled(self.screener.reporting)
        if panel.upper is not None:
            family = Masked(family, panel.counts, panel.upper, design.exposure)
        two_sided = self.settings.slack == "both"
        return Problem(design, panel.counts, family, self.read_weights(None), two_sided=two_sided)

    def result(self, problem: Problem, solution: Solution) -> Fit:
        return Fit(self, problem, solution, self.screener)

    def whole_counts(self) -> np.ndarray:
        """A masked count is thinned as one draw from its range."""
        with one_thread():
            return self.screener.drawn

    def _fold(self, counts: np.ndarray, exposure: np.ndarray, folds: int) -> Self:
        fold = super()._fold(counts, exposure, folds)
        fold.screener = Screener(fold, fold.family)
        fold.screener.reporting = self.screener.reporting
        return fold

    def __repr__(self) -> str:
        design = self.design
        return (
            f"<Model of {self.columns.count}: {design.rows:,} rows at {design.locations:,} "
            f"locations, {design.width:,} coefficients, family {self.settings.family}>"
        )


def _family(family: object) -> tuple[str, Family | None]:
    """The family's name, and the family itself unless the counts must settle it."""
    if isinstance(family, Family):
        return family.name, family
    if isinstance(family, type) and issubclass(family, Family):
        raise InputError(f"family must be an instance: write {family.__name__}() with brackets.")
    name = check_choice("family", family, " or an rstgam.Family")
    return name, {"poisson": Poisson(), "binomial": Binomial()}.get(name)


def _names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(names)
