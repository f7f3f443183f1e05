"""Robust spatiotemporal generalized additive models for counts (RST-GAM)."""

from rstgam.errors import ConvergenceWarning, DataWarning, InputError, OverdispersionWarning
from rstgam.splines.mesh import Mesh

__all__ = ["ConvergenceWarning", "DataWarning", "InputError", "Mesh", "OverdispersionWarning"]
