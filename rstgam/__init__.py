"""Robust spatiotemporal generalized additive models for counts (RST-GAM).

``core`` is the paper's estimator on arrays; ``fit`` and ``Model`` put it to work on a table. These
and the subpackages ``examples``, ``io``, ``plots`` and ``studies`` load on first use.
"""

import importlib
from typing import TYPE_CHECKING

from rstgam.errors import ConvergenceWarning, DataWarning, InputError, OverdispersionWarning

if TYPE_CHECKING:
    from rstgam.core import Family, aic, bic, ebic
    from rstgam.interface.estimator import fit
    from rstgam.interface.fit import Fit
    from rstgam.interface.loading import load
    from rstgam.interface.model import Model
    from rstgam.tables.mesh import Mesh

__version__ = "0.2.0"
__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Family",
    "Fit",
    "InputError",
    "Mesh",
    "Model",
    "OverdispersionWarning",
    "aic",
    "bic",
    "ebic",
    "fit",
    "load",
]

_HOMES = {
    "Family": "core",
    "Fit": "interface.fit",
    "Mesh": "tables.mesh",
    "Model": "interface.model",
    "aic": "core",
    "bic": "core",
    "ebic": "core",
    "fit": "interface.estimator",
    "load": "interface.loading",
}
_SUBPACKAGES = ("core", "examples", "io", "plots", "studies")


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(f"rstgam.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return importlib.import_module(f"rstgam.{name}")
    raise AttributeError(f"module 'rstgam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
