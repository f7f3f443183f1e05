"""Saved fits: a ZIP archive of JSON, NumPy arrays and Parquet tables, with no pickle.

The surface is stored as Bernstein coefficients by triangle, so a file does not depend on the
basis that wrote it. A change to what is stored needs a new ``VERSION`` and a migration.

Format 2 added the family, onsets, clusters and the history; format 3, the regions and the call;
format 4, the penalties of the default model, its effect of time, and the rows with blank cells. An
older file is a fit of the paper's model, and the clusters and regions that it lacks are computed
when they are asked for.
"""

import io
import json
import os
import zipfile
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam.atomic import atomic_path
from rstgam.core import one_thread
from rstgam.errors import InputError
from rstgam.interface.findings import Findings

FORMAT, VERSION = "rstgam fit", 4
SCALARS = ("roughness", "sparsity", "edf", "dispersion", "objective", "kkt", "converged")

Contents = tuple[dict[str, Any], dict[str, np.ndarray], dict[str, pd.DataFrame]]


@one_thread()
def save(fit: Findings, call: partial | None, path: str | os.PathLike[str]) -> None:
    """Write ``fit`` and the ``call`` that made it to ``path``, whole or not at all."""
    _check_replaceable(Path(path).expanduser())
    if not fit.model.family.built_in:
        raise InputError(
            f"A fit with your own family, {fit.family}, cannot be saved, because a saved fit holds "
            "no code. Save its tables instead, as in fit.locations.to_csv(...)."
        )
    model, space = fit.model, fit.model.bases.geography.space
    header = {
        "format": FORMAT,
        "version": VERSION,
        "columns": asdict(fit.columns),
        "settings": asdict(fit.settings),
        "centre": model.bases.geography.centre,
        "terms": [asdict(term) for term in model.bases.terms],
        "family": fit.family,
        "size": None if np.isinf(fit.size) else fit.size,
        "share": model.bases.panel.share,
        "estimate": {name: getattr(fit, name) for name in SCALARS}
        | {"family_reason": model.settled.reason},
        "warnings": fit.warnings,
        "record": model.record,
        "region": _region(fit),
        "call": _call(fit, call),
        "penalty": fit._own_penalty,
    }
    surface, covariates = np.split(fit.coefficients, [space.dimension])
    arrays = {
        "vertices": fit.mesh.vertices,
        "triangles": fit.mesh.triangles,
        "surface": space.to_bernstein(surface),
        "covariates": covariates,
        "time": fit.solution.coefficients[fit._smooths.timed],
        "penalties": fit.penalties.to_numpy(),
        "slack": fit.slack,
        "weights": fit._weights,
        "reporting": model.settled.reporting,
    }
    tables = {
        "data": fit.data,
        "hotspots": fit._tests.reset_index(drop=True),
        "path": fit.path,
        "history": fit.history,
    }
    tables["clusters"] = _numbered(fit._clusters, model._tested_locations)
    tables["regions"] = _numbered(fit._regions, model.locations)
    if model._earlier is not None:
        tables["past"] = model._earlier
    if model.filled is not None:
        tables["with_blanks"] = model.filled.window.table
    with (
        atomic_path(path, private=True) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("fit.json", json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, array, allow_pickle=False)
        for name, table in tables.items():
            archive.writestr(f"{name}.parquet", table.to_parquet())


def read(path: str | os.PathLike[str]) -> Contents:
    """The header, the arrays and the tables of a saved fit, in the present format."""
    with zipfile.ZipFile(path) as archive:
        header = json.loads(archive.read("fit.json"))
        _check_version(header)

        def members(suffix: str) -> dict[str, io.BytesIO]:
            names = (name for name in archive.namelist() if name.endswith(suffix))
            return {name.removesuffix(suffix): io.BytesIO(archive.read(name)) for name in names}

        arrays = {name: np.load(file, allow_pickle=False) for name, file in members(".npy").items()}
        tables = {name: pd.read_parquet(file) for name, file in members(".parquet").items()}
    if header["version"] == 1:
        header |= {"family": "poisson" if header["size"] is None else "negbin", "share": 1.0}
    # Format 3 kept the region in the call, and earlier ones not at all.
    header = {"record": [], "region": header.get("call") or {}} | header
    return header, arrays, tables


def _numbered(groups: pd.DataFrame, locations: pd.Index) -> pd.DataFrame:
    """The ``groups`` with each member's position in ``locations`` in place of its name."""
    return groups.assign(locations=groups["locations"].map(locations.get_indexer))


def _region(fit: Findings) -> dict[str, Any]:
    """Whether the user gave the mesh, and the boundary if that was given instead."""
    region = fit.model.bases.region
    boundary = region.wkb_hex if isinstance(region, shapely.Geometry) else None
    return {"mesh": region is fit.mesh, "boundary": boundary}


def _check_replaceable(file: Path) -> None:
    """A saved fit may be replaced, and so may an empty file."""
    if not file.exists() or (file.is_file() and not file.stat().st_size):
        return
    with suppress(zipfile.BadZipFile, IsADirectoryError), zipfile.ZipFile(file) as archive:
        if "fit.json" in archive.namelist():
            return
    raise InputError(f"{file} exists and is not a saved fit. Choose another name, or move it.")


def _call(fit: Findings, call: partial | None) -> dict[str, Any] | None:
    """What ``refit`` needs beside the settings: None if the call holds code, or there was none."""
    options = call and call.keywords
    if not options or options.get("penalty") or any(map(callable, options.values())):
        return None
    return {"weights": options["weights"] is not None, "family": fit.model.given is not None}


def _check_version(header: dict[str, Any]) -> None:
    if header["format"] != FORMAT:
        raise InputError("it is not a saved fit.")
    if header["version"] > VERSION:
        raise InputError(
            f"it has format version {header['version']}, and this rstgam reads up to {VERSION}. "
            "Upgrade rstgam."
        )
