"""Write a study's tables and figures so that equal results give equal bytes."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from rstgam.atomic import atomic_path
from rstgam.studies.parameters import anchored, refuse_mistaken_lists

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 130


class Output:
    """The folder that a notebook writes into. Each file appears whole or not at all.

    Parameters
    ----------
    folder : path
        Made if it is missing. Anywhere in a checkout of the compendium, ``../scratch/`` stands for
        the checkout's ``scratch/``, as it does from ``notebooks/``. Other paths are taken as given.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        refuse_mistaken_lists()  # here, since every notebook makes its Output before it computes
        self.folder = anchored(Path(folder))
        self.folder.mkdir(parents=True, exist_ok=True)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """Write ``name``.csv with 7 significant digits. The index is kept if it has a name."""
        named = any(level is not None for level in frame.index.names)
        with atomic_path(self.folder / f"{name}.csv") as draft:
            frame.to_csv(draft, index=named, float_format="%.7g", lineterminator="\n")

    def figure(self, name: str, figure: "Figure") -> None:
        """Write ``name``.png."""
        with atomic_path(self.folder / f"{name}.png") as draft:
            figure.savefig(
                draft, dpi=DOTS_PER_INCH, bbox_inches="tight", metadata={"Software": None}
            )
