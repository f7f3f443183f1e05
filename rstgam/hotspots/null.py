"""How a location's total varies when it is no hotspot.

Around its expected value m, a count has variance ``dispersion * m + effect_variance * m^2``. The
dispersion is 1 for Poisson counts and grows when cases come in clumps. The second term is a
random effect of location: the differences between places that the model does not explain. For
successes among trials, the binomial's variance stands for m. In either case the code calls it
the expectation's ``information``.

Here the random effect is normal, on the scale of the predictor: the log mean, or the log odds.
``tails.py`` allows for others. docs/hotspots.md works through an example.

Counts and shares use the same formulas. A count is taken as the successes among endlessly many
trials, so its share of the trials is 0, and its log odds is its log mean less a constant.

The methods take an ``Expectation``, which holds for each location:

- ``mean``, ``trials`` and ``logit``: the expected total m, its trials, and its log odds.
- ``information``: the total's variance if it were Poisson, or binomial.
- ``log_variance``: the variance of the error in the fitted predictor.
- ``narrowing``: 1 for counts. It is less for a share whose chance changes over the window, since
  that total varies less than a single binomial does.

A *usual* total lies in the null's central 99%. A *score* is a tail probability, written as the
standard normal quantile z that has the same tail; Phi is the standard normal distribution function.
``reaching_score`` gives the z with P(total or more) = Phi(z) where the predictor is known exactly.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from rstgam.hotspots.beta_binomial import TINY, reaching_score
from rstgam.hotspots.expectation import HALF_CASE, Expectation

# The usual range, and the estimates from the totals within it.
TRIMMED = 0.005  # the share of each tail that the estimates leave out
TRIMMED_INFORMATION = 0.7  # about the share of the information on a variance that this keeps
SMALLEST_SHAPE = 0.3  # of the gamma that gives the upper limit, so that a rare case is still usual
SMALLEST_PROBABILITY = 1e-300  # keeps a logarithm finite
FEWEST_DEGREES = 5  # on fewer, Student's t has tails so long that no total could be a hotspot

# Derivatives are taken by finite differences, over steps that are small but well above rounding.
# That in a variance is taken between these two multiples of it. Both exceed 1, since no variance
# can be below the Poisson's.
VARIANCE_FACTORS = (1.0005, 1.0025)
LOGIT_STEP = 1e-4  # for the derivative of a score in the predictor

# The scores and the intervals.
LINEARIZATIONS = 2  # in ``score``: at that guess, then at the likeliest effect that it gives
LARGEST_DEGREES = 1e10  # of freedom in an F distribution: a count's endless trials give infinity

# For the curvature c of ``_variance_on_predictor``, which is negative for shares near a half.
FLATTEST = 1e-12  # added to c, so that 0 is never a divisor
LOWEST_CURVED_VARIANCE = -0.95  # of c * effect_variance, so that log(1 + that) stays finite


@dataclass(frozen=True)
class Null:
    """The null distribution of the totals, given by the two parameters of their variance."""

    dispersion: float
    effect_variance: float

    def variance(self, expected: Expectation) -> np.ndarray:
        """The variance of a total around its estimated expectation, whose error adds to it."""
        relative = self.effect_variance + expected.log_variance
        return expected.information * (self.dispersion + relative * expected.information)

    def effect_sd(self, expected: Expectation) -> np.ndarray:
        """The sd of the normal effect on the predictor that gives a total its variance."""
        return expected.narrowing * np.sqrt(self._variance_on_predictor(expected))

    def predictor_sd(self, expected: Expectation) -> np.ndarray:
        """The sd of that effect together with the error in the fitted predictor."""
        variance = self._variance_on_predictor(expected) + expected.log_variance
        return expected.narrowing * np.sqrt(variance)

    def _variance_on_predictor(self, expected: Expectation) -> np.ndarray:
        """The effect's variance on the predictor: for counts, log(1 + effect_variance).

        For a share p, a normal effect of variance s on the log odds gives an ``effect_variance``
        of s + c s^2 / 2 to second order, with the curvature c = 1 - 8 p (1 - p). So does
        (exp(c s) - 1) / c, which is inverted here, and is exact for counts, where c = 1.
        """
        share = expected.mean / expected.trials
        curvature = 1 - 8 * share * (1 - share) + FLATTEST
        curved = np.maximum(curvature * self.effect_variance, LOWEST_CURVED_VARIANCE)
        return np.log1p(curved) / curvature

    # Estimating the parameters

    def usual_range(self, expected: Expectation) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest usual total, which leave about ``TRIMMED`` in each tail.

        They are quantiles of a gamma with the mean and the variance of the rarer outcome: the
        successes or the failures. For counts it is always the cases.
        """
        trials = expected.trials
        rarer = np.minimum(expected.mean, trials - expected.mean)
        scale = self.variance(expected) / rarer
        shape = rarer / scale
        fewest = _gamma_quantile(TRIMMED, shape, scale)
        most = _gamma_quantile(1 - TRIMMED, np.maximum(shape, SMALLEST_SHAPE), scale)
        fewest, most = np.minimum(np.floor(fewest), trials), np.minimum(np.floor(most), trials)

        successes_are_rarer = rarer == expected.mean
        lowest = np.where(successes_are_rarer, fewest, trials - most)
        highest = np.where(successes_are_rarer, most, trials - fewest)
        return lowest, highest

    def usual(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """Which totals lie in the usual range."""
        lowest, highest = self.usual_range(expected)
        return (lowest <= totals) & (totals <= highest)

    def refined(self, totals: np.ndarray, expected: Expectation) -> "Null":
        """One Fisher scoring step on the likelihood of the usual totals, truncated to their range.

        Leaving out the others keeps hotspots from inflating the parameters, and the truncation
        keeps that from deflating them. The variance is linear in both parameters, so the step is
        a weighted least squares fit on m and m^2. It is non-negative, so that the dispersion is at
        least 1 and the effect's variance at least 0. Its response is the variance beyond the
        Poisson's, plus the log-likelihood's slope in the variance over the Fisher information.
        """
        usual = self.usual(totals, expected)
        totals, expected = totals[usual], expected.at(usual)
        root_information = self._root_information(expected)
        columns = self._variance_gradient(expected) * root_information[:, None]
        beyond_poisson = columns @ [self.dispersion - 1, self.effect_variance]
        response = beyond_poisson + self._likelihood_slope(totals, expected) / root_information
        (excess_dispersion, effect_variance), _ = scipy.optimize.nnls(columns, response)
        return Null(1 + float(excess_dispersion), float(effect_variance))

    def towards(self, other: "Null", share: float) -> "Null":
        """The null that lies this ``share`` of the way to the ``other``."""
        return Null(
            (1 - share) * self.dispersion + share * other.dispersion,
            (1 - share) * self.effect_variance + share * other.effect_variance,
        )

    def _likelihood_slope(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The derivative of log P(total | it is usual) in the total's variance.

        The total is taken as negative binomial, or beta-binomial, with all of that variance.
        """
        variance = self.variance(expected)
        lowest, highest = self.usual_range(expected)
        # P(edge or more), by variance factor, edge and location. Differences between the edges
        # give the probabilities of the total itself and of the usual range.
        edges = np.stack([totals, totals + 1, lowest, highest + 1])
        dispersions = np.multiply.outer(VARIANCE_FACTORS, variance / expected.information)
        tails = special.ndtr(reaching_score(edges, expected, dispersions[:, None], expected.logit))
        from_total, above_total, from_lowest, above_highest = tails.swapaxes(0, 1)

        of_total = np.maximum(from_total - above_total, SMALLEST_PROBABILITY)
        of_range = np.maximum(from_lowest - above_highest, SMALLEST_PROBABILITY)
        at_smaller, at_larger = np.log(of_total / of_range)
        return (at_larger - at_smaller) / (np.ptp(VARIANCE_FACTORS) * variance)

    def _root_information(self, expected: Expectation) -> np.ndarray:
        """The root of a total's Fisher information on its own variance v.

        A normal's is 1 / (2 v^2). A gamma's skewness gives more: to first order, by the factor
        1 + 1 / (3 shape), where 1 / shape is the effect's variance. Rare clumps of cases give less,
        as they raise the kurtosis: the 2 grows by about 1 over the expected number of clumps.
        """
        for_skewness = 1 + self.effect_variance / 3
        for_clumps = (self.dispersion - 1) / expected.information
        return np.sqrt(for_skewness / (2 + for_clumps)) / self.variance(expected)

    @staticmethod
    def _variance_gradient(expected: Expectation) -> np.ndarray:
        """Each variance's derivatives in the dispersion and in the effect's variance: m and m^2."""
        return np.column_stack([expected.information, expected.information**2])

    # How well they are known

    def _information(self, expected: Expectation) -> np.ndarray:
        """The Fisher information of all the totals on the two parameters."""
        columns = self._variance_gradient(expected) * self._root_information(expected)[:, None]
        return TRIMMED_INFORMATION * columns.T @ columns

    def degrees(self, expected: Expectation) -> np.ndarray:
        """The degrees of freedom of each estimated variance v: 2 v^2 / var(v).

        That is Satterthwaite's (1946) rule, with var(v) from the inverse Fisher information. A
        prior variance of 1 on each parameter keeps that finite where there is hardly a case.
        """
        covariance = np.linalg.inv(self._information(expected) + np.eye(2))
        gradient = self._variance_gradient(expected)
        error_variance = np.einsum("ij,ij->i", gradient @ covariance, gradient)
        return np.maximum(2 * self.variance(expected) ** 2 / error_variance, FEWEST_DEGREES)

    def with_less_dispersion(self, expected: Expectation, standard_errors: float) -> "Null":
        """The dispersion lower by so many standard errors, and the effect making up for it.

        ``tails.py`` looks for heavy tails in the effect, which too high a dispersion would hide.
        Only places of different sizes tell the two apart. Where all are alike the standard error
        is endless, and all the variance beyond the Poisson's goes to the effect.
        """
        (on_dispersion, on_both), (_, on_effect) = self._information(expected)
        exchange = on_both / on_effect  # the effect's variance that best replaces a unit of it
        # 1 / the dispersion's variance when the effect's is estimated too; TINY keeps it above 0.
        precision = max(on_dispersion - exchange * on_both, TINY)
        drop = min(standard_errors / np.sqrt(precision), self.dispersion - 1)
        return Null(self.dispersion - drop, self.effect_variance + exchange * drop)

    # Judging a total

    def score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z with P(total or more) = 1 - Phi(z), so that a high total has a high score.

        A normal u stands for the random effect and the error in the predictor. Given u, that
        probability is Phi of nearly a line, intercept + slope u, which is taken at the likeliest
        u. Its mean over u is then exactly Phi(intercept / sqrt(1 + slope^2 var(u))).
        """
        # The median lies off the mean by half the effect's variance for counts, as a lognormal's.
        share = expected.mean / expected.trials
        median_logit = expected.logit - (0.5 - share) * self.effect_sd(expected) ** 2
        effect_variance = self.predictor_sd(expected) ** 2

        # A first guess at u: the observed log odds, shrunk by their noise.
        successes = np.maximum(totals, HALF_CASE)
        failures = np.maximum(expected.trials - totals, HALF_CASE)
        noise = self.dispersion * (1 / successes + 1 / failures)
        shrinkage = effect_variance / (effect_variance + noise)
        effect = shrinkage * (np.log(successes / failures) - median_logit)

        for _ in range(LINEARIZATIONS):
            logit = median_logit + effect
            ends = np.stack([logit, logit + LOGIT_STEP])
            here, a_step_on = reaching_score(totals, expected, self.dispersion, ends)
            slope = (a_step_on - here) / LOGIT_STEP
            intercept = here - slope * effect
            widening = 1 + slope**2 * effect_variance
            likeliest = -intercept * slope * effect_variance / widening
            effect = np.where(slope > 0, likeliest, effect)  # a score at its limit has no slope
        return -intercept / np.sqrt(widening)

    def mid_score(self, totals: np.ndarray, expected: Expectation) -> np.ndarray:
        """The z of the mid-p value, P(more) + P(total) / 2 (Lancaster, 1961).

        It is the mean of P(total or more) and P(more). The z is taken from the smaller of the two
        tails, since a probability near 1 has lost its digits to rounding.
        """
        from_total, above_total = self.score(totals, expected), self.score(totals + 1, expected)
        log_upper = _log_mean_probability(-from_total, -above_total)
        log_lower = _log_mean_probability(from_total, above_total)
        size = -special.ndtri_exp(np.minimum(log_upper, log_lower))
        return np.sign(log_lower - log_upper) * size

    def ratio_interval(
        self, totals: np.ndarray, expected: Expectation, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper confidence limit of total / expected.

        The upper limit for the successes is the lower limit for the failures, turned round.
        """
        tail, failures = (1 - level) / 2, expected.trials - totals
        margin = special.stdtrit(self.degrees(expected), tail) * self.predictor_sd(expected)
        lowest_share = special.expit(self._lowest_logit(totals, failures, tail, margin))
        highest_share = special.expit(-self._lowest_logit(failures, totals, tail, margin))
        expected_share = expected.mean / expected.trials
        return lowest_share / expected_share, highest_share / expected_share

    def _lowest_logit(
        self, successes: np.ndarray, failures: np.ndarray, tail: float, margin: np.ndarray
    ) -> np.ndarray:
        """The lower confidence limit of the log odds.

        It is the exact limit (Clopper and Pearson, 1934; for counts, Garwood, 1936) of the
        outcomes over the dispersion, with the random effect's ``margin`` added in quadrature:
        the limit lies sqrt(exact distance^2 + margin^2) below the estimate. ``tail`` is the
        probability beyond the limit, and ``fdtri`` is the quantile of the F distribution.
        """
        hits, misses = np.maximum(successes, 1) / self.dispersion, failures / self.dispersion
        quantile = special.fdtri(
            np.minimum(2 * hits, LARGEST_DEGREES), np.minimum(2 * misses + 2, LARGEST_DEGREES), tail
        )
        exact = np.log(hits / (misses + 1) * np.maximum(quantile, TINY))
        estimate = np.where(misses > 0, np.log(hits / np.maximum(misses, TINY)), exact)
        return np.where(successes > 0, estimate - np.hypot(estimate - exact, margin), -np.inf)


def _gamma_quantile(probability: float, shape: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """By Wilson and Hilferty (1931): the cube root of a gamma over its mean is nearly normal."""
    root_variance = 1 / (9 * shape)
    cube_root = 1 - root_variance + special.ndtri(probability) * np.sqrt(root_variance)
    return scale * shape * np.maximum(cube_root, 0) ** 3


def _log_mean_probability(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The logarithm of the mean of Phi(one) and Phi(other)."""
    return np.logaddexp(special.log_ndtr(one), special.log_ndtr(other)) - np.log(2)
