"""The data and the spline bases of a model, and read access to them in the paper's terms."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from rstgam.errors import InputError, name_some
from rstgam.model.design import Design
from rstgam.tables.geography import Geography
from rstgam.tables.mesh import Mesh, as_points
from rstgam.tables.panel import Panel
from rstgam.tables.prediction import polynomials_at, term_columns
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term, blocks


@dataclass(eq=False, repr=False)
class Bases:
    """N rows at n locations, and p coefficients. Arrays by row are in the order of ``data``."""

    columns: Columns
    settings: Settings
    panel: Panel
    geography: Geography
    terms: list[Term]
    design: Design
    warnings: list[str] = field(default_factory=list)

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
        return _read_only(self.panel.counts)

    @property
    def exposure(self) -> np.ndarray:
        """By row: 1 without an exposure column. A fold has its share of it."""
        return _read_only(self.panel.exposure)

    @property
    def location_of_row(self) -> np.ndarray:
        """Each row's position in ``locations``."""
        return self.design.spread(np.arange(self.design.locations))

    @property
    def mesh(self) -> Mesh:
        """The triangulation, in the coordinates of the table."""
        return self.geography.mesh

    @property
    def parts(self) -> dict[str, slice]:
        """Where each covariate's coefficients stand among the p. The surface's come first."""
        return blocks(self.terms, self.design.space.dimension)

    @property
    def design_matrix(self) -> np.ndarray:
        """Z (N, p), so that Z @ coefficients is the surface plus the covariates' effects."""
        by_location = np.hstack([self.surface_basis(), self.design.fixed])
        return np.hstack([by_location[self.location_of_row], self.design.varying.rows()])

    @property
    def roughness_matrix(self) -> np.ndarray:
        """S (p, p), so that c @ S @ c is E(beta): the paper's Q2' P Q2, and 0 for covariates.

        Q2 is chosen to make it diagonal.
        """
        return np.diag(self.design.penalty)

    def surface_basis(self, points: ArrayLike | None = None) -> np.ndarray:
        """The paper's B(u)' Q2, a row for each location or each of ``points`` (m, 2).

        Its columns are the splines that meet the smoothness conditions, from flat to rough.
        """
        return self.polynomials(points) @ self.design.space.basis

    def curve_basis(self, name: str, x: ArrayLike | None = None) -> np.ndarray:
        """The paper's A_k(x)', centred and scaled: a row for each row of ``data``, or of ``x``."""
        values = self.data[self.curve_term(name).name] if x is None else np.atleast_1d(x)
        return term_columns(self.curve_term(name), pd.Series(values, name=name, dtype=float))

    def polynomials(self, points: ArrayLike | None = None) -> sparse.csr_array:
        """The Bernstein polynomials B(u)', with one column for those that triangles share."""
        if points is None:
            return self.design.polynomials
        checked = as_points(points, "points")
        return polynomials_at(self.geography, checked, pd.RangeIndex(len(checked)))

    def curve_term(self, name: str) -> Term:
        """The term of the curve ``name``."""
        curves = {term.name: term for term in self.terms if term.kind == "curve"}
        if name not in curves:
            raise InputError(
                f"{name!r} has no curve. The curves are: {name_some(curves, 20) or 'none'}."
            )
        return curves[name]


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
