"""What the robust baseline tells a model and its fits. Each part is computed when first needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rstgam.core import Family, Problem
from rstgam.hotspots.backlogs import reporting_factors
from rstgam.hotspots.baseline import Baseline, fit_baseline
from rstgam.hotspots.detector import Detector
from rstgam.hotspots.dispersion import choose_family
from rstgam.hotspots.masking import complete
from rstgam.hotspots.null import Null
from rstgam.hotspots.past import Past
from rstgam.hotspots.share_detector import ShareDetector
from rstgam.hotspots.shares import ShareNull
from rstgam.tables.bases import Bases
from rstgam.tables.panel import Panel


class Screener:
    """The baseline and the tests of one table."""

    def __init__(self, bases: Bases, past: Past | None) -> None:
        self._bases, self._past, self._space = bases, past, bases.geography.space
        self._shares, upper = bases.settings.family == "binomial", bases.panel.upper
        problem = Problem(bases.design, bases.counts, bases.roughness_matrix, None, bases.exposure)
        self.panel: Panel = bases.panel  # with each masked count at its expectation
        self.problem = problem  # with each drawn at random: these show the true dispersion
        if upper is not None:
            expected, drawn = complete(problem, self._space, upper, self._shares)
            self.panel = replace(bases.panel, counts=expected, upper=None)
            self.problem = replace(problem, counts=drawn)

    @cached_property
    def baseline(self) -> Baseline:
        """The fit that outliers do not move."""
        return fit_baseline(self.problem, self._space, kind=ShareNull if self._shares else Null)

    @cached_property
    def detector(self) -> Detector:
        """What makes the tests."""
        kind = ShareDetector if self._shares else Detector
        return kind(self._bases, self.panel, self.problem, self.baseline, self._past)

    def settle(self) -> tuple[Family, str, np.ndarray]:
        """The family, the reason for it, and a factor by row that sets a backlog's timing aside."""
        settings, groups = self._bases.settings, self.problem.design.groups
        family, reason = choose_family(settings.family, groups, self.problem.counts, self.baseline)
        if settings.slack == "none":
            return family, reason, np.ones(len(groups.index))
        return family, reason, reporting_factors(groups, self.panel.counts, family, self.baseline)
