"""The paper's estimator on arrays. Read ``procedure`` first, then ``problem`` and ``solution``.

The files here follow the paper. ``splines`` builds its bases, and ``linalg`` holds the matrix work.

Throughout, N rows fall into n groups, each of which has one slack, and there are p coefficients.
"""

from rstgam.core import smoothing
from rstgam.core.concave import Concave
from rstgam.core.families import Binomial, Family, NegativeBinomial, Poisson
from rstgam.core.linalg.cholesky import Cholesky
from rstgam.core.linalg.design import Design
from rstgam.core.linalg.factored import Factored
from rstgam.core.linalg.groups import Groups
from rstgam.core.linalg.threads import one_thread
from rstgam.core.penalty import Lasso, Penalty
from rstgam.core.problem import Problem
from rstgam.core.procedure import adaptive_weights, aic, bic, ebic, estimate, thin, two_stages
from rstgam.core.search import Search
from rstgam.core.solution import Solution, evaluate
from rstgam.core.solvers import solve
from rstgam.core.splines.curves import curve_basis
from rstgam.core.splines.space import SplineSpace

__all__ = [
    "Binomial",
    "Cholesky",
    "Concave",
    "Design",
    "Factored",
    "Family",
    "Groups",
    "Lasso",
    "NegativeBinomial",
    "Penalty",
    "Poisson",
    "Problem",
    "Search",
    "Solution",
    "SplineSpace",
    "adaptive_weights",
    "aic",
    "bic",
    "curve_basis",
    "ebic",
    "estimate",
    "evaluate",
    "one_thread",
    "smoothing",
    "solve",
    "thin",
    "two_stages",
]
