"""The model's parts on rows that it was not fitted to."""

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.core import Factored
from rstgam.errors import DataWarning, warn
from rstgam.tables.geography import Geography
from rstgam.tables.terms import Term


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
    warn_of(column.index, column.isna().to_numpy(), f"{term.name!r} is missing", "got no value")
    if term.kind == "curve":
        values, low, high = cells.numbers(column), term.knots[0], term.knots[-1]
        problem = f"{term.name!r} is outside its fitted range, {low:.4g} to {high:.4g},"
        warn_of(
            column.index, (values < low) | (values > high), problem, "took the curve's nearest end"
        )
    return term.columns(column)


def warn_of(rows: pd.Index, where: np.ndarray, problem: str, outcome: str) -> None:
    """Name the ``rows`` that have a ``problem``, and say what became of them."""
    if where.any():
        message = f"{problem} in {cells.name_rows(rows, where)}, which {outcome}."
        warn(DataWarning(message))
