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

USUAL_LEVEL = 0.95  # a fit keeps the regions at this confidence level, and saves them


class Findings(Estimates):
    """The tests of a ``Fit``."""

    @core.one_thread()
    def hotspots(self, fdr: float = 0.05) -> pd.DataFrame:
        """The locations whose counts are too high to be chance, the strongest evidence first.

        They are above their surroundings or, given a history, have risen above their own past
        by more than their surroundings have. The test allows for overdispersion and depends on
        neither the seed nor the penalties. A location that is too unlike the others to be judged
        is named in ``warnings``. docs/hotspots.md works through an example.

        The test uses every known count of a location with an exposure, even beside a blank cell.
        So it can list a location that has no complete row, and is not in ``locations``.

        Parameters
        ----------
        fdr : float
            The false discovery rate: the share of the listed locations that may be false, on
            average. 1 lists every location.

        Returns
        -------
        DataFrame by location
            - observed, expected: its total over the fitted times, and an ordinary location's.
            - ratio, ratio_lower, ratio_upper: the first over the second, and its 95% interval.
            - p_value, q_value: the q-value is the lowest ``fdr`` at which it would be listed.
            - busiest_share: the share of its total that fell on its busiest time. Where there
              are several times, a value near 1 suggests a backlog of reports.
            - direction: "high", or with ``slack="both"`` also "low".
            - onset, ratio_since_onset: the likeliest first time of the excess, and the ratio
              from then on.
        """
        from rstgam.hotspots.hotspots import ranked

        return ranked(self._tests, _checked(fdr))

    @core.one_thread()
    def clusters(self, fdr: float = 0.05) -> pd.DataFrame:
        """The groups of 3 to 20 neighbours that are high together, the strongest evidence first.

        They are compared with the same expectations as hotspots are, but no member need be a
        hotspot. The groups do not overlap.

        Parameters
        ----------
        fdr : float
            The false discovery rate. 1 lists every group that is at all above its expectation.

        Returns
        -------
        DataFrame
            - locations: a list of the members, beginning with the one at the centre.
            - observed, expected, ratio: their total, that of ordinary locations, and the first
              over the second.
            - p_value, q_value: the q-value is the lowest ``fdr`` at which it would be listed.
        """
        found = self._clusters[self._clusters["q_value"] <= _checked(fdr)]
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def regions(self, level: float = 0.95) -> pd.DataFrame:
        """The wide areas where the surface is above the overall rate, most excess cases first.

        A region is a set of connected locations where even the lower edge of the surface's
        confidence band is above that rate. The overall rate is that of the fitted rows, allowing
        for the covariates and for time. A history plays no part, so a region that is always high
        is listed too.

        Parameters
        ----------
        level : float
            The confidence level of the band, which holds at all locations at once.

        Returns
        -------
        DataFrame
            - locations: a list of the members.
            - observed, expected, ratio: their total, what it would be at the overall rate, and
              the first over the second, which is above 1.
            - ratio_lower, ratio_upper: the ratio's 95% interval, whatever the ``level``. It allows
              for chance in the region's counts, but not for its having been picked because they
              are high. A fit that was saved without the interval lacks it, and with a family of
              your own it is NaN.
        """
        found = self._regions if level == USUAL_LEVEL else self._regions_at(level)
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def time_course(self, locations: ArrayLike | None = None) -> pd.DataFrame:
        """The count at each location and time, beside what ``hotspots`` expected there.

        Parameters
        ----------
        locations : one location or a list, optional
            By default all.

        Returns
        -------
        DataFrame
            location, time, observed, expected, and past, which is True in the history's rows.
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

        model, margins = self.model, partial(self._bands.surface_margins, level=level)
        return find_regions(model.bases, model.family, self._predictor, self.locations, margins)


def _checked(fdr: float) -> float:
    if not 0 < fdr <= 1:
        raise InputError(f"fdr must be above 0 and at most 1, not {fdr}.")
    return fdr
