"""What the scripts read from a notebook: its title, its parameters and its full-size values."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat

from compendium import manifest as manifests
from rstgam.errors import InputError
from rstgam.studies.parameters import assigned_in, conform, hint

LOGISTICS = ("output", "workers", "scheduler", "cache")  # where and how to run; never a result
GROUPS = ("paper", "extensions", "all")


class Notebook:
    """A file in notebooks/, with a cell tagged ``parameters`` that sets ``output``.

    A numbered one is a study: of the paper if a cell is tagged ``paper``, and otherwise an
    extension. One with a cell tagged ``article`` is a page about the stored studies.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.stem
        try:
            self.cells = nbformat.read(path, as_version=4).cells
            self.defaults = assigned_in(self.source("parameters"))
        except (ValueError, SyntaxError, nbformat.ValidationError) as error:
            raise InputError(f"{path.name} cannot be read: {error}") from error
        if not isinstance(self.defaults.get("output"), str):
            raise InputError(f"{path.name} needs a cell tagged 'parameters' that sets output.")
        self.folder = Path(self.defaults["output"]).name
        self.is_article, self.group = bool(self.source("article")), ""
        if self.name[0].isdigit():
            self.group = "paper" if self.source("paper") else "extensions"

    def source(self, tag: str) -> str:
        """The text of the cells with this tag."""
        return "\n".join(cell.source for cell in self.cells if tag in cell.metadata.get("tags", []))

    @property
    def title(self) -> str:
        """The first heading."""
        text = "\n".join(cell.source for cell in self.cells if cell.cell_type == "markdown")
        heading = re.search(r"^#+ (.+)", text, re.MULTILINE)
        return heading[1].strip() if heading else self.name

    @property
    def digest(self) -> str:
        """The SHA-256 of the code, which prose and outputs do not change."""
        code = "\0".join(cell.source for cell in self.cells if cell.cell_type == "code")
        return hashlib.sha256(code.encode()).hexdigest()

    @cached_property
    def full_size(self) -> dict[str, Any]:
        """What the stored run puts in place of the defaults: the dict in the ``full-size`` cell."""
        if not (source := self.source("full-size")):
            return {}
        values = assigned_in(source)
        is_one_dict = [type(value) for value in values.values()] == [dict]
        if not is_one_dict or values.keys() & self.defaults:
            raise InputError(
                f"{self.path.name}: the cell tagged 'full-size' must assign one dict of plain "
                'values and no parameter, as in FULL_SIZE = {"replicates": 100}.'
            )
        return self.checked(*values.values())

    def checked(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The ``parameters``, each as the kind of its default and as papermill takes it."""
        try:
            return _plain(conform(parameters, self.defaults))
        except InputError as error:
            raise InputError(f"{self.path.name}: {error}") from error

    def shaping(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """All the values on which the results of a run with these ``parameters`` depend."""
        values = self.defaults | self.checked(parameters)
        return _plain({name: value for name, value in values.items() if name not in LOGISTICS})

    def is_full_size(self, parameters: Mapping[str, Any]) -> bool:
        """Whether a run with these ``parameters`` is the one that results/ stores."""
        return self.shaping(parameters) == self.shaping(self.full_size)


def read_all(root: Path) -> list[Notebook]:
    """The notebooks that the scripts can run, in order. Others are refused only when named.

    A copy that still has its original's ``output`` gets a folder of its own name, and no group.
    """
    notebooks = []
    for path in _paths(root):
        try:
            notebooks.append(Notebook(path))
        except InputError:
            continue
    stored = {run["notebook"] for run in manifests.read(root / "results")["runs"].values()}
    owners: dict[str, Notebook] = {}
    for notebook in sorted(notebooks, key=lambda notebook: notebook.name not in stored):
        if owners.setdefault(notebook.folder, notebook) is not notebook:
            notebook.folder, notebook.group, notebook.is_article = notebook.name, "", False
    return notebooks


def find_studies(root: Path, names: Sequence[str]) -> list[Notebook]:
    """The notebooks with these file names, numbers, results folders or groups, each once."""
    studies = [notebook for notebook in read_all(root) if not notebook.is_article]
    found = []
    for name in names:
        if name in GROUPS:
            found += [study for study in studies if study.group and name in (study.group, "all")]
        else:
            found.append(_find_one(root, studies, Path(name).name.removesuffix(".ipynb")))
    return list(dict.fromkeys(found))


def _find_one(root: Path, studies: Sequence[Notebook], wanted: str) -> Notebook:
    matches = [study for study in studies if wanted == study.name] or [
        study for study in studies if wanted in (study.folder, *study.name.split("_", 1))
    ]
    if len(matches) == 1:
        return matches[0]
    for path in _paths(root):
        if wanted in (path.stem, *path.stem.split("_", 1)):
            Notebook(path)  # if it cannot be run, this says why
    choices = [study.name for study in studies]
    raise InputError(f"{wanted!r} does not name one study. {hint(wanted, choices)}")


def _paths(root: Path) -> list[Path]:
    return sorted((root / "notebooks").glob("[!.]*.ipynb"), key=lambda path: path.stem)


def _plain(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with tuples as lists. Refuses the rest of what papermill turns to text."""

    def convert(value: Any, name: str) -> Any:
        if isinstance(value, list | tuple):
            return [convert(item, name) for item in value]
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            return {key: convert(item, name) for key, item in value.items()}
        if value is None or isinstance(value, str | int | float):
            return value
        raise InputError(
            f"The parameter {name} cannot hold {value!r}. Use numbers, text, True, False, None, "
            "lists, and dicts whose keys are text."
        )

    return {name: convert(value, name) for name, value in parameters.items()}
