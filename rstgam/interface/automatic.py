"""The default tuning: first the slacks, and then the smoothing.

The slacks are fitted at the baseline's roughness, not at 0 as in the paper, so the optimum exists
where a region has only zeros. All the smoothing penalties are then chosen together by REML, which
weighs the rows as the likelihood does. Both steps start from values that the data suggest, so they
depend on no grid and on no unit of length.

Only a location whose total stands out from the robust baseline may have a slack. Left to BIC, the
lasso keeps its penalty high to shut out the others, and the shrunken slacks of neighbours leave a
bump that the surface follows. It also overlooks low counts, and takes chance differences between
places for outliers.

Once the test has chosen the slacks, the lasso has nothing left to choose, so they are fitted with
almost no penalty. The fit then has no random draw, which would depend on the order of the
locations. The counts are thinned, and the sparsity is searched for, only where there is no test.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from rstgam.core import Lasso, Search, Solution, bic, estimate, evaluate, smoothing
from rstgam.interface.diagnostics import design_effect, dispersions
from rstgam.interface.model import Model
from rstgam.tables.settings import Candidates, Settings

SCREENING_FDR = 0.05  # the default of ``Fit.hotspots``
SPARSITY_STEP = 1.8  # the ratio of neighbouring candidates, as in the published grid
NEGLIGIBLE = 0.05  # a change in a criterion, or a slack's penalty in cases, that does not matter
CLEARLY_WORSE = 40.0  # than the best criterion: the price of several slacks, seldom won back


def automatic(model: Model, settings: Settings, lasso: Lasso, thinned: bool) -> Solution:
    """Screen the slacks or choose the sparsity, and then choose the smoothing penalties.

    ``thinned`` is false if the user has given the weights in ``lasso``.
    """
    chooses_sparsity = settings.sparsity is None and settings.slack != "none"
    problem, first_roughness, start = model.problem, 1.0, None
    if chooses_sparsity or len(settings.roughness or ()) != 1:
        start, penalties = model.screener.pilot
        first_roughness = float(penalties[0])
    if settings.roughness is None:
        problem = model.penalized_problem(penalties)
    else:
        first_roughness = _nearest(settings.roughness, first_roughness)

    folds, sparsity = settings.folds if thinned else 0, settings.sparsity
    if chooses_sparsity and thinned and _has_a_test(model):
        q_values = scipy.stats.false_discovery_control(model.screener.detector.p_values_of_totals())
        lasso = replace(lasso, weights=np.where(q_values > SCREENING_FDR, np.inf, lasso.weights))
        folds, sparsity = 0, (NEGLIGIBLE,)
    stages = Stages(settings.roughness, sparsity, first_roughness, start)
    best = estimate(problem, folds, settings.seed, lasso, stages.select, settings.solver)
    if settings.roughness is not None:
        return best
    scales = partial(dispersions, model.smooths)
    return smoothing.choose_penalties(best, model.smooths.ridges, scales, settings.solver)


def _nearest(candidates: tuple[float, ...], roughness: float) -> float:
    """The candidate that is nearest to ``roughness`` by ratio. One of 0 is the furthest."""
    with np.errstate(divide="ignore"):
        distances = np.abs(np.log(np.array(candidates) / roughness))
    return candidates[int(np.argmin(distances))]


def _has_a_test(model: Model) -> bool:
    """Not if the paper's Poisson is asked of overdispersed counts: the test would overrule it."""
    if (model.settings.family, model.settings.slack) == ("poisson", "positive"):
        return model.family.built_in and not model.screener.overdispersed
    return model.family.built_in


@dataclass(frozen=True)
class Stages:
    """The choice of the sparsity, and then of the roughness if the user has listed several."""

    roughness: Candidates  # the user's, if any
    sparsity: Candidates
    first_roughness: float  # at which the sparsity is chosen
    baseline: Solution | None  # where the first solve starts

    def select(self, search: Search) -> Solution:
        """Both stages. A fold's slacks hardly depend on the roughness, so it has only the first."""
        search = replace(search, start=self.baseline)
        first = search.best("sparsity", bic, self._along_sparsities(search))
        if search.on_fold or self.roughness is None or len(self.roughness) == 1:
            return first
        search, ridges = replace(search, start=first), first.problem.roughness_matrix.diagonal()
        criterion = partial(smoothing.reml, ridges=ridges[None], dispersion=design_effect(first))
        candidates = search.along((value, first.sparsity) for value in self.roughness)
        best = search.best("roughness", criterion, candidates)
        return replace(best, path=first.path + best.path)

    def _along_sparsities(self, search: Search) -> Iterator[Solution]:
        """The solution at each given sparsity, or at our own until no lower one could be better."""
        weights = np.asarray(search.penalty.weights)
        penalized = np.isfinite(weights) & (weights > 0)
        if self.sparsity is not None or self.baseline is None or not penalized.any():
            given = self.sparsity or (1.0,)
            candidates = given[::-1] if search.has_slack else given[:1]
            yield from search.along((self.first_roughness, value) for value in candidates)
            return
        candidates = self._own_sparsities(search, self.baseline, penalized)
        previous = lowest = np.inf
        for one in search.along((self.first_roughness, value) for value in candidates):
            yield one
            criterion = bic(one)
            past_the_best = criterion > max(previous, lowest + CLEARLY_WORSE)
            has_every_slack = np.count_nonzero(one.slack) == np.isfinite(weights).sum()
            if past_the_best or (has_every_slack and abs(criterion - previous) < NEGLIGIBLE):
                return
            previous, lowest = criterion, min(lowest, criterion)

    def _own_sparsities(
        self, search: Search, baseline: Solution, penalized: np.ndarray
    ) -> tuple[float, ...]:
        """From just above where the first slack would appear, down to a negligible penalty.

        A slack leaves 0 when the sparsity times its weight falls below the slope of the loss.
        """
        weights = np.asarray(search.penalty.weights)[penalized]
        without_slacks = evaluate(search.problem, baseline.coefficients, baseline.slack)
        slopes = search.penalty.gain(without_slacks.slack_gradient)[penalized]
        half_a_step_above = np.max(slopes / weights) * SPARSITY_STEP**0.5
        smallest = NEGLIGIBLE / np.median(weights)
        values = [float(max(half_a_step_above, smallest))]
        while values[-1] > smallest:
            values.append(values[-1] / SPARSITY_STEP)
        return tuple(values)
