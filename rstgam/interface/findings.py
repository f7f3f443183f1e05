"""What stands out in a fit: hotspots, clusters and regions.

``rstgam.hotspots`` is loaded when one is asked for, since the paper's method does not need it.
"""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.cleaning.identifiers import positions
from rstgam.errors import InputError, name_some, warned
from rstgam.interface.estimates import Estimates

if TYPE_CHECKING:
    from rstgam.hotspots.blanks import FilledDetector
    from rstgam.hotspots.detector import Detector

USUAL_LEVEL = 0.95  # of the regions that a fit keeps, and saves


class Findings(Estimates):
    """The tests of a ``Fit``."""

    @core.one_thread()
    def hotspots(self, fdr: float = 0.05) -> pd.DataFrame:
        """The locations that stand out, ranked.

        They are above their surroundings or, given a history, have risen above their own past
        by more than their surroundings have. The test allows for overdispersion and depends on
        neither the seed nor the penalties. What it cannot see is added to ``warnings``.

        It uses every known count that has an exposure, so it also lists locations that have no
        complete row, and are not in ``locations``.

        Parameters
        ----------
        fdr : float
            The false discovery rate; 1 lists every location.

        Returns
        -------
        DataFrame by location
            observed and expected (the window's totals), ratio with its 95% limits ratio_lower and
            ratio_upper, p_value, q_value, busiest_share (of the total, on the busiest time: near 1
            for a backlog), direction ("high", or "low" with ``slack="both"``), onset (the
            likeliest first time of the excess) and ratio_since_onset.
        """
        from rstgam.hotspots.hotspots import ranked

        return ranked(self._tests, _checked(fdr))

    @core.one_thread()
    def clusters(self, fdr: float = 0.05) -> pd.DataFrame:
        """The groups of 3 to 20 neighbours that stand out together, ranked and not overlapping.

        Parameters
        ----------
        fdr : float
            The false discovery rate; 1 lists every group that is at all high.

        Returns
        -------
        DataFrame
            locations (a list, the centre first), observed, expected, ratio, p_value and q_value.
        """
        found = self._clusters[self._clusters["q_value"] <= _checked(fdr)]
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def regions(self, level: float = 0.95) -> pd.DataFrame:
        """The connected locations where the surface is above the overall rate, by their excess.

        The overall rate is that of the fitted rows, allowing for the covariates and for time. A
        history plays no part, so a region that is always high is listed too.

        Parameters
        ----------
        level : float
            Of the band, which holds at all locations at once.

        Returns
        -------
        DataFrame
            locations (a list), observed, expected (at the overall rate), ratio (above 1), and its
            95% interval from ratio_lower to ratio_upper. That allows for chance in the region's
            counts, but not for its having been picked because they are high. A fit that was saved
            without the interval lacks it, and with a family of your own it is NaN.
        """
        found = self._regions if level == USUAL_LEVEL else self._regions_at(level)
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def time_course(self, locations: ArrayLike | None = None) -> pd.DataFrame:
        """The counts beside what ``hotspots`` expected.

        Parameters
        ----------
        locations : one location or a list, optional
            By default all.

        Returns
        -------
        DataFrame
            location, time, observed, expected, and past (True in the history).
        """
        table = self._detector.time_course
        if locations is None:
            return table.copy()
        wanted = pd.Series(locations if pd.api.types.is_list_like(locations) else [locations])
        tested = self.model._tested_locations
        place = positions(wanted, tested)
        if (place < 0).any():
            raise InputError(f"The fit has no location {name_some(wanted[place < 0])}.")
        return table[table["location"].isin(tested[place])].reset_index(drop=True)

    @property
    def _detector(self) -> "Detector | FilledDetector":
        if not self.model.family.built_in:
            raise InputError(
                "The test for hotspots needs a distribution that it knows, not your own family "
                f"{self.family}. Use the slacks in fit.locations, or a built-in family."
            )
        return self.model.screener.every_count

    @cached_property
    def _tests(self) -> pd.DataFrame:
        self.warnings += warned(self._detector.warnings())
        return self._detector.tests

    @cached_property
    def _clusters(self) -> pd.DataFrame:
        return self._detector.clusters

    @cached_property
    def _regions(self) -> pd.DataFrame:
        return self._regions_at(USUAL_LEVEL)

    def _regions_at(self, level: float) -> pd.DataFrame:
        from rstgam.hotspots.regions import find_regions

        model, margins = self.model, partial(self._sandwich.surface_margins, level=level)
        return find_regions(model.bases, model.family, self._predictor, self.locations, margins)


def _checked(fdr: float) -> float:
    if not 0 < fdr <= 1:
        raise InputError(f"fdr must be above 0 and at most 1, not {fdr}.")
    return fdr
