"""What the robust baseline tells a model before its fit. Each part is computed when needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from rstgam.core import Family
from rstgam.hotspots.baseline import Baseline, fit_baseline
from rstgam.hotspots.blanks import FilledDetector
from rstgam.hotspots.detector import Detector
from rstgam.hotspots.dispersion import choose_family, complete
from rstgam.hotspots.expectation import HALF_CASE, TINY_MEAN
from rstgam.hotspots.past import Past
from rstgam.hotspots.pilot import Pilot, fit_pilot
from rstgam.tables.bases import Bases
from rstgam.tables.filled import Filled
from rstgam.tables.smooths import Smooths

IMPOSSIBLE = 1e-9  # the p-value of a location's timing, given its total, that makes it a backlog


class Screener:
    """The baseline and the tests of one table.

    Attributes
    ----------
    counts : with each masked one at its expectation
    problem : with each masked count drawn at random, which shows the true dispersion
    """

    def __init__(
        self, bases: Bases, smooths: Smooths, past: Past | None, filled: Filled | None
    ) -> None:
        self._bases, self._smooths, self._past, self._filled = bases, smooths, past, filled
        self.counts, self.problem = complete(bases.panel, bases.design, bases)

    @cached_property
    def baseline(self) -> Baseline:
        """The fit that outliers do not move."""
        return fit_baseline(self.problem, self._bases)

    @cached_property
    def pilot(self) -> Pilot:
        """The baseline in the terms of the model that is to be fitted."""
        return fit_pilot(self.baseline, self._smooths)

    def _for_the_family(self) -> Baseline:
        """The baseline as it tells the counts' noise.

        It has the model's effect of time, or a trend would pass for noise. It leaves out the
        strays, of which it knows nothing. Its solution is a copy, so that the Hessian which counts
        its degrees of freedom is not kept with the model.
        """
        baseline = replace(self.baseline, usual=self.baseline.usual & ~self._bases.strays)
        if self._smooths.timeline is None:
            return replace(baseline, solution=baseline.solution.without_hessians())
        solution = self.pilot.solution.without_hessians()
        mean = solution.problem.family.mean(solution.eta, self.problem.exposure)
        return replace(baseline, solution=solution, mean=mean)

    @cached_property
    def detector(self) -> Detector:
        """The tests of the complete rows. A history with stand-ins is left to ``every_count``."""
        panel = replace(self._bases.panel, counts=self.counts, upper=None)
        past = self._past if self._filled is None else None
        return Detector(self._bases, panel, self.problem, self.baseline, past)

    @cached_property
    def every_count(self) -> Detector | FilledDetector:
        """The tests of all the known counts, whatever is blank beside them."""
        if self._filled is None:
            return self.detector
        return FilledDetector(self._filled, self.baseline.solution.coefficients)

    @cached_property
    def overdispersed(self) -> bool:
        """Whether ``family="auto"`` would take the negative binomial."""
        family, _ = choose_family("auto", self.problem, self._for_the_family())
        return bool(np.isfinite(family.size))

    def settle(self) -> tuple[Family, str, np.ndarray]:
        """The family, the reason for it, and a factor by row that sets a backlog's timing aside.

        The factors are 1, except at unusually high locations with a backlog. There they follow the
        reported timing, and keep the expected total. A slack takes up a location's level but not
        the days on which its cases arrived, so one huge day would be put down to the covariates.
        """
        settings, baseline = self._bases.settings, self._for_the_family()
        family, reason = choose_family(settings.family, self.problem, baseline)
        groups = self.problem.design.groups

        def shares(rows: np.ndarray) -> np.ndarray:
            return rows / groups.spread(groups.totals(rows))

        expected, reported = shares(baseline.mean + TINY_MEAN), shares(self.counts + HALF_CASE)
        # Pearson's test of each location's timing, given its total.
        totals = groups.totals(self.counts)
        mean = expected * groups.spread(np.maximum(totals, 1))
        pearson = groups.totals((self.counts - mean) ** 2 / (mean * (1 + mean / family.size)))
        uneven = chdtrc(groups.sizes - 1, pearson) < IMPOSSIBLE
        high = ~baseline.usual & (totals > baseline.expected.mean) & (groups.sizes > 1)
        backlog = high & uneven & (settings.slack != "none")
        return family, reason, np.where(groups.spread(backlog), reported / expected, 1.0)
