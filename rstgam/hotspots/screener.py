"""What the robust baseline tells a model and its fits. Each part is computed when first needed."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rstgam.errors import InputError
from rstgam.hotspots.backlogs import reporting_factors
from rstgam.hotspots.baseline import Baseline, fit_baseline
from rstgam.hotspots.detector import Detector
from rstgam.hotspots.dispersion import choose_family
from rstgam.hotspots.masking import complete
from rstgam.hotspots.null import Null
from rstgam.hotspots.past import Past
from rstgam.hotspots.share_detector import ShareDetector
from rstgam.hotspots.shares import ShareNull
from rstgam.model.families import Family, is_built_in
from rstgam.tables.bases import Bases
from rstgam.tables.panel import Panel


class Screener:
    """``family`` is None if the baseline is to choose it, or to estimate its size."""

    def __init__(self, bases: Bases, family: Family | None, past: Past | None = None) -> None:
        self._panel, self._design, self._settings = bases.panel, bases.design, bases.settings
        self._bases, self._given, self.past = bases, family, past
        self._shares = bases.settings.family == "binomial"
        self._fit_baseline = partial(fit_baseline, kind=ShareNull if self._shares else Null)
        if self._shares and past is not None:
            raise InputError(
                "A history cannot be used with the binomial family. To judge each place against "
                "its own past, give its earlier log odds as a linear covariate."
            )

    @cached_property
    def panel(self) -> Panel:
        """The rows, with each masked count at its expectation."""
        if self._panel.upper is None:
            return self._panel
        return replace(self._panel, counts=self._completed[0], upper=None)

    @cached_property
    def drawn(self) -> np.ndarray:
        """The counts, with each masked one drawn at random: these show the true dispersion."""
        return self._panel.counts if self._panel.upper is None else self._completed[1]

    @cached_property
    def baseline(self) -> Baseline:
        """The fit that outliers do not move."""
        return self._fit_baseline(self._design, self.drawn)

    @property
    def family(self) -> Family:
        """The likelihood of the fit."""
        return self._choice[0]

    @cached_property
    def family_reason(self) -> str:
        """Why that one, in words."""
        return self._choice[1]

    @cached_property
    def reporting(self) -> np.ndarray:
        """A factor on each row's exposure that sets a backlog's timing aside."""
        if self._given is not None or self._settings.slack == "none":
            return np.ones(self._design.rows)
        return reporting_factors(self._design, self.panel.counts, self.family, self.baseline)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The hotspot test of every location."""
        return self.detector.tests

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """The test of every zone that might be a cluster."""
        return self.detector.clusters

    @cached_property
    def detector(self) -> Detector:
        """What makes the tests."""
        if self._given is not None and not is_built_in(self._given):
            raise InputError(
                f"The test for hotspots needs a distribution that it knows, not your own family "
                f"{self._given.name}. Use the slacks in fit.locations, or a built-in family."
            )
        kind, rows = ShareDetector if self._shares else Detector, (self.panel, self.drawn)
        return kind(self._bases, *rows, self.baseline, self._fit_baseline, self.past)

    @cached_property
    def _choice(self) -> tuple[Family, str]:
        if self._given is not None:
            return self._given, "as asked"
        return choose_family(self._settings.family, self._design, self.drawn, self.baseline)

    @cached_property
    def _completed(self) -> tuple[np.ndarray, np.ndarray]:
        return complete(self._design, self._panel, self._shares)
