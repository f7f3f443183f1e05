"""The tests of a table with blank cells: what is unknown is averaged over, and widens the null.

A blank covariate's effect is taken at its mean, and the variance about that mean joins the null of
the location's total. Both come from the baseline of the complete rows, which no stand-in can bias.
A location with no position is tested in a second baseline, which knows no position at all.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from rstgam.cleaning import cells
from rstgam.hotspots.baseline import Known, fit_baseline
from rstgam.hotspots.detector import Detector
from rstgam.hotspots.dispersion import complete
from rstgam.hotspots.past import Past
from rstgam.tables.bases import Bases
from rstgam.tables.filled import Filled
from rstgam.tables.terms import Term

# A null estimates for itself a variance that nearly all locations have, as when a whole week is
# blank. That is taken to be this quantile of their variances, and only the rest is added.
SHARED = 0.1
FLAGGED = 3.0  # about the score from which a location is flagged
NOTICEABLE = 0.1**2  # a variance of the log total below this hides no hotspot
LARGEST_VARIANCE = 4.0  # of a row's log mean: a factor of 50 either way leaves nothing to test


class Unknown(NamedTuple):
    """What the stand-ins miss of each row's log mean, or log odds."""

    mean: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class FilledDetector:
    """What a ``Detector`` gives, for every known count."""

    filled: Filled
    coefficients: np.ndarray  # of the baseline of the complete rows

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Every location's test, with one false discovery rate over them all."""
        tests = self._on_the_map.tests.copy()
        # Blanks at the window's end widen the null of all its times, and must not hide what the
        # complete rows show by themselves. The better of the two tests counts, by Bonferroni.
        twice = self._uncertain_at_the_end.intersection(self.filled.fitted.locations)
        if len(twice):
            alone = self._detector(self.filled.fitted, self.filled.stacked("complete")).tests
            better = twice[alone.loc[twice, "p_value"] < tests.loc[twice, "p_value"]]
            tests.loc[better, "direction"] = alone.loc[better, "direction"]
            least = np.minimum(tests.loc[twice, "p_value"], alone.loc[twice, "p_value"])
            tests.loc[twice, "p_value"] = np.minimum(2 * least, 1)
        if len(self.filled.unplaced):
            tests = pd.concat([tests, self._off_the_map.tests.loc[self.filled.unplaced]])
        tests = tests.loc[self.filled.locations]
        return tests.assign(q_value=scipy.stats.false_discovery_control(tests["p_value"]))

    def warnings(self) -> list[Warning]:
        """What the ``tests`` cannot see."""
        return self._on_the_map.warnings()

    @property
    def clusters(self) -> pd.DataFrame:
        """The zones that might be clusters, among the locations that have a position."""
        return self._on_the_map.clusters

    @cached_property
    def time_course(self) -> pd.DataFrame:
        """Each row's count beside the tests' expectation, by location and then time."""
        table = self._on_the_map.time_course
        if self.filled.unplaced.empty:
            return table
        others = self._off_the_map.time_course
        table = pd.concat([table, others[others["location"].isin(self.filled.unplaced)]])
        order = np.argsort(self.filled.locations.get_indexer(table["location"]), kind="stable")
        return table.iloc[order].reset_index(drop=True)

    @cached_property
    def _on_the_map(self) -> Detector:
        filled = self.filled
        return self._detector(filled.on_the_map, filled.tested & filled.placed[filled.place])

    @cached_property
    def _off_the_map(self) -> Detector:
        return self._detector(self.filled.off_the_map, self.filled.tested)

    @property
    def _uncertain_at_the_end(self) -> pd.Index:
        """The locations whose last times are noticeably less certain than their whole window."""
        rows = self.filled.tested & self.filled.in_window
        whole, end = _variances_in_window(self.filled, self._unknown.variance, rows)
        return self.filled.window.locations[end - whole > NOTICEABLE]

    def _detector(self, bases: Bases, rows: np.ndarray) -> Detector:
        """The tests of the window's ``rows``, which are those of ``bases``."""
        filled, unknown, rows = self.filled, self._unknown, rows & self.filled.in_window
        variance = np.maximum(*_variances_in_window(filled, unknown.variance, rows))
        earlier = filled.tested & ~filled.in_window
        if earlier.any():  # its error is in the location's level
            variance += _unshared(_from_each_time(filled, unknown.variance, earlier))[:, 0]
        places = filled.window.locations.get_indexer(bases.locations)
        blanks = Known(np.exp(unknown.mean[rows]), variance[places])
        counts, problem = complete(bases.panel, bases.design, bases)
        panel = replace(bases.panel, counts=counts, upper=None)
        first = fit_baseline(problem, bases, blanks)
        return Detector(bases, panel, problem, first, self._past(bases), blanks=blanks)

    def _past(self, bases: Bases) -> Past | None:
        """The history, whose exposure carries the same correction of its stand-ins."""
        history = self.filled.earlier
        if history is None:
            return None
        past = Past.from_table(history.reset_index(drop=True), bases, [])
        if past is None:
            return None
        factors = np.exp(self._unknown.mean[past.panel.data.index])
        return replace(past, panel=replace(past.panel, exposure=past.panel.exposure * factors))

    @cached_property
    def _unknown(self) -> Unknown:
        filled = self.filled
        shift, variance = np.zeros(len(filled.place)), _variance_of_exposure(filled)
        for term in filled.fitted.terms:
            blank = filled.given[term.name].isna().to_numpy()
            if blank.any():
                own = self.coefficients[filled.fitted.parts[term.name]]
                effect = _effect(term, filled.covariates[term.name], own)
                mean, unknown = _likely_effect(filled, effect.mask(blank))
                shift += np.where(blank, (mean - effect).fillna(0), 0)
                variance += np.where(blank, unknown, 0)
        return Unknown(shift, np.minimum(variance, LARGEST_VARIANCE))


