"""The penalized fit with a weight for each location, which the baseline makes in every round."""

from dataclasses import dataclass, replace

import numpy as np

from rstgam.core import Binomial, Lasso, Problem, Solution, evaluate, solve
from rstgam.core.linalg.coded import Coded, CodedDesign
from rstgam.hotspots.expectation import ENDLESS, Expectation
from rstgam.tables.bases import Bases
from rstgam.tables.smooths import Smooths

NO_SLACKS = Lasso(np.inf)
# A solve stops when a Newton step promises less deviance than this. One standard error in one
# coefficient is worth 1, so the rest is well within the fit's own noise.
DEVIANCE_TOLERANCE = 0.3
# Of the normal prior on each added covariate's slope. They are log ratios from the history, of
# which between none and all carries over, so the prior's sd is a half.
ADDED_SLOPE_PRECISION = 4.0
# Of the normal prior on the difference between neighbouring B-splines' heights. A penalty on bends
# alone would carry a curve straight on to a far place that is left out, and to any height. With
# this prior it levels off there, give or take a factor of e for each B-spline.
STEP_PRECISION = 1.0

# A single Newton step is no guide for a location that has the fit nearly to itself.
MAX_LEVERAGE = 0.999  # keeps 1 / (1 - leverage) finite
MAX_INFLUENCE = 2.0  # on the link's scale: a factor of about 7
MAX_ERROR_VARIANCE = MAX_INFLUENCE**2


@dataclass(frozen=True)
class _BinomialWithOffset(Binomial):
    """The binomial with a known part in each row's log odds."""

    offset: np.ndarray | float

    def loss(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().loss(counts, eta + self.offset, exposure)

    def curvature(self, counts: np.ndarray, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().curvature(counts, eta + self.offset, exposure)

    def mean(self, eta: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return super().mean(eta + self.offset, exposure)


@dataclass(frozen=True)
class QuasiLikelihood:
    """Counts to be fitted without slacks, under the default fit's penalties.

    The curves are penalized whatever the model's settings, or one place could set a curve's end.
    Their penalties are on a slope and on bends, so they do not depend on a covariate's coding.
    """

    problem: Problem  # in the model's own basis. Its matrix has the tilt's and slopes' priors
    smooths: Smooths  # the basis in which it is solved, and the parts whose penalties are estimated
    trials: np.ndarray  # (N,) the most that each row can count

    @classmethod
    def of(
        cls,
        problem: Problem,
        bases: Bases,
        factors: np.ndarray | float,
        covariates: np.ndarray | None,
    ) -> "QuasiLikelihood":
        """With known ``factors`` on each row's mean or odds, and more ``covariates`` by location.

        The added covariates stand last among the columns that do not change with time. Their
        slopes have a fixed and weak prior, and so has the surface's tilt.
        """
        design, exposure, family = problem.design, problem.exposure, problem.family
        if bases.settings.family == "binomial":
            trials, family = exposure, _BinomialWithOffset(np.log(factors))
        else:
            trials, exposure = np.full(design.rows, ENDLESS), exposure * factors

        first_added = design.invariant.width
        if covariates is not None:
            invariant = design.invariant.beside(covariates)
            design = CodedDesign(Coded.of(design), design.groups, invariant)
        added, tilt = np.arange(first_added, design.invariant.width), bases.tilt
        priors = np.pad(tilt, (0, design.width - len(tilt)))
        priors[added, added] = ADDED_SLOPE_PRECISION

        problem = Problem(design, problem.counts, priors, exposure=exposure, family=family)
        return cls(problem, Smooths.with_curves(bases, design), trials)

    def fit(
        self, weights: np.ndarray, penalties: np.ndarray, start: Solution | None
    ) -> tuple[Solution, np.ndarray]:
        """The fit in the basis of ``smooths``, and each row's mean.

        To weigh a Poisson or binomial loss is to scale both its count and its exposure.
        """
        problem = self.problem
        row_weights = problem.design.groups.spread(weights)
        matrix = problem.roughness_matrix + np.diag(penalties @ self.smooths.ridges)
        for where, _, steps in self.smooths.rotations:
            matrix[where, where] += STEP_PRECISION * steps.T @ steps
        weighted = replace(
            problem,
            design=self.smooths.design,
            counts=problem.counts * row_weights,
            exposure=problem.exposure * row_weights,
            roughness_matrix=matrix,
        )
        solution = solve(weighted, penalty=NO_SLACKS, start=start, tolerance=DEVIANCE_TOLERANCE)
        return solution, solution.fitted / row_weights

    def in_model_basis(self, solution: Solution) -> Solution:
        """The same fit, with the coefficients of the model's own B-splines."""
        if not self.smooths.rotations:
            return solution
        matrix = self.smooths.penalty_to_model(solution.problem.roughness_matrix)
        problem = replace(solution.problem, design=self.problem.design, roughness_matrix=matrix)
        coefficients = self.smooths.to_model(solution.coefficients)
        return evaluate(problem, coefficients, solution.slack, penalty=NO_SLACKS)


def leave_one_out(
    totals: np.ndarray, fitted: Expectation, weights: np.ndarray, solution: Solution
) -> tuple[Expectation, np.ndarray]:
    """Each location's expectation without its own influence, and the variance of its predictor.

    With leverage h, one Newton step towards the fit without a location moves its predictor by
    -h / (1 - h) times its working residual, and divides that predictor's variance by 1 - h
    (Pregibon, 1981).
    """
    variance = solution.information.means.variances(solution.hessian.inverse)
    leverage = np.minimum(weights * fitted.information * variance, MAX_LEVERAGE)
    working_residual = (totals - fitted.mean) / fitted.information
    influence = leverage / (1 - leverage) * working_residual
    expected = fitted.shifted(-np.clip(influence, -MAX_INFLUENCE, MAX_INFLUENCE))
    return expected, np.minimum(variance / (1 - leverage), MAX_ERROR_VARIANCE)
