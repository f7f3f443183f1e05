"""Write a study's tables and figures so that equal results give equal bytes."""

import os
import re
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from rstgam.atomic import atomic_path
from rstgam.errors import InputError
from rstgam.studies.parameters import anchored, refuse_mistaken_lists

DOTS_PER_INCH = 130
SYNTHETIC_MARK = "SYNTHETIC.txt"
STAMP = "SYNTHETIC STAND-IN\nnot real data"
STAMP_STYLE: dict = {
    "ha": "center",
    "va": "center",
    "color": "crimson",
    "weight": "bold",
    "rotation": 15,
    "bbox": {"facecolor": "white", "edgecolor": "crimson", "alpha": 0.75},
    "in_layout": False,
}
LATEX = r"""% Compile this file, or \input it into a document. The table needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\aftertable{}\else
\documentclass{article}\usepackage[a4paper,landscape,margin=1cm]{geometry}\pagestyle{empty}
\def\aftertable{\end{document}}\begin{document}\small\noindent\fi
<table>\aftertable
"""


class Output:
    """The folder that a notebook writes into. Each file appears whole or not at all.

    Parameters
    ----------
    folder : path
        Made if it is missing. Anywhere in a checkout of the compendium, ``../scratch/`` stands for
        the checkout's ``scratch/``, as it does from ``notebooks/``. Other paths are taken as given.
    notice : str, optional
        What stood in for the real data, if anything did. The folder, each table and each figure
        are then marked as synthetic.
    """

    def __init__(self, folder: str | os.PathLike[str], notice: str | None = None) -> None:
        refuse_mistaken_lists()  # here, since every notebook makes its Output before it computes
        self.folder = anchored(Path(folder))
        self.folder.mkdir(parents=True, exist_ok=True)
        self.synthetic, mark = notice is not None, self.folder / SYNTHETIC_MARK
        if not self.synthetic:
            mark.unlink(missing_ok=True)
        elif not mark.exists():
            if (self.folder.parent / "manifest.json").exists() and any(self.folder.glob("*.csv")):
                raise InputError(
                    f"{self.folder} holds recorded results from the real data, which synthetic "
                    "ones must not replace. Choose another output folder."
                )
            mark.write_text(f"{notice}\n", encoding="utf-8")

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """Write ``name``.csv with 7 significant digits. The index is kept if it has a name."""
        frame = frame.assign(data="synthetic") if self.synthetic else frame
        named = any(level is not None for level in frame.index.names)
        with atomic_path(self.folder / f"{name}.csv") as draft:
            frame.to_csv(draft, index=named, float_format="%.7g", lineterminator="\n")

    def figure(self, name: str, figure: Figure) -> None:
        """Write ``name``.png and, with ``RSTGAM_PDF=1`` in the environment, ``name``.pdf too."""
        if self.synthetic:  # the stamp stays on the figure, so the notebook shows it too
            figure.text(0.5, 0.5, STAMP, size=2.8 * figure.get_figwidth(), **STAMP_STYLE)
        formats = {"png": (DOTS_PER_INCH, "Software")}
        if os.environ.get("RSTGAM_PDF", "") not in ("", "0"):
            formats["pdf"] = (300, "CreationDate")
        for suffix, (dpi, varying) in formats.items():
            truetype = rc_context({"pdf.fonttype": 42})  # journals refuse the default, Type 3
            with atomic_path(self.folder / f"{name}.{suffix}") as draft, truetype:
                figure.savefig(draft, dpi=dpi, bbox_inches="tight", metadata={varying: None})

    def latex(self, name: str, frame: pd.DataFrame, note: str = "") -> None:
        """Write ``name``.tex: ``frame`` above a line of ``note``. Their text must be LaTeX."""
        note = "SYNTHETIC STAND-IN. " * self.synthetic + note
        foot = rf"\multicolumn{{{frame.index.nlevels + frame.shape[1]}}}{{l}}{{{note}}} \\"
        table = frame.style.to_latex(hrules=True, multirow_align="naive", multicol_align="c")
        table = re.sub(r"\\(top|mid|bottom)rule", r"\\hline", table)
        with atomic_path(self.folder / f"{name}.tex") as draft:
            text = LATEX.replace("<table>", table.replace("\n\\end{", f"\n{foot}\n\\end{{"))
            draft.write_text(text, encoding="utf-8", newline="\n")


MarkedOutput = Output  # the name that notebooks give it when they pass a notice
