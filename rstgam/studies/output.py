"""Write a study's tables and figures so that equal results give equal bytes."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from rstgam.atomic import atomic_path
from rstgam.errors import InputError
from rstgam.studies import download, latex, showing
from rstgam.studies.costly import CostlyStep
from rstgam.studies.csv_files import read_csv, read_text, to_csv
from rstgam.studies.evidence import Claim

DOTS_PER_INCH = 130  # sharp on a screen, and small enough to keep under version control
PRINT_DOTS_PER_INCH = 300  # what journals ask of the images within a PDF
TRUETYPE = 42  # matplotlib's code for these fonts; journals refuse its default, Type 3
SYNTHETIC_MARK = "SYNTHETIC.txt"
CAPTIONS = "captions.json"  # for the articles: each file's caption, and the study's finding
RECORD = ".record.json"  # for the scripts: the downloads that were read, and what was rerun
# To check or redraw a study, the scripts set these variables of the environment: to its stored
# folder, and to how many of a costly step's tasks to run again ("all", "sample" or "none").
STORED, RERUN = "RSTGAM_STORED", "RSTGAM_RERUN"
STAMP = "SYNTHETIC STAND-IN\nnot real data"
STAMP_POINTS_PER_INCH = 2.8  # of the figure's width, so that the stamp covers a like share of any
STAMP_STYLE: dict = {
    "ha": "center",
    "va": "center",
    "color": "crimson",
    "weight": "bold",
    "rotation": 15,
    "bbox": {"facecolor": "white", "edgecolor": "crimson", "alpha": 0.75},
    "in_layout": False,
}


class Output:
    """The folder that a notebook writes into. Each file appears whole or not at all.

    Parameters
    ----------
    folder : path
        Made if it is missing, and refused if it holds a stored study. Anywhere in a checkout of
        the compendium, ``../scratch/`` stands for the checkout's ``scratch/``, as it does from
        ``notebooks/``.
    notice : str, optional
        What stood in for the real data, if anything did. The folder, each table and each figure
        are then marked as synthetic.
    """

    def __init__(self, folder: str | os.PathLike[str], notice: str | None = None) -> None:
        if notice and STORED in os.environ:
            raise download.DataUnavailable("the real data could not be had.")
        self.folder = _anchored(Path(folder).expanduser())
        _refuse_stored_study(self.folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.synthetic = notice is not None
        self._captions: dict[str, Any] = {"captions": {}}
        self._steps: dict[str, dict[str, int]] = {}
        if self.synthetic:
            self._write(SYNTHETIC_MARK, f"{notice}\n")
        else:
            (self.folder / SYNTHETIC_MARK).unlink(missing_ok=True)

    def table(self, name: str, frame: pd.DataFrame, caption: str = "") -> None:
        """Write ``name``.csv with 7 significant digits. The index is kept if it has a name.

        Text that a spreadsheet would run as a formula gets a leading apostrophe. A ``caption``, in
        Markdown, is shown in the notebook and kept for the articles.
        """
        frame = frame.assign(data="synthetic") if self.synthetic else frame
        self._write(f"{name}.csv", to_csv(frame))
        self._caption(f"{name}.csv", caption)

    def figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """Write ``name``.png and, with ``RSTGAM_PDF=1`` in the environment, ``name``.pdf too.

        With a ``caption``, the notebook shows the figure above it, and so do the articles.
        """
        if self.synthetic:  # the stamp stays on the figure, so the notebook shows it too
            size = STAMP_POINTS_PER_INCH * figure.get_figwidth()
            figure.text(0.5, 0.5, STAMP, size=size, **STAMP_STYLE)
        # Each format's resolution, and the field of its metadata that would vary between runs.
        formats = {"png": (DOTS_PER_INCH, "Software")}
        if os.environ.get("RSTGAM_PDF", "") not in ("", "0"):
            formats["pdf"] = (PRINT_DOTS_PER_INCH, "CreationDate")
        for suffix, (dpi, varying) in formats.items():
            truetype = rc_context({"pdf.fonttype": TRUETYPE})
            with atomic_path(self.folder / f"{name}.{suffix}") as draft, truetype:
                figure.savefig(draft, dpi=dpi, bbox_inches="tight", metadata={varying: None})
        if caption:
            showing.figure(figure)
        self._caption(f"{name}.png", caption)

    def latex(
        self,
        name: str,
        frame: pd.DataFrame,
        note: str = "",
        *,
        escape: bool = True,
        digits: int = 3,
    ) -> None:
        """Write ``name``.tex: ``frame`` above a line of ``note``.

        Numbers are rounded to ``digits`` significant digits, and an index that only numbers the
        rows is left out. With ``escape=False``, the cells, labels and note are taken as LaTeX.
        """
        if self.synthetic:
            note = f"SYNTHETIC STAND-IN. {note}"
        self._write(f"{name}.tex", latex.document(frame, note, escape, digits))

    def costly(
        self,
        name: str,
        keys: Sequence[str],
        run: Callable[..., Any],
        caption: str = "",
        *,
        sample_by: Sequence[str] | None = None,
        dtype: dict[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Run a costly step, write its rows as ``name``.csv, and return them as they were written.

        When a stored study is verified, only a sample of the step's tasks is run, and the stored
        rows stand in for the rest. When its figures are redrawn, they stand in for all.

        Parameters
        ----------
        keys : list of str
            The names that identify a task, and the columns by which its rows repeat them.
        run : ``run(select=...)``
            ``compare`` or ``run_tasks`` with their other arguments filled in. In ``run_tasks``,
            each task must give a dict, a list of dicts or a DataFrame.
        caption : str
            As in ``table``.
        sample_by : list of str
            The sample has a task for each combination of these keys, and the last task. The
            default is all but the last key, which usually numbers the replicates.
        dtype : dict
            The types of columns that their text does not tell, as in ``{"fips": str}``. Dates
            come back as text.
        """
        rerun = os.environ.get(RERUN, "all")
        stored = None if rerun == "all" else read_text(Path(os.environ[STORED], f"{name}.csv"))
        if stored is not None and rerun == "none":
            rows = stored
        else:
            step = CostlyStep(name, keys, keys[:-1] if sample_by is None else sample_by, run)
            rows, tasks_run, tasks = step.rows(stored)
            self._steps[f"{name}.csv"] = {"run": tasks_run, "tasks": tasks}
        self.table(name, rows, caption)
        written = self.folder / f"{name}.csv"
        table = read_csv(written, dtype=dtype, keep_default_na=False, na_values=[""])
        return table.drop(columns="data") if self.synthetic else table

    def claims(self, claims: Iterable[Claim], unjudged: str = "") -> None:
        """Write claims.csv, and show each claim with its rule and verdict.

        ``unjudged`` says why this run can give no verdict on the paper, if it cannot.
        """
        rows = [
            {
                "claim": claim.statement,
                "kind": claim.kind,
                "paper": claim.paper,
                "ours": claim.ours,
                "verdict": "not judged" if unjudged else claim.verdict,
                "rule": claim.rule,
                "note": unjudged or claim.note,
                "rule_changed_after_results": "yes" if claim.changed else "",
                "topic": claim.topic,
            }
            for claim in claims
        ]
        if not rows:  # an earlier run's must not stand
            return (self.folder / "claims.csv").unlink(missing_ok=True)
        table = pd.DataFrame(rows)
        self.table("claims", table)
        showing.markdown(showing.claims_table(table))

    def finding(self, text: str, question: str = "", figure: str = "") -> None:
        """Show what the study found, in Markdown, and keep it for the articles.

        They give it as the answer to ``question``, above the one ``figure`` of that name.
        """
        if figure and f"{figure}.png" not in self._captions["captions"]:
            raise InputError(f"No figure named {figure!r} has been written with a caption.")
        self._captions |= {"question": question, "finding": text, "figure": figure}
        self._write_captions()
        showing.markdown(text)

    def _caption(self, file: str, caption: str) -> None:
        """Keep and show a file's caption, and note what has been read and rerun up to this file."""
        self._write(RECORD, json.dumps({"inputs": download.FETCHED, "steps": self._steps}))
        if caption:
            self._captions["captions"][file] = caption
            self._write_captions()
            showing.markdown(caption)

    def _write_captions(self) -> None:
        self._write(CAPTIONS, json.dumps(self._captions, indent=1, ensure_ascii=False) + "\n")

    def _write(self, file: str, text: str) -> None:
        with atomic_path(self.folder / file) as draft:
            draft.write_text(text, encoding="utf-8", newline="\n")


def _anchored(folder: Path) -> Path:
    """``folder``, or if it is ``../scratch/...`` and we are in a checkout, that checkout's."""
    for root in [Path.cwd(), *Path.cwd().parents]:
        if folder.is_relative_to("../scratch") and (root / "scripts" / "compendium").is_dir():
            return root / folder.relative_to("..")
    return folder


def _refuse_stored_study(folder: Path) -> None:
    """A stored study lies beside a manifest that lists it. Only the scripts may replace it."""
    folder = folder.resolve()
    manifest = folder.parent / "manifest.json"
    if manifest.is_file() and folder.name in json.loads(manifest.read_bytes()).get("runs", {}):
        raise InputError(
            f"{folder} holds a stored study, which this run would write over. Choose another "
            "output folder, or store the run with scripts/reproduce.py."
        )
