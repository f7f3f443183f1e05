"""The default tuning: the paper's two stages, without its weak points.

Stage 1 runs at the baseline's roughness, not at 0, so its optimum exists where a region has only
zeros. Stage 2 uses REML, which weighs the rows as the likelihood does. Both stages walk from
values that the data suggest, so they depend on no grid and on no unit of length.

Only a location whose total stands out from the robust baseline may have a slack. Left to BIC, the
lasso keeps its penalty high to shut out the others, and the shrunken slacks of neighbours leave a
bump that the surface follows. It also overlooks low counts, and takes chance differences between
places for outliers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from rstgam.core import Lasso, Search, Solution, evaluate
from rstgam.interface.diagnostics import design_effect
from rstgam.interface.model import Model
from rstgam.tables.settings import Candidates, Settings

SCREENING_FDR = 0.05
AIC = 2.0  # the penalty on a screened slack: the test has paid for the search among locations
SPARSITY_STEP, SCREENED_STEP = 1.8, 10.0  # screened slacks stand well clear of the noise
ROUGHNESS_STEP = 10**0.5
MAX_ROUGHNESS_STEPS = 12
NEGLIGIBLE = 0.05  # a change in a criterion, or a slack's penalty in cases, that does not matter
CLEARLY_WORSE = 40.0


def automatic(
    model: Model, settings: Settings, lasso: Lasso, thinned: bool
) -> tuple[Callable[[Search], Solution], Lasso]:
    """What chooses the penalties, and the lasso with the slacks that are allowed."""
    sparsity_is_ours = settings.sparsity is None and settings.slack != "none"
    pilot, start, walk = 1.0, None, (float(np.log(model.design.rows)), SPARSITY_STEP)
    if sparsity_is_ours or len(settings.roughness or ()) != 1:
        baseline = model.screener.baseline
        pilot, start = float(baseline.penalties[0]), replace(baseline.solution, recent=None)
    if settings.roughness is not None:
        pilot = min(settings.roughness, key=lambda value: abs(np.log(max(value, 1e-300) / pilot)))
    if sparsity_is_ours and thinned and _has_a_test(model):
        q_values = scipy.stats.false_discovery_control(model.screener.detector.p_values_of_totals())
        lasso = replace(lasso, weights=np.where(q_values > SCREENING_FDR, np.inf, lasso.weights))
        walk = AIC, SCREENED_STEP
    return Stages(settings.roughness, settings.sparsity, pilot, start, *walk).select, lasso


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
        """Both stages. A fold's slacks hardly depend on the roughness, so it stops after one."""
        search = replace(search, start=self.baseline)
        first = search.best("sparsity", self._criterion, self._sparsities(search))
        if search.on_fold or len(self.roughness or ()) == 1:
            return first
        search, criterion = replace(search, start=first), partial(reml, scale=design_effect(first))
        given = search.along((value, first.sparsity) for value in self.roughness or ())
        candidates = given if self.roughness else _climb(search, first, criterion)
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


def _climb(
    search: Search, first: Solution, criterion: Callable[[Solution], float]
) -> Iterator[Solution]:
    """More roughness than ``first`` while the criterion falls or, if it does not, less."""
    yield first
    best = first
    for step in (ROUGHNESS_STEP, 1 / ROUGHNESS_STEP):
        for _ in range(MAX_ROUGHNESS_STEPS):
            onward = replace(search, start=replace(best, recent=best.information))
            yield (trial := next(onward.along([(best.roughness * step, first.sparsity)])))
            gain = criterion(best) - criterion(trial)
            best = trial if gain >= 0 else best
            if gain < NEGLIGIBLE:
                break
        if best is not first:
            return


def reml(one: Solution, scale: float) -> float:
    """Laplace's approximation to -2 log marginal likelihood (Wood, 2011), at this dispersion."""
    bending = np.count_nonzero(one.problem.roughness_matrix.diagonal())
    prior = bending * np.log(one.roughness) if one.roughness else -np.inf
    return float(2 * one.objective / scale + one.hessian.log_determinant - prior)
