"""manifest.json: the checksum of every stored file, and how each study was run."""

import hashlib
import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rstgam.errors import InputError
from rstgam.studies.fingerprint import versions

NAME = "manifest.json"
FORMAT = 1
BY_STUDY = ("parameters", "seeds", "inputs", "versions", "runs")

Manifest = dict[str, Any]


def read(results: Path) -> Manifest:
    """The manifest of a results folder; an empty one if nothing has been stored there."""
    empty: Manifest = {"format": FORMAT, **{part: {} for part in (*BY_STUDY, "files")}}
    path = results / NAME
    if not path.is_file():
        return empty
    try:
        stored = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}.") from error
    if not isinstance(stored, dict) or stored.get("format") != FORMAT or empty.keys() - stored:
        raise InputError(f"{path} is not a manifest of format {FORMAT}.")
    return stored


def write(manifest: Manifest, results: Path) -> None:
    """Write the manifest, sorted. Parameters keep their order, which can shape a table."""
    parts = {part: dict(sorted(manifest[part].items())) for part in (*BY_STUDY, "files")}
    text = json.dumps({"format": FORMAT, **parts}, indent=1) + "\n"
    (results / NAME).write_text(text, encoding="utf-8", newline="\n")


def checksum(content: bytes) -> str:
    """The SHA-256 of a file's content."""
    return hashlib.sha256(content).hexdigest()


def files_of(manifest: Manifest, study: str) -> list[str]:
    """The files that the manifest lists in a study's folder, relative to it."""
    return [file.split("/", 1)[1] for file in manifest["files"] if file.startswith(f"{study}/")]


def files_in(folder: Path) -> list[str]:
    """The paths of the files below ``folder``, hidden ones aside, relative to it."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in paths if not is_hidden(path))


def is_hidden(path: Path) -> bool:
    """Whether the name of this file, or of a folder on the way to it, begins with a dot."""
    return any(part.startswith(".") for part in path.parts)


def record(
    manifest: Manifest,
    folder: Path,
    parameters: Mapping[str, Any],
    inputs: Mapping[str, str],
    run: Mapping[str, Any],
) -> None:
    """Enter a study's new ``folder``. Other studies keep their entries, checksums included."""
    name, files = folder.name, files_in(folder)
    kept = {path: sha for path, sha in manifest["files"].items() if path.split("/")[0] != name}
    manifest["files"] = kept | _checksums(folder, f"{name}/")
    manifest["parameters"][name] = dict(parameters)
    manifest["seeds"][name] = {
        "parameters": {key: value for key, value in parameters.items() if "seed" in key},
        "tables_with_a_seed_column": [file for file in files if _has_seeds(folder / file)],
    }
    manifest["inputs"][name] = dict(inputs)
    manifest["versions"][name] = versions()
    machine = f"{platform.system()} {platform.machine()}"
    manifest["runs"][name] = {**run, "machine": machine}


def record_pages(manifest: Manifest, pages: Path) -> list[str]:
    """Enter the files that stand beside the studies' folders; return those no longer written."""
    old = {name for name in manifest["files"] if "/" not in name}
    new = _checksums(pages)
    kept = {name: sha for name, sha in manifest["files"].items() if name not in old}
    manifest["files"] = kept | new
    return sorted(old - new.keys())


def _checksums(folder: Path, prefix: str = "") -> dict[str, str]:
    return {prefix + file: checksum((folder / file).read_bytes()) for file in files_in(folder)}


def _has_seeds(path: Path) -> bool:
    return path.suffix == ".csv" and b"seed" in path.read_bytes().partition(b"\n")[0].split(b",")
