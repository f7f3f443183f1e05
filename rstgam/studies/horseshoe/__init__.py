"""The paper's first study and its extensions: counts over a horseshoe, with planted outliers."""

from rstgam.studies.horseshoe.data import COLUMNS, CURVES, boundary, mesh, simulate, surface
from rstgam.studies.horseshoe.methods import fit, oracle

__all__ = ["COLUMNS", "CURVES", "boundary", "fit", "mesh", "oracle", "simulate", "surface"]
