"""From a baseline to the hotspots, the clusters and the expected time course."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from rstgam.core import Groups, Problem
from rstgam.hotspots import clusters, hotspots, onset
from rstgam.hotspots.backlogs import spikes
from rstgam.hotspots.baseline import Baseline, Known, fit_baseline
from rstgam.hotspots.comparison import Comparison
from rstgam.hotspots.epidemic import shared_curve
from rstgam.hotspots.history import Levels, learn_levels
from rstgam.hotspots.past import Past
from rstgam.hotspots.surroundings import Surroundings
from rstgam.tables.bases import Bases
from rstgam.tables.geography import project
from rstgam.tables.panel import Panel

NEGLIGIBLE = 0.02  # a smaller spread in what the shared curve does to the log totals needs no refit


@dataclass(frozen=True)
class Detector:
    """The tests of one window. Each part is computed when it is first needed."""

    bases: Bases
    panel: Panel  # with each masked count at its expectation
    problem: Problem  # with each masked count drawn
    first: Baseline  # of the window alone, as the fit has it
    past: Past | None

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Every location's test, for any onset and allowing for steps."""
        groups, whole, around = self._groups, self._whole, self._around
        rows = self.panel.counts, self.problem.counts, self._mean, self.panel.exposure
        late = [
            onset.late_p_values(groups, rows, last, whole, around, self._spikes(last))
            for last in onset.last_times(self.panel.times)
        ]
        totals, weights = [whole], np.ones(groups.count)
        if self.past is not None:
            sustained = whole.totals - self._spikes(np.ones(len(self.panel.counts), dtype=bool))
            totals.append(replace(whole, totals=sustained))
            weights = hotspots.power_weights(whole)
        throughout = [whole.upper_tail(total.beside_steps(around)) for total in totals]
        high = hotspots.any_onset(throughout, late, weights)
        low = whole.upper_tail(whole.beside_steps(around, -1)) if self._two_sided else None
        table = hotspots.tabulate(self.panel, whole, *hotspots.either_side(high, low))
        first, ratio = onset.onsets(groups, self.panel.counts, self._mean)
        rising = table["direction"] == "high"
        table["onset"] = self.panel.periods[
            self.panel.times[np.where(rising, first, groups.starts)]
        ]
        table["ratio_since_onset"] = table["ratio"].mask(rising, ratio)
        return table

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """The zones that might be clusters, ranked."""
        return clusters.find_clusters(
            self._whole, self._around, self.panel.locations, self._without
        )

    @cached_property
    def time_course(self) -> pd.DataFrame:
        """Each row's count beside the tests' expectation, by location and then time."""
        parts = [(self.panel, self._place, self.panel.counts, self._mean)]
        if self.past is not None and self._levels is not None:
            parts.insert(0, (self.past.panel, self.past.place, self._earlier, self._levels.mean))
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
        first, groups = self.first, self._groups
        expected = first.expected.scaled(self._timing)
        scores = first.null.mid_score(groups.totals(self.panel.counts), expected)
        high, low = special.stdtr(first.null.degrees(expected), [-scores, scores])
        return hotspots.either_side(high, low if self._two_sided else None)[0]

    def _spikes(self, rows: np.ndarray) -> np.ndarray | float:
        """With a history the question is what has risen, and one high time says little of that."""
        if self.past is None:
            return 0.0
        return spikes(self._groups, self.panel.counts, self._mean, rows)

    @property
    def _two_sided(self) -> bool:
        return self.bases.settings.slack == "both"

    @cached_property
    def _place(self) -> np.ndarray:
        return self._groups.index

    @cached_property
    def _curve(self) -> np.ndarray:
        mean = np.maximum(self.first.mean, 1e-100)
        return shared_curve(self._place, self.panel.times, self.panel.counts, mean)

    @cached_property
    def _timing(self) -> np.ndarray:
        """The factor on each location's expected total for the times at which it reports."""
        groups, mean = self._groups, np.maximum(self.first.mean, 1e-100)
        if (groups.sizes == len(np.unique(self.panel.times))).all():
            return np.ones(groups.count)
        return groups.totals(mean * self._curve) / groups.totals(mean)

    @property
    def _factors(self) -> np.ndarray:
        """What a refit has to know of the shared curve, by row."""
        return self._groups.spread(self._timing)

    @cached_property
    def _earlier(self) -> np.ndarray:
        assert self.past is not None
        return self.past.counts(self.bases)

    @cached_property
    def _levels(self) -> Levels | None:
        if self.past is None:
            return None
        past, coefficients = self.past, self.first.solution.coefficients
        exposure = past.panel.exposure * np.exp(past.effects(self.bases, coefficients))
        rows = past.place, past.age, self._earlier, exposure
        length = len(np.unique(self.panel.times))
        return learn_levels(self.problem, self.bases.geography.space, self.first, rows, length)

    @cached_property
    def _known(self) -> Known:
        if self._levels is None:
            return Known(self._factors, np.zeros(self._groups.count))
        return replace(self._levels.known, factors=self._factors * self._levels.known.factors)

    @property
    def _groups(self) -> Groups:
        return self.problem.design.groups

    def _refit(self, known: Known) -> Baseline:
        problem = (self._levels or self).problem
        return fit_baseline(problem, self.bases.geography.space, known, type(self.first.null))

    @cached_property
    def _baseline(self) -> Baseline:
        if self._levels is None and np.ptp(np.log(self._timing)) < NEGLIGIBLE:
            return self.first
        return self._refit(self._known)

    @cached_property
    def _whole(self) -> Comparison:
        return self._compared(self._baseline)

    def _without(self, left_out: np.ndarray) -> tuple[Comparison, np.ndarray]:
        """A refit that leaves some locations out, and the variance of its predictor at them."""
        known = replace(self._known, left_out=left_out, start=self._baseline)
        baseline = self._refit(known)
        error = np.maximum(baseline.expected.log_variance - known.log_variance, 0)
        return self._compared(baseline), error * left_out

    def _compared(self, baseline: Baseline) -> Comparison:
        solution, splines = baseline.solution, self.bases.splines()
        surface, steady = (
            splines @ solution.coefficients[: splines.width],
            solution.problem.design.steady,
        )
        if self._levels is not None and self._levels.regional:
            surface += steady.dense[:, -1] * solution.coefficients[steady.width - 1]
        totals = self._groups.totals(self.panel.counts)
        return Comparison(totals, baseline.expected, baseline.null, surface)

    @cached_property
    def _mean(self) -> np.ndarray:
        """Each location's expected total, spread over its rows."""
        groups, rows = self._groups, np.maximum(self.first.mean, 1e-100) * self._curve
        return rows * groups.spread(self._whole.expected.mean / groups.totals(rows))

    @cached_property
    def _around(self) -> Surroundings:
        geography = self.bases.geography
        points = project(self.panel.points, geography.centre)
        return Surroundings.of(points, geography.flat.outline, max(clusters.SIZES))