def _effect(term: Term, column: pd.Series, coefficients: np.ndarray) -> pd.Series:
    """A covariate's effect in each row: NaN for a category that no complete row has."""
    if term.kind == "factor":
        column = column.where(pd.Series(cells.labels(column, term.levels)).isin(term.levels))
    return pd.Series(term.effect(column, coefficients))


def _likely_effect(filled: Filled, effect: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """The mean and the variance of a covariate's effect in each row, given the known ``effect``.

    It is a two-way analysis of variance: a location's level, plus a time's, plus a residual. A
    location with no known value has the mean and the variance of the other locations' levels. Its
    cases in a history measure that level, each with a precision of 1.
    """
    by_place = effect.groupby(filled.place)
    levels, known = by_place.mean(), by_place.transform("count").to_numpy()
    within = effect - by_place.transform("mean")
    of_time = within.groupby(filled.time).transform("mean").fillna(0)
    mean = by_place.transform("mean").fillna(levels.mean()) + of_time

    degrees = max(effect.count() - levels.count(), 1)
    residual = np.sum((within - of_time) ** 2) / degrees
    between = levels.var(ddof=0)
    earlier = np.where(filled.tested & ~filled.in_window, filled.stacked("counts"), 0)
    past_cases = np.bincount(filled.place, earlier)[filled.place]
    unmeasured = np.where(filled.in_window, between / (1 + between * past_cases), 0)
    return mean, residual + np.where(known > 0, residual / np.maximum(known, 1), unmeasured)


def _variance_of_exposure(filled: Filled) -> np.ndarray:
    """By row, that of a stand-in's logarithm: the mean square of the known exposures' steps."""
    given = pd.Series(filled.stacked("exposure"))
    known = given > 0
    steps = np.log(given[known]).groupby(filled.place[known]).diff().dropna()
    variance = np.where(given.isna() & filled.tested, np.mean(steps**2) if len(steps) else 0, 0.0)
    if filled.fitted.settings.family != "binomial":
        return variance
    # An error in the log of the trials moves the log odds of a share p by 1 / (1 - p) times that.
    share = np.nan_to_num(filled.stacked("counts") / (filled.exposure + 1))
    return variance / (1 - share) ** 2


def _variances_in_window(
    filled: Filled, variance: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By location, that of the log total of all its ``rows``, and of their most uncertain end.

    The tests also look at the window's last times alone, and take one variance for each location.
    """
    by_start = _from_each_time(filled, variance, rows)
    return np.nan_to_num(by_start[:, 0]), _unshared(by_start).max(axis=1)


def _from_each_time(filled: Filled, variance: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(locations, times): the variance of the log total of the ``rows`` from that time on.

    A total in which a few rows are uncertain is skewed, so this is the variance of the normal that
    has the same tail: it is ``FLAGGED`` standard deviations high when every row is. A covariate may
    change slowly, so to let the rows err together is the safe side. NaN where there is no row.
    """
    place, time = filled.place[rows], np.unique(filled.time[rows], return_inverse=True)[1]

    def totals(values: np.ndarray) -> np.ndarray:
        table = np.zeros((len(filled.window.locations), time.max() + 1))
        table[place, time] = values[rows]
        return table[:, ::-1].cumsum(axis=1)[:, ::-1]

    usual = totals(filled.exposure)
    high = totals(filled.exposure * np.exp(FLAGGED * np.sqrt(variance)))
    return (np.log(high / np.where(usual > 0, usual, np.nan)) / FLAGGED) ** 2


def _unshared(variances: np.ndarray) -> np.ndarray:
    """What each location's variances have beyond the ``SHARED`` ones; 0 where it has none."""
    return np.fmax(variances - np.nanquantile(variances, SHARED, axis=0), 0)
