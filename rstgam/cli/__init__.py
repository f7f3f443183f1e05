"""The ``rstgam`` command."""

from rstgam.cli.command import main

__all__ = ["main"]
