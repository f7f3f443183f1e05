"""From a baseline to the hotspots, the clusters and the expected time course."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rstgam.core import Problem
from rstgam.hotspots import clusters, hotspots, onset
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.caveats import caveats
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.epidemic import shared_curve, spread_over
from rstgam.hotspots.expectation import Expectation, with_odds
from rstgam.hotspots.history import learn_levels
from rstgam.hotspots.past import Past
from rstgam.hotspots.surroundings import Surroundings
from rstgam.tables.bases import Bases
from rstgam.tables.panel import Panel

NEGLIGIBLE = 0.05  # a smaller spread in what the shared curve does to the totals needs no refit


@dataclass(frozen=True)
class Detector:
    """The tests of one window. Each part is computed when it is first needed."""

    bases: Bases
    panel: Panel  # with each masked count at its expectation
    problem: Problem  # with each masked count drawn
    first: Baseline  # of the window alone, as the fit has it
    past: Past | None
    # The factors, log_variance and left_out that allow for blank cells. ``first`` has them, and
    # every refit must have them too.
    blanks: Known = field(default_factory=Known)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Every location's test, for any onset and allowing for steps."""
        whole, around, rows = self._whole, self._around, self._rows
        weights = 1.0 if self.past is None else hotspots.power_weights(whole)
        high = onset.any_onset(rows, whole, around, weights)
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
        parts = [(self.panel, self._rows.groups.index, self.panel.counts, self._rows.mean)]
        if self.past is not None:
            parts.insert(0, (self.past.panel, self.past.place, *self._history[1:]))
        table = pd.concat(
            pd.DataFrame(
                {
                    "location": self.panel.locations[place],
                    "time": panel.periods[panel.times],
                    "observed": counts,
                    "expected": mean,
                    "past": panel is not self.panel,
                },
                index=place,
            )
            for panel, place, counts, mean in parts
        )
        return table.sort_index(kind="stable").reset_index(drop=True)

    def p_values_of_totals(self) -> np.ndarray:
        """The quick test that the fit uses: the whole window, with no history and no refit."""
        quick = self._quick
        low = quick.upper_tail(-quick.scores) if self._two_sided else None
        return hotspots.either_side(quick.upper_tail(quick.scores), low)[0]

    @property
    def _two_sided(self) -> bool:
        return self.bases.settings.slack == "both"

    @cached_property
    def _epidemic_curve(self) -> tuple[np.ndarray, onset.Rows, np.ndarray]:
        """The shared curve, the rows with means that follow it, and its shift of each total."""
        groups, panel, mean = self.problem.design.groups, self.panel, self.first.mean + 1e-100
        trials = self.first.trials
        curve = shared_curve(groups, panel.times, panel.counts, mean, trials)
        timed = with_odds(mean, trials, curve)
        shift = Expectation.of(groups, mean, trials).log_ratio(groups.totals(timed), 1e-3)
        rows = onset.Rows(groups, panel.times, panel.counts, self.problem.counts, timed, trials)
        return curve, rows, shift

    @cached_property
    def _history(self) -> tuple[Known, np.ndarray, np.ndarray]:
        """What the past says, its counts, and their means."""
        assert self.past is not None
        cases = self.past.counts(self.bases)
        known, mean = learn_levels(self.bases, self.first, self.past, cases)
        return known, cases, mean

    @cached_property
    def _quick(self) -> Comparison:
        first = self.first
        return self._compared(
            replace(first, expected=first.expected.shifted(self._epidemic_curve[2]))
        )

    @cached_property
    def _whole(self) -> Comparison:
        if self.past is None and np.ptp(self._epidemic_curve[2]) < NEGLIGIBLE:
            return self._quick
        return self._refit(start=self.first if self.past is None else None)

    def _refit(
        self, left_out: np.ndarray | bool = False, start: Baseline | None = None
    ) -> Comparison:
        """With the shared curve and the history, and without some locations."""
        known = Known() if self.past is None else self._history[0]
        known = replace(
            known,
            factors=known.factors * self._epidemic_curve[0] * self.blanks.factors,
            log_variance=known.log_variance + self.blanks.log_variance,
            left_out=left_out | self.blanks.left_out,
            start=start,
        )
        return self._compared(fit_baseline(self.problem, self.bases, known))

    def _compared(self, baseline: Baseline) -> Comparison:
        splines, solution = self.bases.splines(), baseline.solution
        surface = splines @ solution.coefficients[: splines.width]
        if solution.problem.design.width > (design := self.problem.design).width:
            region = solution.problem.design.invariant.dense[:, design.invariant.dense.shape[1]]
            surface += region * solution.coefficients[design.invariant.width]
        totals = design.groups.totals(self.panel.counts)
        return Comparison(totals, baseline.expected, baseline.null, surface, baseline)

    @cached_property
    def _rows(self) -> onset.Rows:
        """With each location's expected total spread over its rows."""
        rows, totals = self._epidemic_curve[1], self._whole.expected.mean
        return rows._replace(mean=spread_over(rows.groups, totals, rows.mean, rows.trials))

    @cached_property
    def _around(self) -> Surroundings:
        return Surroundings.of(self.bases, max(clusters.SIZES))
