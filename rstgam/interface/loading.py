"""``rstgam.load``: from a saved fit back to a ``Fit``."""

import os
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rstgam.errors import InputError
from rstgam.hotspots.past import Past
from rstgam.interface import storage
from rstgam.interface.fit import Fit
from rstgam.interface.model import Model
from rstgam.model.families import Binomial, NegativeBinomial, Poisson
from rstgam.solvers import Solution
from rstgam.tables.assembly import build_design
from rstgam.tables.bases import Bases
from rstgam.tables.geography import Geography
from rstgam.tables.mesh import Mesh
from rstgam.tables.panel import Panel
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term
from rstgam.threads import one_thread


@one_thread()
def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that ``Fit.save`` wrote."""
    try:
        return _rebuild(*storage.read(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except InputError as error:
        raise InputError(f"Cannot open {path}: {error}") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged: {error}") from error


def _rebuild(
    header: dict[str, Any], arrays: dict[str, np.ndarray], tables: dict[str, pd.DataFrame]
) -> Fit:
    model, order = _model(header, arrays, tables["data"])
    screener, found = model.screener, header["estimate"]
    screener.family_reason, screener.reporting = found["family_reason"], arrays["reporting"][order]
    screener.tests = tests = tables["hotspots"].set_axis(model.locations)
    if "onset" not in tests:  # format 1 tested the whole window alone
        tests["onset"] = model.panel.periods[model.panel.times[model.panel.starts]]
        tests["ratio_since_onset"] = tests["ratio"]
    if "clusters" in tables:
        members = tables["clusters"]["locations"].map(lambda zone: model.locations[zone].tolist())
        screener.clusters = tables["clusters"].assign(locations=members)
    if "past" in tables:
        screener.past = Past.from_table(tables["past"], model, [])

    surface = model.geography.space.from_bernstein(arrays["surface"])
    problem = model.problem.at(found["roughness"], found["sparsity"], arrays["weights"])
    point = problem.evaluate(np.append(surface, arrays["covariates"]), arrays["slack"])
    fit = model.result(problem, Solution(point))
    for name in storage.SCALARS:
        setattr(fit, name, found[name])
    fit.settings, fit.warnings = model.settings, header["warnings"]
    fit.path, fit.history = tables["path"], tables["history"]
    return fit


def _model(
    header: dict[str, Any], arrays: dict[str, np.ndarray], data: pd.DataFrame
) -> tuple[Model, np.ndarray]:
    """The model, and the order of its rows in ``data``: format 1 sorted text times by spelling."""
    columns, settings = (
        Columns(**_tuples(header["columns"])),
        Settings(**_tuples(header["settings"])),
    )
    terms = [Term(**_tuples(term)) for term in header["terms"]]
    family = {
        "poisson": Poisson(),
        "negbin": NegativeBinomial(header["size"]),
        "binomial": Binomial(),
    }
    panel = Panel.from_table(data.reset_index(drop=True), columns, [])
    order = panel.data.index.to_numpy()
    panel = replace(panel, data=data.iloc[order])
    if header["family"] == "binomial":
        panel = panel.as_trials(columns)
    panel = replace(panel, exposure=panel.exposure * header["share"], share=header["share"])
    mesh = Mesh(arrays["vertices"], arrays["triangles"])
    geography = Geography(mesh, _tuples(header)["centre"], settings.degree, settings.smoothness)
    design = build_design(panel, geography.space, geography.polynomials(panel.points)[0], terms)
    bases = Bases(columns, settings, panel, geography, terms, design)
    return Model.of(bases, family[header["family"]]), order


def _tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()
    }
