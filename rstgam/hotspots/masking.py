"""Fill in masked counts for the baseline and the tests, by stochastic EM."""

import numpy as np

from rstgam.hotspots.baseline import fit_baseline
from rstgam.hotspots.dispersion import choose_family
from rstgam.hotspots.null import Null
from rstgam.hotspots.shares import ShareNull
from rstgam.model.design import Design
from rstgam.model.families import Binomial
from rstgam.model.masked import Masked
from rstgam.tables.panel import Panel

ROUNDS = 4


def complete(design: Design, panel: Panel, shares: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The counts with each masked one at its expectation given its range, and with each drawn."""
    assert panel.upper is not None
    random = np.random.default_rng(0)
    drawn = np.floor((panel.counts + panel.upper) / 2)
    for _ in range(ROUNDS):
        baseline = fit_baseline(design, drawn, kind=ShareNull if shares else Null)
        family = Binomial() if shares else choose_family("auto", design, drawn, baseline)[0]
        masked = Masked(family, panel.counts, panel.upper, design.exposure)
        eta = design.eta(baseline.solution.point.coefficients)
        drawn = masked.drawn(eta, random)
    return masked.completed(eta), drawn
