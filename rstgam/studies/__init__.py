"""Simulators, scoring and the tools that run many fits reproducibly."""

from rstgam.studies.evidence import Claim
from rstgam.studies.exhibits import boxplots, score_table
from rstgam.studies.output import Output
from rstgam.studies.parameters import check_parameters
from rstgam.studies.scoring import compare, score_fit, summarise
from rstgam.studies.seeds import seed_for
from rstgam.studies.tasks import run_tasks
from rstgam.studies.windows import fit_windows
from rstgam.studies.words import say

__all__ = [
    "Claim",
    "Output",
    "boxplots",
    "check_parameters",
    "compare",
    "fit_windows",
    "run_tasks",
    "say",
    "score_fit",
    "score_table",
    "seed_for",
    "summarise",
]
