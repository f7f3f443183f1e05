"""Read a folder of stored studies, and write the Markdown by which an article shows them."""

import json
import os
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from rstgam.studies.csv_files import read_csv
from rstgam.studies.output import CAPTIONS


class Results:
    """The studies that ``scripts/reproduce.py`` stored in ``folder``, each by its folder's name.

    ``runs`` holds the manifest's record of each, in the order of their notebooks.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        path = self.folder / "manifest.json"
        manifest = json.loads(path.read_bytes()) if path.is_file() else {"runs": {}, "files": {}}
        self.runs = dict(sorted(manifest["runs"].items(), key=lambda item: item[1]["notebook"]))
        self._files = [name.split("/", 1) for name in manifest["files"] if "/" in name]

    def conclusive(self, study: str) -> bool:
        """Whether the study is stored, from a full-size run on the real data."""
        return not self.caveat(study)

    def caveat(self, study: str) -> str:
        """Why nothing follows from the study as it is stored; empty if it is conclusive."""
        if study not in self.runs:
            return f"The study `{study}` is missing from these results."
        run = self.runs[study]
        if run["synthetic"]:
            return f"**SYNTHETIC DATA.** `{study}` ran on a stand-in, so it concludes nothing."
        if not run["full_size"]:
            return f"`{study}` did not run with its full-size values, so it concludes nothing."
        if "code" not in run:
            return f"`{study}` was stored without its captions and claims: run it again."
        return ""

    def files(self, study: str) -> list[str]:
        """The names of the study's stored files."""
        return [file for folder, file in self._files if folder == study]

    def table(self, study: str, name: str, **options: Any) -> pd.DataFrame:
        """The study's ``name``.csv, read with these options of ``pandas.read_csv``."""
        return read_csv(self.folder / study / f"{name}.csv", **options)

    def text(self, study: str, name: str) -> pd.DataFrame:
        """The study's ``name``.csv, with every cell as text."""
        return self.table(study, name, dtype=str, keep_default_na=False)

    def claims(self, study: str) -> pd.DataFrame:
        """The study's claims.csv, beside what all conclusive studies find at other settings.

        ``holds_at`` and ``fails_at`` name the settings on each side, and ``elsewhere`` has those
        studies' notes. They come from each one's other_settings.csv.
        """
        others = [
            row
            for other in self.runs
            if self.conclusive(other) and "other_settings.csv" in self.files(other)
            for row in self.text(other, "other_settings").itertuples()
            if row.study == study and self.conclusive(study)
        ]
        claims = self.text(study, "claims")
        judged = claims["claim"].where(claims["verdict"] != "not checkable")
        settings = [[row for row in others if row.claim == claim] for claim in judged]
        return claims.assign(
            holds_at=[_settings(rows, "True") for rows in settings],
            fails_at=[_settings(rows, "False") for rows in settings],
            elsewhere=[" ".join(row.note for row in rows if row.note) for rows in settings],
        )

    def title(self, study: str) -> str:
        """The first heading of the study's notebook."""
        return self.runs[study].get("title", study)

    def captions(self, study: str) -> dict[str, str]:
        """The caption of each file that has one, in the order in which the notebook wrote them."""
        return self._written(study).get("captions", {})

    def finding(self, study: str) -> str:
        """What the study's notebook says that it found."""
        return self._written(study).get("finding", "")

    def question(self, study: str) -> str:
        """The question that the study's finding answers."""
        return self._written(study).get("question", "")

    def main_figure(self, study: str) -> str:
        """The file of the figure that goes with the study's finding; empty if none does."""
        name = self._written(study).get("figure", "")
        return f"{name}.png" if name else ""

    def link(self, study: str, file: str, text: str = "") -> str:
        """A link to one of the study's files."""
        return f"[{text or file}]({quote((self.folder / study / file).as_posix())})"

    def notebook(self, study: str, text: str = "") -> str:
        """A link to the study's executed notebook."""
        name = self.runs[study]["notebook"]
        return self.link(study, f"{name}.ipynb", text or name)

    def image(self, study: str, file: str) -> str:
        """One of the study's figures, shown in place."""
        return "!" + self.link(study, file, Path(file).stem)

    def _written(self, study: str) -> dict[str, Any]:
        path = self.folder / study / CAPTIONS
        return json.loads(path.read_bytes()) if path.is_file() else {}


def _settings(rows: list[Any], outcome: str) -> str:
    """The settings with this ``outcome``, choice by choice. Three or more in a row are a range."""
    parts = []
    for choice, of_choice in groupby(rows, lambda row: row.choice):
        spans: list[str] = []
        for holds, adjacent in groupby(of_choice, lambda row: row.holds):
            values = [row.value for row in adjacent]
            if holds == outcome:
                spans += values if len(values) < 3 else [f"{values[0]} to {values[-1]}"]
        if spans:
            parts.append(f"{choice} {', '.join(spans)}")
    return "; ".join(parts)
