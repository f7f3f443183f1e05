"""Saved fits: a ZIP archive of JSON, NumPy arrays and Parquet tables, with no pickle.

The surface is stored as Bernstein coefficients by triangle, so a file does not depend on the
basis that wrote it. A change to what is stored needs a new ``VERSION`` and a migration.
"""

import io
import json
import os
import zipfile
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from rstgam.atomic import atomic_path
from rstgam.errors import InputError
from rstgam.model.assembly import build_design
from rstgam.model.families import NegativeBinomial, Poisson
from rstgam.model.geography import Geography
from rstgam.model.panel import Panel
from rstgam.model.terms import Term
from rstgam.result import Fit
from rstgam.settings import Columns, Settings
from rstgam.splines.mesh import Mesh
from rstgam.threads import one_thread
from rstgam.tuning.procedure import Estimate

FORMAT, VERSION = "rstgam fit", 1
SCALARS = (
    "family_reason",
    "roughness",
    "sparsity",
    "edf",
    "dispersion",
    "objective",
    "kkt",
    "converged",
)
ARRAYS = ("vertices", "triangles", "surface", "covariates", "slack", "weights", "reporting")
TABLES = ("data", "hotspots", "path", "history")


@one_thread()
def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write ``fit`` to ``path``, whole or not at all."""
    estimate, space = fit._estimate, fit._design.space
    header = {
        "format": FORMAT,
        "version": VERSION,
        "columns": asdict(fit.columns),
        "settings": asdict(fit.settings),
        "centre": fit._geography.centre,
        "terms": [asdict(term) for term in fit._terms],
        "size": None if np.isinf(fit.size) else fit.size,
        "estimate": {name: getattr(estimate, name) for name in SCALARS},
        "warnings": fit.warnings,
    }
    surface, covariates = np.split(estimate.coefficients, [space.dimension])
    arrays = (
        fit.mesh.vertices,
        fit.mesh.triangles,
        space.to_bernstein(surface),
        covariates,
        estimate.slack,
        estimate.weights,
        estimate.reporting,
    )
    tables = (_storable(fit), fit._screened().reset_index(drop=True), fit.path, fit.history)
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("fit.json", json.dumps(header, indent=1))
        for name, array in zip(ARRAYS, arrays, strict=True):
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, array, allow_pickle=False)
        for name, table in zip(TABLES, tables, strict=True):
            archive.writestr(f"{name}.parquet", table.to_parquet())


@one_thread()
def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that ``Fit.save`` wrote."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("fit.json"))
            _check_version(header)
            arrays = {
                name: np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                for name in ARRAYS
            }
            tables = {
                name: pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet")))
                for name in TABLES
            }
        return _rebuild(header, arrays, tables)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except InputError as error:
        raise InputError(f"Cannot open {path}: {error}") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged: {error}") from error


def _check_version(header: dict[str, Any]) -> None:
    if header["format"] != FORMAT:
        raise InputError("it is not a saved fit.")
    if header["version"] > VERSION:
        raise InputError(
            f"it has format version {header['version']}, and this rstgam reads up to {VERSION}. "
            "Upgrade rstgam."
        )


def _storable(fit: Fit) -> pd.DataFrame:
    """Parquet needs one type in a column, so factors and row labels of mixed types become text."""
    data = fit.data.copy()
    for name in data.columns[data.dtypes == "object"]:
        if pd.api.types.infer_dtype(data[name]) in ("mixed", "mixed-integer"):
            data[name] = data[name].map(str)
    if data.index.nlevels == 1 and data.index.inferred_type in ("mixed", "mixed-integer"):
        data.index = data.index.map(str)
    return data


def _rebuild(
    header: dict[str, Any], arrays: dict[str, np.ndarray], tables: dict[str, pd.DataFrame]
) -> Fit:
    columns, settings = (
        Columns(**_tuples(header["columns"])),
        Settings(**_tuples(header["settings"])),
    )
    terms = [Term(**_tuples(term)) for term in header["terms"]]
    panel = Panel.from_table(tables["data"], columns, [])
    mesh = Mesh(arrays["vertices"], arrays["triangles"])
    geography = Geography(mesh, _tuples(header)["centre"], settings.degree, settings.smoothness)
    design = build_design(panel, geography.space, geography.polynomials(panel.points)[0], terms)
    estimate = Estimate(
        family=Poisson() if header["size"] is None else NegativeBinomial(header["size"]),
        coefficients=np.append(
            geography.space.from_bernstein(arrays["surface"]), arrays["covariates"]
        ),
        slack=arrays["slack"],
        weights=arrays["weights"],
        reporting=arrays["reporting"],
        path=tables["path"],
        history=tables["history"],
        **header["estimate"],
    )
    tests = tables["hotspots"].set_axis(panel.locations)
    return Fit(
        columns, settings, panel, geography, terms, design, estimate, tests, header["warnings"]
    )


def _tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()
    }
