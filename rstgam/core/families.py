"""The likelihoods: the paper's Poisson, two more, and the base class for a user's own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import special

from rstgam.core.checks import refuse_rows
from rstgam.errors import InputError


class Family(ABC):
    """A likelihood. Subclass it, and define ``loss``, ``slope`` and ``curvature``.

    Each method works row by row: it returns an entry for each of the rows that it is given. The
    other methods are optional.

    Notes
    -----
    The methods' parameters are:

    counts, exposure : arrays (rows,)
    eta : array (rows,)
        The predictor: surface + covariates + slack, without the exposure.
    mean : array (rows,)
        The expected count.
    random : numpy.random.Generator
    """

    name: str  # what Fit.family shows: by default the class's name
    size: float = np.inf  # of a negative binomial

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)

    @property
    def built_in(self) -> bool:
        """Whether the package knows the distribution, and can save it by name."""
        return type(self) in (Poisson, NegativeBinomial, Binomial)

    @abstractmethod
    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """Minus the log-likelihood, up to a constant."""

    @abstractmethod
    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The first derivative of the loss in ``eta``."""

    @abstractmethod
    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The second derivative, or its expectation. A negative one counts as about 0."""

    def check_counts(self, counts: np.ndarray, exposure: np.ndarray) -> None:  # noqa: B027
        """Raise an InputError for counts that cannot occur. A ``Problem`` asks when it is built."""

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The term that makes constant - loss the log-likelihood. By default it is left out."""
        return np.zeros(len(counts))

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The expected count: by default, that of the log link."""
        return exposure * np.exp(eta)

    def cdf(self, counts: np.ndarray, mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """P(Y <= counts), for quantile residuals."""
        raise InputError(
            f"Quantile residuals need the distribution of the family {self.name}: give it a "
            "method cdf(counts, mean, exposure)."
        )

    def draw(
        self, mean: np.ndarray, exposure: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Random counts with this mean."""
        raise InputError(
            f"Simulation needs the distribution of the family {self.name}: give it a method "
            "draw(mean, exposure, random)."
        )

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Independent folds: their counts and their exposures, each of shape (folds, rows)."""
        raise InputError(
            f"The family {self.name} does not define thinning. Fit with folds=1 (weights from the "
            "unsplit counts), folds=0 (the plain lasso) or weights=, or give it a method "
            "thin(counts, exposure, folds, random) that returns the folds' counts and exposures."
        )

    def thinned(self, folds: int) -> "Family":
        """The family of one fold."""
        return self

    def take(self, rows: np.ndarray) -> "Family":
        """The family of some of the ``rows``: another only if it holds values by row."""
        return self


@dataclass(frozen=True)
class Poisson(Family):
    """The paper's likelihood."""

    name = "poisson"

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.mean(eta, exposure) - _count_log_mean(counts, eta, exposure)

    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.mean(eta, exposure) - counts

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.mean(eta, exposure)

    def check_counts(self, counts: np.ndarray, exposure: np.ndarray) -> None:
        _check_exposed(counts, exposure)

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return -special.gammaln(counts + 1)

    def cdf(self, counts: np.ndarray, mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return special.gammaincc(counts + 1, mean)

    def draw(
        self, mean: np.ndarray, exposure: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        return random.poisson(mean)

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each case goes to each fold with the same chance (Neufeld and others, 2024)."""
        return _multinomial(counts, exposure, np.full(folds, 1 / folds), random)


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts with variance mean + mean^2 / size.

    Parameters
    ----------
    size : float
    """

    size: float
    name = "negbin"

    def __post_init__(self) -> None:
        if not isinstance(self.size, Real) or not 0 < self.size < np.inf:
            raise InputError(
                f"The negative binomial's size must be a finite number above 0, not {self.size!r}. "
                "Its limit at infinity is Poisson()."
            )

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        cumulant = (counts + self.size) * np.log1p(self.mean(eta, exposure) / self.size)
        return cumulant - _count_log_mean(counts, eta, exposure)

    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        mean = self.mean(eta, exposure)
        return (mean - counts) / (1 + mean / self.size)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        mean = self.mean(eta, exposure)
        return mean * (1 + counts / self.size) / (1 + mean / self.size) ** 2

    def check_counts(self, counts: np.ndarray, exposure: np.ndarray) -> None:
        _check_exposed(counts, exposure)

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        log_choose = -special.betaln(counts + 1, self.size) - np.log(counts + self.size)
        return log_choose - counts * np.log(self.size)

    def cdf(self, counts: np.ndarray, mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return special.betaincc(counts + 1, self.size, mean / (mean + self.size))

    def draw(
        self, mean: np.ndarray, exposure: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        return random.poisson(random.gamma(self.size, mean / self.size))

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Dirichlet chances: equal ones would leave the folds correlated."""
        chances = random.dirichlet(np.full(folds, self.size / folds), len(counts))
        return _multinomial(counts, exposure, chances, random)

    def thinned(self, folds: int) -> "NegativeBinomial":
        return NegativeBinomial(self.size / folds)


@dataclass(frozen=True)
class Binomial(Family):
    """Successes among the trials, which are the exposure. The predictor is the log odds."""

    name = "binomial"

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure * np.logaddexp(0, eta) - counts * eta

    def slope(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return self.mean(eta, exposure) - counts

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure * special.expit(eta) * special.expit(-eta)

    def check_counts(self, counts: np.ndarray, exposure: np.ndarray) -> None:
        refuse_rows(counts > exposure, "The count is above its trials, which are the exposure,")
        _check_exposed(counts, exposure)

    def constant(self, counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return -special.betaln(counts + 1, exposure - counts + 1) - np.log1p(exposure)

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure * special.expit(eta)

    def cdf(self, counts: np.ndarray, mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        failures = np.maximum(exposure - counts, 1)
        return np.where(
            counts < exposure, special.betaincc(counts + 1, failures, mean / exposure), 1
        )

    def draw(
        self, mean: np.ndarray, exposure: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        return random.binomial(exposure.astype(np.int64), mean / np.maximum(exposure, 1))

    def thin(
        self, counts: np.ndarray, exposure: np.ndarray, folds: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Deal the trials out evenly. A fold's successes are then hypergeometric."""
        _check_divisible(counts, exposure)
        # Which folds get the trials that are left over is drawn for each row.
        turns = (np.arange(folds)[:, None] + random.integers(folds, size=len(counts))) % folds
        trials = (exposure.astype(np.int64) + turns) // folds
        successes, failures = counts.astype(np.int64), (exposure - counts).astype(np.int64)
        parts = []
        for dealt in trials:
            parts.append(random.hypergeometric(successes, failures, dealt))
            successes, failures = successes - parts[-1], failures - (dealt - parts[-1])
        return np.array(parts), trials


def with_odds(mean: np.ndarray, trials: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The mean when its odds are multiplied by ``factors``; with endless trials, its rate."""
    return mean * factors / (1 + (factors - 1) * mean / np.maximum(trials, 1))


def _count_log_mean(counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """count * log(mean), which is 0 for a count of 0 even where there is no exposure."""
    return counts * (eta + np.log(np.where(counts == 0, 1.0, exposure)))


def _check_exposed(counts: np.ndarray, exposure: np.ndarray) -> None:
    if not exposure.any():
        raise InputError("exposure is 0 in every row.")
    refuse_rows((counts > 0) & (exposure == 0), "The count is above 0 but the exposure is 0")


def _check_divisible(*counts: np.ndarray) -> None:
    if any((values % 1).any() for values in counts):
        raise InputError(
            "Only whole counts can be thinned. Use folds=1, which does not split them."
        )


def _multinomial(
    counts: np.ndarray, exposure: np.ndarray, chances: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A fold has its share of the exposure, so its coefficients are those of the whole."""
    _check_divisible(counts)
    parts = np.ascontiguousarray(random.multinomial(counts.astype(np.int64), chances).T)
    return parts, np.tile(exposure / len(parts), (len(parts), 1))
