"""What a fit expects of each location's total, be it a count or the successes of some trials."""

from dataclasses import dataclass, replace

import numpy as np

from rstgam.core import Groups
from rstgam.core.families import with_odds

HALF_CASE = 0.5  # added to a count, or put in place of 0, so that its logarithm is finite
TINY_MEAN = 1e-100  # added to each row's, so that a row without exposure has a share and odds
SMALLEST_MEAN = 1e-4  # of successes and of failures: keeps the log odds finite
SMALLEST_EVENNESS = 0.05  # where every row's chance is near 0 or 1, the total must still vary
LUMPY = 5.0  # a total with much less variance than this takes too few values to be narrowed
ENDLESS = 1e30  # a count is the successes of so many trials that its odds are its mean, in scale


@dataclass(frozen=True)
class Expectation:
    """Each location's expected total, and how uncertain that is.

    Rows with unequal chances, as when a variant sweeps through, give a total that varies less
    than a single binomial, and moves less with the log odds. ``evenness`` is the factor of both,
    and is 1 for counts.
    """

    mean: np.ndarray
    log_variance: np.ndarray  # of the error in the predictor: the log mean, or the log odds
    trials: np.ndarray  # ``ENDLESS`` or more for counts
    evenness: np.ndarray

    @classmethod
    def of(cls, groups: Groups, mean: np.ndarray, trials: np.ndarray) -> "Expectation":
        """The totals' expectation, if each row's ``mean`` is exact."""
        all_trials = np.maximum(groups.totals(trials), 1)
        total = np.clip(groups.totals(mean), SMALLEST_MEAN, all_trials - SMALLEST_MEAN)
        row_variances = mean * (1 - mean / np.maximum(trials, 1))
        variance = np.maximum(groups.totals(row_variances), SMALLEST_MEAN)
        single_binomial_variance = total * (1 - total / all_trials)
        evenness = np.clip(variance / single_binomial_variance, SMALLEST_EVENNESS, 1)
        return cls(total, np.zeros_like(total), all_trials, evenness)

    @property
    def information(self) -> np.ndarray:
        """The variance without overdispersion, which is also the mean's slope in the predictor."""
        return self.evenness * self.mean * (1 - self.mean / self.trials)

    @property
    def logit(self) -> np.ndarray:
        """The log odds."""
        return np.log(self.mean / (self.trials - self.mean))

    @property
    def narrowing(self) -> np.ndarray:
        """The evenness, tending to 1 for a lumpy total: a single binomial errs on the safe side."""
        return (self.information + LUMPY) / (self.information / self.evenness + LUMPY)

    def at(self, places: np.ndarray) -> "Expectation":
        """The expectations of some locations."""
        return Expectation(*(values[places] for values in vars(self).values()))

    def shifted(self, shift: np.ndarray) -> "Expectation":
        """With ``shift`` added to the predictor."""
        mean = with_odds(self.mean, self.trials, np.exp(self.evenness * shift))
        return replace(self, mean=np.clip(mean, SMALLEST_MEAN, self.trials - SMALLEST_MEAN))

    def log_ratio(self, totals: np.ndarray, prior: float = 0.5) -> np.ndarray:
        """About what the predictor lacks to reach ``totals``: a log ratio, or a log odds ratio.

        ``prior`` is added to what was observed and to what was expected, so that 0 has a logarithm.
        """
        successes = (totals + prior) / (self.mean + prior)
        failures = (self.trials - totals + prior) / (self.trials - self.mean + prior)
        return np.log(successes / failures) / self.evenness
