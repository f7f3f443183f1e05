"""Do the hotspot test and the bands keep their promises when counts are not Poisson?"""

from rstgam.studies.calibration.chart import figure
from rstgam.studies.calibration.data import NOISES, simulate
from rstgam.studies.calibration.scores import OURS, TARGETS, replicate, summarise, tasks

__all__ = ["NOISES", "OURS", "TARGETS", "figure", "replicate", "simulate", "summarise", "tasks"]
