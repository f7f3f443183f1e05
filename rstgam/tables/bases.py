"""The data and the spline bases of a model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam.cleaning import cells
from rstgam.cleaning.identifiers import positions
from rstgam.core import Design, Factored
from rstgam.errors import DataWarning, InputError, name_some, warn
from rstgam.tables.checked import read_exposure
from rstgam.tables.geography import Geography, Region
from rstgam.tables.mesh import as_points
from rstgam.tables.panel import Panel, read_points
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term, blocks
from rstgam.tables.territories import FEWEST_PLACES

TILT = 2.0  # the prior sd, over the map, of the plane in the surface


@dataclass(eq=False, repr=False)
class Bases:
    """N rows at n locations, and p coefficients. Arrays by row are in the order of ``data``."""

    columns: Columns
    settings: Settings
    panel: Panel
    region: Region
    geography: Geography
    terms: list[Term]
    design: Design
    warnings: list[str]

    @property
    def data(self) -> pd.DataFrame:
        """The rows in use, sorted by location and time, under their labels in the table."""
        return self.panel.data

    @property
    def locations(self) -> pd.Index:
        """The n locations, in order."""
        return self.panel.locations

    @property
    def counts(self) -> np.ndarray:
        """Y, by row."""
        return read_only(self.panel.counts)

    @property
    def parts(self) -> dict[str, slice]:
        """Where each covariate's coefficients stand among the p. The surface's come first."""
        return blocks(self.terms, self.geography.space.dimension)

    @property
    def penalty(self) -> np.ndarray:
        """The diagonal of the roughness matrix S."""
        space = self.geography.space
        return np.pad(space.penalty, (0, self.design.width - space.dimension))

    @property
    def surface_ridges(self) -> list[np.ndarray]:
        """``penalty``, split by territory: a connected piece of the mesh. Most maps have one."""
        space = self.geography.space
        territory = self._territories[space.piece_of_spline]
        territory = np.pad(territory, (0, self.design.width - space.dimension))
        return [np.where(territory == one, self.penalty, 0) for one in np.unique(self._territories)]

    def territory_of(self, design: Design) -> np.ndarray:
        """Each location's place in ``surface_ridges``.

        Parameters
        ----------
        design : Design
            Of any locations on this mesh.
        """
        return self._territories[self._piece_of(design)]

    @property
    def strays(self) -> np.ndarray:
        """Which locations lie apart from the largest piece of the mesh, and nearly alone."""
        piece = self._piece_of(self.design)
        sizes = np.bincount(piece)
        return sizes[piece] < min(FEWEST_PLACES, sizes.max())

    def _piece_of(self, design: Design) -> np.ndarray:
        return self.geography.space.piece_of_node[design.invariant.pieces.nodes[:, 0]]

    @property
    def _territories(self) -> np.ndarray:
        """Each piece's territory. The largest is 0, and takes in those too small to stand alone."""
        pieces = self.geography.space.piece_of_node.max() + 1
        sizes = np.bincount(self._piece_of(self.design), minlength=pieces)
        rank = np.argsort(np.argsort(-sizes, kind="stable"))
        return np.where(sizes >= FEWEST_PLACES, rank, 0)

    @property
    def tilt(self) -> np.ndarray:
        """A weak prior, as a penalty, on the surface's first coefficients: all but its level.

        Without it, a place that stands alone could tilt the surface as it liked.
        """
        space = self.geography.space
        level = space.from_bernstein(np.ones(space.nodes.shape))[space.penalty == 0]
        planes = np.eye(len(level)) - np.outer(level, level) / (level @ level)
        return planes / (level @ level) / TILT**2

    @property
    def penalized_curves(self) -> list[Term]:
        """The curves that ``rstgam.fit`` is to penalize: all or none."""
        curves = [term for term in self.terms if term.kind == "curve"]
        return curves if self.settings.curves == "penalized" else []

    def splines(self, points: ArrayLike | None = None) -> Factored:
        """The paper's B(u)' Q2, kept as its two factors.

        Parameters
        ----------
        points : array (m, 2), optional
        """
        if points is None:
            return replace(self.design.invariant, dense=np.empty((len(self.locations), 0)))
        checked = as_points(points, "points")
        return splines_at(self.geography, checked, pd.RangeIndex(len(checked)))

    def rows_of(self, table: pd.DataFrame) -> tuple[Factored, np.ndarray]:
        """The rows of Z for another table, and their exposure.

        Parameters
        ----------
        table : DataFrame
            With the coordinates, the covariates and the exposure.
        """
        columns, table = self.columns, cells.plain(table, self.columns.used)
        cells.require_columns(table, filter(None, [*columns.coords, columns.exposure, *self.parts]))
        design = splines_at(self.geography, read_points(table, columns), table.index)
        terms = {term.name: term_columns(term, table[term.name]) for term in self.terms}
        covariates = np.hstack([design.dense, *(terms[name] for name in self.parts)])
        return design.beside(covariates), read_exposure(table, columns) * self.panel.share

    def places_of(self, table: pd.DataFrame) -> np.ndarray:
        """Each row's position in ``locations``: -1 if it is not there, or names none.

        Parameters
        ----------
        table : DataFrame
        """
        table, name = cells.plain(table, [self.columns.location]), self.columns.location
        return positions(table[name], self.locations) if name in table else np.full(len(table), -1)

    def curve_term(self, name: str) -> Term:
        """A curve's knots and scaling.

        Parameters
        ----------
        name : str
        """
        curves = {term.name: term for term in self.terms if term.kind == "curve"}
        if name not in curves:
            raise InputError(
                f"{name!r} has no curve. The curves are: {name_some(curves, 20) or 'none'}."
            )
        return curves[name]


def read_only(values: np.ndarray) -> np.ndarray:
    """A view of ``values`` that cannot be changed."""
    view = values.view()
    view.flags.writeable = False
    return view


def splines_at(geography: Geography, points: np.ndarray, rows: pd.Index) -> Factored:
    """The splines at ``points``; outside the mesh, at its nearest point."""
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    values, outside = geography.splines(distinct)
    warn_of(
        rows,
        outside[which.ravel()],
        "The coordinates lie outside the mesh",
        "took the surface at its nearest point",
    )
    return values.take(which.ravel())


def term_columns(term: Term, column: pd.Series) -> np.ndarray:
    """A term's columns: NaN where its covariate is missing, and level beyond a curve's ends."""
    warn_of_values(term, column)
    return term.columns(column)


def warn_of_values(term: Term, column: pd.Series) -> None:
    """Name the rows in which a term's covariate is missing, or beyond the curve's ends."""
    warn_of(column.index, column.isna().to_numpy(), f"{term.name!r} is missing", "got no value")
    if term.kind == "curve":
        values, low, high = cells.numbers(column), term.knots[0], term.knots[-1]
        problem = f"{term.name!r} is outside its fitted range, {low:.4g} to {high:.4g},"
        warn_of(
            column.index, (values < low) | (values > high), problem, "took the curve's nearest end"
        )


def warn_of(rows: pd.Index, where: np.ndarray, problem: str, outcome: str) -> None:
    """Name the ``rows`` that have a ``problem``, and say what became of them."""
    if where.any():
        message = f"{problem} in {cells.name_rows(rows, where)}, which {outcome}."
        warn(DataWarning(message))
