"""Figures of a mesh, a fit or several windows. Each function returns its matplotlib figure."""

from rstgam.plots.lines import curves, tuning_path
from rstgam.plots.maps import area_map, mesh, standard_error, surface
from rstgam.plots.outliers import flagged, hotspots
from rstgam.plots.residuals import diagnostics
from rstgam.plots.style import use_style
from rstgam.plots.windows import window_curves, window_flags, window_maps

__all__ = [
    "area_map",
    "curves",
    "diagnostics",
    "flagged",
    "hotspots",
    "mesh",
    "standard_error",
    "surface",
    "tuning_path",
    "use_style",
    "window_curves",
    "window_flags",
    "window_maps",
]
