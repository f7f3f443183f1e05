"""The default tuning: the paper's two stages, without its weak points.

Stage 1 runs at the baseline's roughness, not at 0, so its optimum exists where a region has only
zeros. Stage 2 chooses all the smoothing penalties together by REML, which weighs the rows as the
likelihood does. Both start from values that the data suggest, so they depend on no grid and on no
unit of length.

Only a location whose total stands out from the robust baseline may have a slack. Left to BIC, the
lasso keeps its penalty high to shut out the others, and the shrunken slacks of neighbours leave a
bump that the surface follows. It also overlooks low counts, and takes chance differences between
places for outliers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from rstgam.core import Lasso, Search, Solution, estimate, evaluate, smoothing
from rstgam.interface.diagnostics import design_effect, dispersions
from rstgam.interface.model import Model
from rstgam.tables.settings import Candidates, Settings

SCREENING_FDR = 0.05
AIC = 2.0  # the penalty on a screened slack: the test has paid for the search among locations
SPARSITY_STEP, SCREENED_STEP = 1.8, 10.0  # screened slacks stand well clear of the noise
NEGLIGIBLE = 0.05  # a change in a criterion, or a slack's penalty in cases, that does not matter
CLEARLY_WORSE = 40.0


def automatic(model: Model, settings: Settings, lasso: Lasso, thinned: bool) -> Solution:
    """Screen the slacks, choose the sparsity, and then the smoothing penalties."""
    sparsity_is_ours = settings.sparsity is None and settings.slack != "none"
    problem, pilot, start = model.problem, 1.0, None
    if sparsity_is_ours or len(settings.roughness or ()) != 1:
        start, penalties = model.screener.pilot
        pilot, start = float(penalties[0]), replace(start, last_hessian=None)
    if settings.roughness is None:
        problem = model.penalized_problem(penalties)
    else:
        pilot = min(settings.roughness, key=lambda value: abs(np.log(max(value, 1e-300) / pilot)))

    walk = float(np.log(model.design.rows)), SPARSITY_STEP
    if sparsity_is_ours and thinned and _has_a_test(model):
        q_values = scipy.stats.false_discovery_control(model.screener.detector.p_values_of_totals())
        lasso = replace(lasso, weights=np.where(q_values > SCREENING_FDR, np.inf, lasso.weights))
        walk = AIC, SCREENED_STEP
    select = Stages(settings.roughness, settings.sparsity, pilot, start, *walk).select
    folds = settings.folds if thinned else 0
    best = estimate(problem, folds, settings.seed, lasso, select, settings.solver)
    if settings.roughness is not None:
        return best
    scales = partial(dispersions, model.smooths)
    return smoothing.choose_penalties(best, model.smooths.ridges, scales, settings.solver)


def _has_a_test(model: Model) -> bool:
    """Not if the paper's Poisson is asked of overdispersed counts: the test would overrule it."""
    if (model.settings.family, model.settings.slack) == ("poisson", "positive"):
        return model.family.built_in and not model.screener.overdispersed
    return model.family.built_in


@dataclass(frozen=True)
class Stages:
    """Stage 1 has the roughness ``pilot``, charges ``per_slack``, and goes down by ``step``."""

    roughness: Candidates
    sparsity: Candidates
    pilot: float
    baseline: Solution | None
    per_slack: float
    step: float

    def select(self, search: Search) -> Solution:
        """Stage 1, and then the best of several roughnesses if the user has listed them.

        A fold's slacks hardly depend on the roughness, so it stops after stage 1.
        """
        search = replace(search, start=self.baseline)
        first = search.best("sparsity", self._criterion, self._sparsities(search))
        if search.on_fold or self.roughness is None or len(self.roughness) == 1:
            return first
        search, ridges = replace(search, start=first), first.problem.roughness_matrix.diagonal()
        criterion = partial(smoothing.reml, ridges=ridges[None], dispersion=design_effect(first))
        candidates = search.along((value, first.sparsity) for value in self.roughness)
        best = search.best("roughness", criterion, candidates)
        return replace(best, path=first.path + best.path)

    def _criterion(self, one: Solution) -> float:
        return float(-2 * one.loglik + self.per_slack * np.count_nonzero(one.slack))

    def _sparsities(self, search: Search) -> Iterator[Solution]:
        """Those given or else down from where the first slack would appear beside the baseline."""
        weights = np.asarray(search.penalty.weights)
        penalized = np.isfinite(weights) & (weights > 0)
        if self.sparsity is not None or self.baseline is None or not penalized.any():
            candidates = (self.sparsity or (1.0,))[: None if search.has_slack else 1]
            yield from search.along((self.pilot, value) for value in reversed(candidates))
            return
        bare = evaluate(search.problem, self.baseline.coefficients, self.baseline.slack)
        entries = search.penalty.gain(bare.slack_gradient)[penalized] / weights[penalized]
        smallest = NEGLIGIBLE / np.median(weights[penalized])
        values = [float(max(entries.max() * SPARSITY_STEP**0.5, smallest))]
        while values[-1] > smallest:
            values.append(values[-1] / self.step)
        if search.on_fold and self.per_slack == AIC:
            values = values[-1:]  # the test has chosen the slacks, so a fold need only size them
        seen = [np.inf]
        for one in search.along((self.pilot, value) for value in values):
            yield one
            seen.append(self._criterion(one))
            rise = seen[-1] - seen[-2]
            past_the_best = rise > 0 and seen[-1] > min(seen) + CLEARLY_WORSE
            all_in = np.count_nonzero(one.slack) == np.isfinite(weights).sum()
            if past_the_best or (all_in and abs(rise) < NEGLIGIBLE):
                return
