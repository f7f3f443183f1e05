"""Write a study's tables and figures so that equal results give equal bytes."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from rstgam.atomic import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 130


class Output:
    """The folder that a notebook writes into. Each file appears whole or not at all."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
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
