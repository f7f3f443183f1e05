"""Intervals for new counts.

A count varies around its place's own level, and the levels vary around the fit; both variances
are estimated by moments. A place's rows then tell its level, as in the Poisson-gamma model. The
interval's ends are quantiles of a distribution with the resulting mean and variance. Real noise
has other tails, so the two chances are those that cut off the wanted share of the fitted rows,
each predicted from the other rows of its place (Chernozhukov, Wüthrich and Zhu, 2021).

The error in the predictor is normal on the link's scale, and may be large far from the data. It
moves the mean down for the lower end and up for the upper, so that the variances add on that scale.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from rstgam.core import Factored
from rstgam.core.families import with_odds
from rstgam.interface.estimates import Estimates
from rstgam.interface.time_effect import TimeEffect

ROUNDS = 6  # of reweighting the moments, whose weights depend on the variances that they give
LEAST_MEAN = 1e-10  # stands for a mean of 0, so that it can be divided by
WHOLE_SHARE = 0.99  # a row with this share of its place's mean shows nothing of the noise within
ROUNDING_VARIANCE = 1 / 12  # of a uniform error, as from rounding to whole numbers
LARGEST_SQUARE = 25.0  # of a standardized residual, so that one backlog does not set a variance
VAGUE = 1.0  # the relative variance of the level of a place with a slack: as good as unknown
PRIOR_ROWS = 10  # in each tail, that follow the distribution: they matter where rows are few
CHUNK = 4096  # rows whose columns of time are held at once
LONGEST_SHIFT = 20.0  # of the predictor: by then an interval says nothing, and must not overflow
LARGEST_MEAN = 1e12  # the largest count that a fit takes; an upper limit beyond it is infinite
MOST_DEGREES = 1e6  # stands for infinitely many degrees of freedom: Student's t is then the normal
MOST_PRIOR_ROWS = 1e6  # in all, so that a level very near 1 does not fill the memory
LEAST_CHANCE = 1e-12  # keeps a chance off 0 and 1, where a quantile or a variance degenerates
LEAST_EXCESS = 1e-6  # of the variance over the mean: a negative binomial with it is a Poisson
LEAST_BETA_SIZE = 0.1  # the sum of the beta's shapes, which a large variance would make negative


class NewRows(NamedTuple):
    """The rows to predict."""

    design: Factored  # of the model
    exposure: np.ndarray
    place: np.ndarray  # -1 where it is new
    time_effect: TimeEffect
    beyond: np.ndarray  # the variance that the predictor gains beyond the data


class Predictive:
    """What a fit's own rows say about new ones.

    A *nominal* variance is that of a Poisson or binomial count, without overdispersion.
    """

    def __init__(self, fit: Estimates) -> None:
        model, groups = fit.model, fit.model.design.groups
        self._fit, self._binomial = fit, fit.family == "binomial"
        self._counts, self._trials = model._whole_counts(), self._trials_of(model.exposure)
        mean = np.maximum(fit.fitted, LEAST_MEAN)

        # The variance within places, from how each place's total is divided among its rows.
        share = mean / groups.spread(groups.totals(mean))
        share_of_total = share * groups.spread(groups.totals(self._counts))
        nominal = share_of_total * (1 - share_of_total / self._trials)
        rows = (share < WHOLE_SHARE) & (nominal > 0)
        squares = (self._counts - share_of_total)[rows] ** 2 / (1 - share[rows])
        nominal = nominal[rows]
        powers = np.column_stack([nominal, nominal**2])
        excess = np.array([0, 1 / fit.size])  # the family's own, if no place has two rows
        if rows.any():
            excess = _moments(squares, nominal, powers)
        self._linear_excess, self._quadratic_excess = map(float, excess)

        # The variance between places, from the scores of the levels of those without a slack.
        nominal = mean * (1 - mean / self._trials)
        self._row_scores = (self._counts - mean) / self._inflation(nominal)
        self._row_information = nominal / self._inflation(nominal)
        self._scores = scores = groups.totals(self._row_scores)
        self._information = information = groups.totals(self._row_information)
        usual = (fit.slack == 0) & (information > 0)
        squares, information = scores[usual] ** 2, information[usual]
        self._between = VAGUE
        if usual.any():
            (self._between,) = _moments(squares, information, information[:, None] ** 2)
        self._prior = self._between + VAGUE * (fit.slack != 0)

    def interval(self, rows: NewRows, level: float) -> dict[str, np.ndarray]:
        """The expected count, the limits, and the forecast at the place's own level."""
        fit, place, family = self._fit, rows.place, self._fit.model.family
        trials = self._trials_of(rows.exposure)
        known = place >= 0
        tail = (1 - level) / 2

        # The mean at the place's own level.
        prior = np.where(known, self._prior[place], self._between)
        factor, spread, own = _posterior_level(
            prior, self._scores[place] * known, self._information[place] * known
        )
        eta = rows.design @ fit.coefficients + rows.time_effect.effect
        mean = family.mean(eta + fit.slack[place] * known, rows.exposure)
        mean = with_odds(mean, trials, factor)

        # Move that mean down and up, as far as the predictor's error adds to the count's noise.
        nominal = np.maximum(mean * (1 - mean / trials), LEAST_MEAN)
        noise = np.log1p(self._inflation(nominal) / nominal + spread)
        error = self._error(rows, own, tail)
        shift = -scipy.special.ndtri(tail) * (np.sqrt(noise + error) - np.sqrt(noise))
        move = np.exp(np.minimum(shift, LONGEST_SHIFT))
        below, above = (
            self._distribution(with_odds(mean, trials, by), spread, trials)
            for by in (1 / move, move)
        )

        # The limits are quantiles of those two, at the chances that suit the fitted rows.
        low_if_known, high_if_known = self._chances(level, known=True)
        low_if_new, high_if_new = self._chances(level, known=False)
        low = np.where(known, low_if_known, low_if_new)
        high = np.where(known, high_if_known, high_if_new)
        lower = np.clip(np.ceil(below.ppf(low)), 0, trials)
        # Whole numbers leave some of the lower tail's chance, which the upper tail may use.
        unused = (low - below.cdf(lower - 1)) / move**2
        upper = np.clip(np.ceil(above.ppf(high - unused)), lower, trials)
        upper[np.minimum(mean * move, trials) > LARGEST_MEAN] = np.inf
        expected = family.mean(eta, rows.exposure)
        return {"expected": expected, "lower": lower, "upper": upper, "forecast": mean}

    def _error(self, rows: NewRows, own: np.ndarray, tail: float) -> np.ndarray:
        """The variance of each row's predictor, with that of time enlarged as by Student's t.

        As far as a level is the place's ``own``, the error in the fit at that place cancels.
        """
        fit, sandwich, time_effect = self._fit, self._fit._bands.sandwich, rows.time_effect
        place_means = fit.solution.information.means.dense
        timed = fit._smooths.timed
        dense = fit._smooths.turned(rows.design.dense, rows.design.basis.shape[1])
        errors = []
        for some in np.array_split(np.arange(len(own)), len(own) // CHUNK + 1):
            columns = np.hstack([dense[some], time_effect.columns[time_effect.of_row[some]]])
            cancelled = own[some, None] * place_means[rows.place[some]]
            apart = (columns - cancelled) / (1 - own[some, None])
            errors.append(
                replace(rows.design.take(some), dense=apart).variances(sandwich.covariance)
            )
        error = (1 - own) ** 2 * np.concatenate(errors)

        of_time = np.sum(
            time_effect.columns @ sandwich.covariance[timed, timed] * time_effect.columns, axis=1
        )
        of_time = np.minimum(of_time[time_effect.of_row], error)
        unforeseen = time_effect.unforeseen[time_effect.of_row]
        student = scipy.special.stdtrit(min(sandwich.degrees_of_time, MOST_DEGREES), tail)
        widening = (student / scipy.special.ndtri(tail)) ** 2
        return error - of_time + widening * (of_time + unforeseen) + rows.beyond

    def _chances(self, level: float, known: bool) -> np.ndarray:
        """The quantiles of the fitted rows' chances, if their places were ``known`` or new."""
        fit, place, trials = self._fit, self._fit.model.location_of_row, self._trials
        mean = fit.model.family.mean(fit._predictor, fit.model.exposure)
        spread = np.full(len(mean), self._between)
        if known:
            factor, spread, _ = _posterior_level(
                self._prior[place],
                self._scores[place] - self._row_scores,
                self._information[place] - self._row_information,
            )
            mean = with_odds(fit.fitted, trials, factor)
        ends = self._distribution(mean, spread, trials).cdf([self._counts - 1, self._counts])
        tail = (1 - level) / 2
        # A whole count's chance is drawn within its step of the distribution function.
        of_rows = np.random.default_rng(0).uniform(*np.sort(ends, axis=0))
        of_prior = np.linspace(0, 1, int(min(PRIOR_ROWS / tail, MOST_PRIOR_ROWS)))
        quantiles = np.quantile(np.append(of_rows, of_prior), [tail, 1 - tail])
        return np.clip(quantiles, LEAST_CHANCE, 1 - LEAST_CHANCE)

    def _distribution(
        self, mean: np.ndarray, spread: np.ndarray, trials: np.ndarray
    ) -> "scipy.stats.distributions.rv_frozen":
        """A negative binomial or, for successes, a beta whose value is rounded up."""
        mean = np.clip(mean, LEAST_MEAN, np.minimum(trials * (1 - LEAST_CHANCE), LARGEST_MEAN))
        nominal = mean * (1 - mean / trials)
        variance = nominal * (
            self._inflation(nominal) + nominal * spread * (1 + self._quadratic_excess)
        )
        if not self._binomial:
            excess = np.maximum(variance / mean - 1, LEAST_EXCESS)
            return scipy.stats.nbinom(mean / excess, 1 / (1 + excess))
        # The beta runs from -1 to the trials. Rounding it up adds a half to its mean.
        share = (mean + 0.5) / (trials + 1)
        largest_variance = share * (1 - share) * (trials + 1) ** 2
        size = np.maximum(largest_variance / (variance + ROUNDING_VARIANCE) - 1, LEAST_BETA_SIZE)
        return scipy.stats.beta(size * share, size * (1 - share), loc=-1, scale=trials + 1)

    def _inflation(self, nominal: np.ndarray) -> np.ndarray:
        """A count's variance around its place's level, over a ``nominal`` Poisson or binomial."""
        return 1 + self._linear_excess + self._quadratic_excess * nominal

    def _trials_of(self, exposure: np.ndarray) -> np.ndarray:
        """A binomial's trials. A Poisson count is the limit of infinitely many."""
        return np.maximum(exposure, LEAST_MEAN) if self._binomial else exposure + np.inf


def _moments(squares: np.ndarray, nominal: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The weights, none negative, with which squares = nominal + columns @ weights on average."""
    variance = nominal
    for _ in range(ROUNDS):
        excess = np.minimum(squares, LARGEST_SQUARE * (variance + 1)) - nominal
        error = np.sqrt(variance * (2 * variance + 1))  # the sd of a Poisson residual's square
        weights = scipy.optimize.nnls(columns / error[:, None], excess / error)[0]
        variance = nominal + columns @ weights
    return weights


def _posterior_level(
    prior: np.ndarray, score: np.ndarray, information: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A level's posterior mean and relative variance, and the share of its own rows in it."""
    rate = 1 + prior * information
    shape = np.maximum(rate + prior * score, 1)
    return shape / rate, prior / shape, 1 - 1 / rate
