"""Robust spatiotemporal generalized additive models for counts (RST-GAM).

``rstgam.examples``, ``rstgam.io``, ``rstgam.plots`` and ``rstgam.studies`` load on first use.
"""

import importlib
from types import ModuleType

from rstgam.errors import ConvergenceWarning, DataWarning, InputError, OverdispersionWarning
from rstgam.estimator import fit
from rstgam.result import Fit
from rstgam.splines.mesh import Mesh
from rstgam.storage import load

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Fit",
    "InputError",
    "Mesh",
    "OverdispersionWarning",
    "fit",
    "load",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("examples", "io", "plots", "studies"):
        return importlib.import_module(f"rstgam.{name}")
    raise AttributeError(f"module 'rstgam' has no attribute {name!r}")
