"""From a baseline to the hotspots, the clusters and the expected time course."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from rstgam.core import Problem
from rstgam.core.families import with_odds
from rstgam.hotspots import clusters, hotspots, onset
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.caveats import caveats
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.epidemic import shared_curve, spread_over, variance_of_few_times
from rstgam.hotspots.expectation import TINY_MEAN, Expectation
from rstgam.hotspots.history import History, learn_history
from rstgam.hotspots.past import Past
from rstgam.hotspots.surges import surging
from rstgam.hotspots.surroundings import Surroundings
from rstgam.tables.bases import Bases
from rstgam.tables.panel import Panel

NEGLIGIBLE = 0.05  # a smaller spread in what the shared curve does to the totals needs no refit
TINY_PRIOR = 1e-3  # cases, added to both sides of a ratio of two means


class SharedCurve(NamedTuple):
    """The time course that all locations share, and what it does to the first fit."""

    factors: np.ndarray  # (N,) on each row's mean, or a share's odds
    rows: onset.Rows  # with means that follow it
    shift: np.ndarray  # (n,) of each total's predictor; unequal if locations have unequal times
    log_variance: np.ndarray | float  # (n,) that a total gains if it has fewer times than most


@dataclass(frozen=True)
class Detector:
    """The tests of one window. Each part is computed when it is first needed."""

    bases: Bases
    panel: Panel  # with each masked count at its expectation
    problem: Problem  # with each masked count drawn
    first: Baseline  # of the window alone, as the fit has it
    past: Past | None
    # The factors and log_variance that allow for blank cells. ``first`` has them, and every
    # refit must have them too.
    blanks: Known = field(default_factory=Known)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Every location's test, for any onset and allowing for steps."""
        whole, around, rows = self._whole, self._around, self._rows
        high = onset.any_onset(rows, whole, around, self._from_history)
        low = whole.upper_tail(whole.beside_steps(around, -1)) if self._two_sided else None
        return hotspots.tabulate(self.panel, rows, whole, high, low)

    def warnings(self) -> list[Warning]:
        """What the ``tests`` cannot see."""
        return list(caveats(self._whole, self.tests["q_value"], self.past is not None))

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """The zones that might be clusters, ranked."""
        return clusters.find_clusters(self._whole, self._around, self.panel.locations, self._refit)

    @cached_property
    def time_course(self) -> pd.DataFrame:
        """Each row's count beside the tests' expectation, by location and then time."""
        place, panel = self._rows.groups.index, self.panel
        parts = [self._time_course_of(panel, place, panel.counts, self._rows.mean)]
        if self.past is not None:
            past, series = self.past, self._history.series
            counts, mean = series.cases[past.place, past.age], series.mean[past.place, past.age]
            parts.insert(0, self._time_course_of(past.panel, past.place, counts, mean))
        table = pd.concat(parts)
        return table.sort_index(kind="stable").reset_index(drop=True)

    def p_values_of_totals(self) -> np.ndarray:
        """The quick test that the fit uses: the whole window, with no history and no refit.

        It makes no allowance for heavy tails. A place far out in such a tail is no hotspot, but
        it would still distort the fit if it had no slack.
        """
        quick, scores = self._quick, self._quick.normal_effect_scores
        low = quick.upper_tail(-scores) if self._two_sided else None
        return hotspots.either_side(quick.upper_tail(scores), low)[0]

    def _time_course_of(
        self, panel: Panel, place: np.ndarray, counts: np.ndarray, mean: np.ndarray
    ) -> pd.DataFrame:
        """The rows of the window's panel or of the past's, indexed by their location's number."""
        columns = {
            "location": self.panel.locations[place],
            "time": panel.periods[panel.times],
            "observed": counts,
            "expected": mean,
            "past": panel is not self.panel,
        }
        return pd.DataFrame(columns, index=place)

    @property
    def _two_sided(self) -> bool:
        return self.bases.settings.slack == "both"

    @cached_property
    def _curve(self) -> SharedCurve:
        groups, panel = self.problem.design.groups, self.panel
        mean, trials = self.first.mean + TINY_MEAN, self.first.trials
        factors = shared_curve(groups, panel.times, panel.counts, mean, trials)
        timed = with_odds(mean, trials, factors)
        shift = Expectation.of(groups, mean, trials).log_ratio(groups.totals(timed), TINY_PRIOR)
        rows = onset.Rows(groups, panel.times, panel.counts, self.problem.counts, timed, trials)
        log_variance = variance_of_few_times(groups, rows.drawn, timed, trials)
        return SharedCurve(factors, rows, shift, log_variance)

    @cached_property
    def _history(self) -> History:
        assert self.past is not None
        return learn_history(self.bases, self.first, self.past)

    @cached_property
    def _known(self) -> Known:
        """What the history, if any, says of each total: its level, its noise, and if it surged."""
        if self.past is None:
            return Known()
        history, rows = self._history, self._curve.rows
        own_noise = history.own_log_variance(len(np.unique(rows.times)))
        log_variance = history.known.log_variance + own_noise
        mean = rows.mean * rows.groups.spread(history.correction)
        usual = replace(
            Expectation.of(rows.groups, mean, rows.trials),
            log_variance=log_variance + self.blanks.log_variance,
        )
        totals = rows.groups.totals(rows.counts)
        outbreaks = surging(totals, usual, history.common, self._around.near)
        return replace(history.known, log_variance=log_variance, outbreaks=outbreaks)

    @property
    def _from_history(self) -> onset.FromHistory:
        if self.past is None:
            return onset.FromHistory()
        return onset.FromHistory(
            weights=hotspots.power_weights(self._whole),
            outbreaks=self._known.outbreaks,
            own_log_variance=self._history.own_log_variance,
        )

    @cached_property
    def _quick(self) -> Comparison:
        """The totals against the first fit, shifted by the shared curve."""
        expected = self.first.expected.shifted(self._curve.shift)
        expected = replace(expected, log_variance=expected.log_variance + self._curve.log_variance)
        return self._compared(replace(self.first, expected=expected), has_history=False)

    @cached_property
    def _whole(self) -> Comparison:
        """The totals of the whole window, against all that is known."""
        if self.past is None and np.ptp(self._curve.shift) < NEGLIGIBLE:
            return self._quick
        return self._refit(start=self.first if self.past is None else None)

    def _refit(
        self, left_out: np.ndarray | bool = False, start: Baseline | None = None
    ) -> Comparison:
        """With the shared curve and the history, and without some locations."""
        known = self._known
        known = replace(
            known,
            factors=known.factors * self._curve.factors * self.blanks.factors,
            log_variance=known.log_variance + self._curve.log_variance + self.blanks.log_variance,
            left_out=left_out,
            start=start,
        )
        baseline = fit_baseline(self.problem, self.bases, known)
        return self._compared(baseline, has_history=self.past is not None)

    def _compared(self, baseline: Baseline, has_history: bool) -> Comparison:
        """The totals beside a baseline, whose surface includes what carries over of the past's."""
        splines, solution, design = self.bases.splines(), baseline.solution, self.problem.design
        surface = splines @ solution.coefficients[: splines.width]
        if has_history:
            # The past's surface is the first of the columns that follow the model's own.
            columns = solution.problem.design.invariant.dense
            past_surface = columns[:, design.invariant.dense.shape[1]]
            surface += past_surface * solution.coefficients[design.invariant.width]
        totals = design.groups.totals(self.panel.counts)
        return Comparison(totals, baseline.expected, baseline.null, surface, baseline, has_history)

    @cached_property
    def _rows(self) -> onset.Rows:
        """With each location's expected total spread over its rows."""
        rows, totals = self._curve.rows, self._whole.expected.mean
        return rows._replace(mean=spread_over(rows.groups, totals, rows.mean, rows.trials))

    @cached_property
    def _around(self) -> Surroundings:
        return Surroundings.of(self.bases, max(clusters.SIZES))
