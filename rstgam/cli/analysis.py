"""Fit the chosen window or each moving one, and collect the tables."""

import sys
import warnings
from dataclasses import dataclass, replace

import pandas as pd
from tqdm import tqdm

import rstgam
from rstgam import io
from rstgam.cli.inputs import Inputs
from rstgam.errors import DoubtError, InputError
from rstgam.io.cells import as_text
from rstgam.io.files import note

FINDINGS = ("hotspots", "clusters", "regions")


@dataclass(frozen=True)
class Analysis:
    """The fit of the last window, and the tables of all windows."""

    fit: rstgam.Fit
    inputs: Inputs
    fdr: float
    files: dict[str, pd.DataFrame]  # hotspots, clusters, regions and locations, as they are written
    windows: pd.DataFrame | None = None  # a row for each moving window


def analyse(inputs: Inputs, table: pd.DataFrame, fdr: float) -> Analysis:
    """Fit ``table`` and test its locations."""
    _check_sizes(inputs)
    kinds = dict.fromkeys(inputs.categorical, pd.CategoricalDtype(ordered=True))
    past = inputs.history(table)
    past = None if past is None else past.astype(kinds)
    fit = rstgam.fit(table.astype(kinds), history=past, **inputs.arguments)
    tests, hotspots, clusters = fit.hotspots(1), fit.hotspots(fdr), fit.clusters(fdr)
    # ``expected`` is the test's, as in the hotspot table; the model's own becomes ``fitted``,
    # and is blank at a location that has no complete row.
    model = fit.locations.drop(columns="observed").rename(columns={"expected": "fitted"})
    positions = fit.tested.groupby(fit.columns.location)[list(fit.columns.coords)].first()
    model = model.reindex(fit.model._tested_locations).fillna(positions)
    locations = pd.concat([tests.loc[model.index], model], axis="columns")
    locations.insert(0, "hotspot", locations.index.isin(hotspots.index), allow_duplicates=True)
    locations.insert(1, "cluster", _numbers(clusters), allow_duplicates=True)
    files = {
        "hotspots": _labelled(hotspots, inputs.labels),
        "clusters": _spelled_out(clusters),
        "regions": _spelled_out(fit.regions()),
        "locations": _labelled(locations, inputs.labels).assign(in_region=_numbers(fit.regions())),
    }
    return Analysis(fit, inputs, fdr, files)


def analyse_moving(inputs: Inputs, length: int, step: int | None, fdr: float) -> Analysis:
    """Fit each window. One that cannot be fitted is a warning, unless none can."""
    _check_sizes(inputs)
    time = inputs.arguments["time"]
    files, rows, taken, last = [], [], list[str](), None
    windows = io.moving_windows(inputs.table, time, length, step)
    for table in tqdm(windows, unit=" windows", leave=False, disable=not sys.stderr.isatty()):
        start, end = as_text(table[time].min()), as_text(table[time].max())
        with warnings.catch_warnings(record=True) as caught:
            try:
                found = analyse(inputs, table, fdr)
            except DoubtError as error:
                raise DoubtError(f"{start} to {end}: {error}") from None
            except InputError as error:
                found, failure = None, error
                note(f"Not fitted. {error}")
        for warning in caught:
            warnings.warn(f"{start} to {end}: {warning.message}", warning.category, stacklevel=2)
        if found is not None:
            warned = [str(warning.message) for warning in caught]
            taken += [f"{start} to {end}: {t}" for t in found.fit.warnings if t not in warned]
            if untested := untested_sentence(found.fit):
                note(f"{start} to {end}: {untested}")
            span, last = {"window_start": start, "window_end": end}, found
            files.append({name: part.assign(**span) for name, part in found.files.items()})
            total = found.files["locations"]["observed"].sum() + found.fit.untested.sum()
            flagged = {name: found.files[name].index.tolist() for name in FINDINGS}
            rows.append({**span, "total": total, **flagged})
    if last is None:
        raise InputError(f"No window could be fitted. {failure}")
    stacked = {name: pd.concat([window[name] for window in files]) for name in last.files}
    inputs = replace(inputs, record=inputs.record + taken)
    return replace(last, inputs=inputs, files=stacked, windows=pd.DataFrame(rows))


def untested_sentence(fit: rstgam.Fit) -> str:
    """The locations that have no exposure, and their share of the cases; empty if none."""
    return "" if fit.model.filled is None else fit.model.filled.untested_sentence()


def _check_sizes(inputs: Inputs) -> None:
    """Something must tell a large place from a small one, unless the user says that none is."""
    names = inputs.arguments
    covariates = {*names["smooth"], *names["linear"]} - {"weekday", names["time"]}
    if not (names["exposure"] or inputs.memory or covariates or inputs.equal_sizes):
        totals = inputs.table.groupby(names["location"])[names["count"]].sum()
        raise DoubtError(
            f"Nothing says how large each place is, so {totals.idxmax()}, with a total of "
            f"{totals.max():,.0f}, could be a hotspot by its size alone. Name a column such as the "
            "population with --exposure, or compare each place with its own past by --history. "
            "If the places are of one size, set --exposure none."
        )


def _numbers(groups: pd.DataFrame) -> pd.Series:
    """By location, the number of the cluster or region that it is in."""
    numbers = {place: number for number, group in groups["locations"].items() for place in group}
    return pd.Series(numbers, dtype="Int64")


def _spelled_out(groups: pd.DataFrame) -> pd.DataFrame:
    return groups.assign(locations=["; ".join(map(as_text, one)) for one in groups["locations"]])


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([labels.reindex(table.index), table], axis="columns")
