"""Figures of a mesh and of a fit."""

from rstgam.plots.style import use_style

__all__ = ["use_style"]
