"""The model's parts on rows that it was not fitted to."""

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.cleaning.identifiers import positions
from rstgam.core import Factored
from rstgam.errors import DataWarning, warn
from rstgam.tables.geography import Geography
from rstgam.tables.terms import Term


def splines_at(geography: Geography, points: np.ndarray, rows: pd.Index) -> Factored:
    """The splines at ``points``; outside the mesh, at its nearest point."""
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    values, outside = geography.splines(distinct)
    _warn(
        rows,
        outside[which.ravel()],
        "The coordinates lie outside the mesh",
        "took the surface at its nearest point",
    )
    return values.take(which.ravel())


def term_columns(term: Term, column: pd.Series) -> np.ndarray:
    """A term's columns: NaN where its covariate is missing, and level beyond a curve's ends."""
    _warn(column.index, column.isna().to_numpy(), f"{term.name!r} is missing", "got no value")
    if term.kind == "curve":
        values, low, high = cells.numbers(column), term.knots[0], term.knots[-1]
        problem = f"{term.name!r} is outside its fitted range, {low:.4g} to {high:.4g},"
        _warn(
            column.index, (values < low) | (values > high), problem, "took the curve's nearest end"
        )
    return term.columns(column)


def slack_at(slack: pd.Series, locations: pd.Series) -> np.ndarray:
    """The fitted ``slack`` of each of ``locations``; 0 for one that the fit never saw."""
    place = positions(locations, slack.index)
    _warn(locations.index, place < 0, "The location was not in the fit", "got no slack")
    return np.append(slack, 0)[place]


def _warn(rows: pd.Index, where: np.ndarray, problem: str, outcome: str) -> None:
    if where.any():
        message = f"{problem} in {cells.name_rows(rows, where)}, which {outcome}."
        warn(DataWarning(message))
