"""The paper's tuning: sparsity by BIC at roughness 0, then roughness by EBIC."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import gammaln

from rstgam.settings import Candidates
from rstgam.solvers import Problem, Solution
from rstgam.solvers.cholesky import Cholesky
from rstgam.tuning.search import Search, Trial, better, bic

# The paper does not print its grids. These span the values that suit its first study.
ROUGHNESS_GRID = tuple(np.geomspace(0.1, 30, 5).tolist())
SPARSITY_GRID = tuple(np.geomspace(0.1, 200, 14).tolist())


@dataclass
class Published:
    """Every candidate is tried."""

    roughness: Candidates
    sparsity: Candidates
    _gram: tuple[bytes, np.ndarray] | None = None  # H'H, for the last set of non-zero slacks

    def select(self, search: Search) -> Trial:
        """Both stages."""
        sparsities = self.sparsity or SPARSITY_GRID
        sparsity = sparsities[0]
        if len(sparsities) > 1 and search.problem.has_slack:
            trials = (search.solve("sparsity", bic, 0.0, value) for value in sparsities[::-1])
            start = reduce(better, trials)
            sparsity, search.latest = start.problem.sparsity, start.solution
        candidates = self.roughness or ROUGHNESS_GRID
        return reduce(
            better, (search.solve("roughness", self.ebic, value, sparsity) for value in candidates)
        )

    def fold_slack(self, search: Search) -> np.ndarray:
        """A fold's slacks, after both stages."""
        return self.select(search).solution.point.slack

    def edf(self, problem: Problem, solution: Solution) -> float:
        """trace((H'H + roughness / N * S)^+ H'H), H having one indicator per non-zero slack."""
        design, active = problem.design, solution.point.slack != 0
        ridge = problem.ridge / design.rows
        if self._gram is None or self._gram[0] != active.tobytes():
            self._gram = active.tobytes(), design.gram(np.ones(design.rows), active)
        matrix = self._gram[1] + np.diag(ridge)
        return float(active.sum() + Cholesky(matrix).freedom(ridge).sum())

    def ebic(self, problem: Problem, solution: Solution) -> float:
        """The extended BIC, with rho = 1."""
        design, edf = problem.design, self.edf(problem, solution)
        total = design.locations + design.width
        ways = gammaln(total + 1) - gammaln(edf + 1) - gammaln(total - edf + 1)
        return float(2 * solution.point.loss + np.log(design.rows) * edf + 2 * ways)
