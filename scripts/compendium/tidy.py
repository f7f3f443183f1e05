"""Make an executed notebook fit to keep: small, and with nothing of this machine or moment."""

import base64
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import nbformat
from nbconvert.preprocessors import CoalesceStreamsPreprocessor
from nbformat import NotebookNode

from compendium.images import shrink
from compendium.notebooks import LOGISTICS
from compendium.progress import BAR
from rstgam.atomic import atomic_path

WARNING_SOURCE = re.compile(r"^\S.*\.py:\d+: (?=\w*Warning: )", re.MULTILINE)
ADDRESS = re.compile(r"(?<= at )0x[0-9a-fA-F]{6,}(?=>)")
STYLER_ID = re.compile(r"(?<=[\"#]T_)[0-9a-f]{5}(?![0-9a-z])")  # pandas draws one for each table
MOST_BYTES = 1_000_000  # of a notebook: a code host may refuse to preview a larger one
PALETTES = (256, 64)  # the numbers of colours to try; with fewer, a colour scale shows bands
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def tidy(executed: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
    """Remove timestamps, progress bars and paths, so that equal results give equal files."""
    for cell in executed.cells:
        if cell.metadata.get("tags") == ["injected-parameters"]:
            lines = [
                f"{name} = {value!r}" for name, value in parameters.items() if name not in LOGISTICS
            ]
            title = "# Parameters of this run that replace those above"
            cell.source = "\n".join([title, *lines]) if lines else f"{title}: none"
        if cell.cell_type == "code":
            for output in cell.outputs:
                if output.get("name") == "stderr":
                    output.text = WARNING_SOURCE.sub("", BAR.sub("", output.text))
            cell.outputs = [output for output in cell.outputs if output.get("text") != ""]
    executed, _ = CoalesceStreamsPreprocessor().preprocess(executed, {})
    paths = {sys.prefix: "[python]", str(Path(__file__).resolve().parents[2]): "[checkout]"}
    if parameters.get("output"):
        paths = {parameters["output"]: "[output]", **paths}
    outputs = (output for cell in executed.cells for output in cell.get("outputs", []))
    for number, output in enumerate(outputs):
        _tidy_output(output.get("data", output), number, paths)
    fit_for_preview(executed)
    return executed


def without_small_run_notice(executed: NotebookNode) -> None:
    """Drop the cells tagged ``small-run``, which say that the run is not the full-size one."""
    executed.cells = [
        cell for cell in executed.cells if "small-run" not in cell.metadata.get("tags", [])
    ]


def write_notebook(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook whole or not at all, in one form on every system."""
    with atomic_path(path) as draft:
        draft.write_bytes(_canonical(notebook))


def as_stored(path: Path) -> bytes:
    """A file's content; of a notebook, without what an editor adds by opening and saving it."""
    content = path.read_bytes()
    if path.suffix == ".ipynb":
        with suppress(ValueError, nbformat.ValidationError):  # a damaged one matches no checksum
            return _canonical(nbformat.reads(content.decode(), as_version=4))
    return content


def _canonical(notebook: NotebookNode) -> bytes:
    """The cells with their tags and outputs, and no other metadata."""
    bare = nbformat.v4.new_notebook(metadata=METADATA)
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        labels = {"id": f"cell-{number}", "metadata": {"tags": tags} if tags else {}}
        bare.cells.append(nbformat.from_dict(cell | labels))
    return f"{nbformat.writes(bare)}\n".encode()


def _tidy_output(shown: dict[str, Any], number: int, paths: Mapping[str, str]) -> None:
    for kind in {"text", "text/plain", "text/html", "text/markdown"} & shown.keys():
        text = STYLER_ID.sub(f"{number:05d}", ADDRESS.sub("0x", shown[kind]))
        for path, name in paths.items():
            text = text.replace(path, name)
        shown[kind] = text
    if "image/png" in shown:
        shown["image/png"] = _shrunk(shown["image/png"])


def fit_for_preview(notebook: NotebookNode) -> None:
    """Cut the pictures to fewer colours, the largest first, until the notebook is small enough."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    pictures = [output.data for output in outputs if "image/png" in output.get("data", {})]
    pictures.sort(key=lambda data: len(data["image/png"]), reverse=True)
    for colours, picture in product(PALETTES, pictures):
        if len(_canonical(notebook)) <= MOST_BYTES:
            return
        picture["image/png"] = _shrunk(picture["image/png"], colours)


def _shrunk(encoded: str, colours: int | None = None) -> str:
    return base64.b64encode(shrink(base64.b64decode(encoded), colours)).decode()
