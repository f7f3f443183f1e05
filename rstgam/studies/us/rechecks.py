"""Rerun a sample of each US notebook's fits, for ``make verify``.

Each function takes the notebook's results folder and the parameters that it was run with.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from rstgam.studies.evidence import Recomputed
from rstgam.studies.us import hotspots, planted
from rstgam.studies.us.findings import findings_under_bands
from rstgam.studies.us.fitting import effect_sizes
from rstgam.studies.us.loading import load
from rstgam.studies.us.phases import phase_table, seed_table
from rstgam.studies.us.stored import read_table
from rstgam.studies.us.windows import fit_window, fit_windows, plan_windows

FIT = ["window", "method"]
POINT = ["covariate", "percentile"]


def synthetic_us(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summary of the stored draws, and the first draw afresh."""
    yield Recomputed("spread.csv", planted.spread_table(read_table(folder, "draws")), ["measure"])
    yield Recomputed("table2.csv", read_table(folder, "draws").head(1))
    data = load()
    scenario = {name: parameters[name] for name in ["outliers", "shift", "times", "tuning"]}
    draw = planted.run_draw(data.counties, data.mesh, 0, **scenario)
    yield Recomputed("draws.csv", pd.DataFrame([draw.score]), ["draw"])
    yield Recomputed("curves.csv", draw.curves, ["method", *POINT])


def covid(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summaries of the stored fits, and each phase afresh by both methods."""
    yield Recomputed("phases.csv", phase_table(read_table(folder, "fits")), ["phase"])
    sizes = effect_sizes(read_table(folder, "curves"), FIT).reset_index()
    yield Recomputed("effects.csv", sizes, [*FIT, "covariate"])
    data, methods = load(parameters["trips"]), ["RST-GAM", "NST-GAM"]
    fits = fit_windows(data, parameters["phases"], methods, parameters["days"])
    yield Recomputed("dictionary.csv", data.dictionary().reset_index(), ["variable"])
    yield Recomputed("fits.csv", fits.summary, FIT)
    yield Recomputed("seeds.csv", seed_table(data, fits, 0), ["window", "repeat"])
    yield Recomputed("flagged.csv", fits.flagged(), ["window", "fips"])
    yield Recomputed("surfaces.csv", fits.by_county("surface").reset_index(), ["fips"])
    yield Recomputed("curves.csv", fits.curves, [*FIT, *POINT])


def moving_window(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The gaps, and the last window afresh."""
    data = load(parameters["trips"])
    plan = plan_windows(data, *(parameters[name] for name in ["first", "last", "step", "days"]))
    covered = plan["gap"] == ""
    yield Recomputed("gaps.csv", plan[~covered])
    fits = fit_windows(data, list(plan.loc[covered, "window"])[-1:], days=parameters["days"])
    yield Recomputed("windows.csv", fits.summary, FIT)
    sizes = effect_sizes(fits.curves, ["window"]).reset_index()
    yield Recomputed("effects.csv", sizes, ["window", "covariate"])


def covid_hotspots(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The findings from the stored bands, and the first phase afresh."""
    findings = findings_under_bands(read_table(folder, "curves"))
    yield Recomputed("findings.csv", findings, ["phase", "covariate"])
    data, phase, fdr = load(parameters["trips"]), parameters["phases"][0], parameters["fdr"]
    table = data.window(phase, parameters["days"])
    fits = {phase: fit_window(table, data.mesh, "package defaults", degree=parameters["degree"])}
    yield Recomputed("fits.csv", hotspots.fit_table(fits, fdr), ["window"])
    yield Recomputed("hotspots.csv", hotspots.hotspot_table(fits, fdr), ["window", "fips"])
    yield Recomputed("curves.csv", hotspots.band_table(fits), ["window", *POINT])
