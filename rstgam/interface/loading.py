"""``rstgam.load``: from a saved fit back to a ``Fit``."""

import os
import zipfile
import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam import core
from rstgam.cleaning import cells
from rstgam.errors import InputError
from rstgam.interface import storage
from rstgam.interface.estimator import tune
from rstgam.interface.fit import Fit
from rstgam.interface.formulation import Settled, read_past
from rstgam.interface.model import Model
from rstgam.tables.assembly import build_design
from rstgam.tables.bases import Bases
from rstgam.tables.checked import Checked
from rstgam.tables.filled import Filled
from rstgam.tables.geography import Geography
from rstgam.tables.mesh import Mesh
from rstgam.tables.panel import Panel
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term


@core.one_thread()
def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that ``Fit.save`` wrote.

    Parameters
    ----------
    path : str or Path
    """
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
    model, found = _model(header, arrays, tables), header["estimate"]
    tests = tables["hotspots"].set_axis(model._tested_locations)
    if "onset" not in tests:  # format 1 tested the whole window alone
        tests["onset"] = model.bases.panel.periods[
            model.bases.panel.times[model.bases.panel.starts]
        ]
        tests["ratio_since_onset"] = tests["ratio"]
    stored = {name: found[name] for name in storage.SCALARS} | {"_weights": arrays["weights"]}
    stored |= {"path": tables["path"], "history": tables["history"], "_tests": tests}
    stored["_own_penalty"] = header.get("penalty", "")
    for name, locations in {"clusters": tests.index, "regions": model.locations}.items():
        if name in tables:
            members = [locations[group].tolist() for group in tables[name]["locations"]]
            column = pd.Series(members, tables[name].index, dtype=object)
            stored[f"_{name}"] = tables[name].assign(locations=column)

    surface = model.bases.geography.space.from_bernstein(arrays["surface"])
    problem, coefficients = model.problem, np.append(surface, arrays["covariates"])
    if model.settings.chooses_penalties and "penalties" in arrays:
        problem = model.penalized_problem(arrays["penalties"])
        coefficients = model.smooths.from_model(coefficients, arrays["time"])
    weights = pd.Series(arrays["weights"], model.locations).fillna(1)  # a user's penalty has none
    penalties = found["roughness"], found["sparsity"], model.slack_penalty(weights)
    solution = core.evaluate(problem, coefficients, arrays["slack"], *penalties)
    call = _call(header, model.settings, weights)
    return Fit(model, solution, model.settings, header["warnings"], call, **stored)


def _call(header: dict[str, Any], settings: Settings, weights: pd.Series) -> partial[Fit] | None:
    if not header.get("call"):
        return None
    given = weights if header["call"]["weights"] else None
    if settings.tuning != "fixed":
        return partial(tune, settings=settings, weights=given)
    penalties = {name: header["estimate"][name] for name in ("roughness", "sparsity")}
    return partial(Model.solve, **penalties, weights=given, solver=settings.solver)


def _model(
    header: dict[str, Any], arrays: dict[str, np.ndarray], tables: dict[str, pd.DataFrame]
) -> Model:
    columns, settings = (
        Columns(**_tuples(header["columns"])),
        Settings(**_tuples(header["settings"])),
    )
    terms = [Term(**_tuples(term)) for term in header["terms"]]
    family: core.Family
    if header["family"] == "negbin":
        family = core.NegativeBinomial(header["size"])
    else:
        family = {"poisson": core.Poisson(), "binomial": core.Binomial()}[header["family"]]
    panel = Panel.from_table(cells.plain(tables["data"]).reset_index(drop=True), columns, [])
    order = panel.data.index.to_numpy()  # format 1 sorted text times by their spelling
    panel = replace(panel, data=tables["data"].iloc[order])
    if header["family"] == "binomial":
        panel = panel.as_trials(columns)
    panel = replace(panel, exposure=panel.exposure * header["share"], share=header["share"])
    mesh, call = Mesh(arrays["vertices"], arrays["triangles"]), header.get("call") or {}
    region = (
        mesh if header["region"].get("mesh") else shapely.from_wkb(header["region"].get("boundary"))
    )
    geography = Geography(mesh, _tuples(header)["centre"], settings.degree, settings.smoothness)
    design = build_design(panel, geography.splines(panel.points)[0], terms)
    bases = Bases(columns, settings, panel, region, geography, terms, design, [])
    filled = None
    if "with_blanks" in tables:
        window = Checked.of(cells.plain(tables["with_blanks"]), columns, [])
        filled = Filled(bases, window, window.checked_history(tables.get("past")))
    return Model._of(
        bases,
        record=header["record"],
        filled=filled,
        given=family if call.get("family") else None,
        past=read_past(tables.get("past"), bases, filled, []),
        settled=Settled(family, header["estimate"]["family_reason"], arrays["reporting"][order]),
    )


def _tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()
    }
