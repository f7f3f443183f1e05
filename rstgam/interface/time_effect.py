"""The effect of time in the rows of any table, with what is unknown about it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.cleaning import cells
from rstgam.interface.estimates import Estimates
from rstgam.tables.bases import warn_of


class TimeEffect(NamedTuple):
    """The distinct times of a table. Without an effect of time, there is one, with no columns."""

    columns: np.ndarray  # (m, k) of the effect of time
    unforeseen: np.ndarray  # (m,) the variance of what these columns do not hold
    of_row: np.ndarray  # each row's place among the m
    effect: np.ndarray  # by row

    @classmethod
    def of(cls, fit: Estimates, table: pd.DataFrame) -> "TimeEffect":
        """A row whose time is unknown stands at the average, and varies as the fitted times do."""
        timeline, name = fit._smooths.timeline, str(fit.columns.time)
        rows = len(cells.frame(table))
        if timeline is None:
            return cls(np.empty((1, 0)), np.zeros(1), np.zeros(rows, dtype=int), np.zeros(rows))
        table = cells.plain(table, [name])
        times = table[name] if name in table else pd.Series(np.nan, table.index)
        moments, of_row = timeline.place(times)
        unknown = (moments.fitted < 0) & np.isnan(moments.position)
        if name in table:
            problem = f"{name!r} is missing, or cannot be put in order with the fitted times,"
            warn_of(table.index, unknown[of_row], problem, "took the average effect of time")
        coefficients = fit.solution.coefficients[fit._smooths.timed]
        columns = timeline.columns(moments)
        variances = fit._dispersions / fit.penalties
        unforeseen = timeline.unforeseen(moments, variances.to_dict())
        unforeseen += unknown * np.var(timeline.basis @ coefficients, ddof=1)
        return cls(columns, unforeseen, of_row, (columns @ coefficients)[of_row])
